"""The codebooks of one setting, for a chunk of triggers."""

from beambook.io import store
from beambook.pipeline.job import job
from beambook.stages.designs import design_codebooks

with job() as task:
    inputs = (store.read(task.input[name]) for name in ("database", "triggers", "neighborhoods"))
    store.write(design_codebooks(*inputs, **task.settings), task.output["nc"], task.settings)
