"""A channel database from the indoor model."""

from beambook.io import store
from beambook.pipeline.job import job
from beambook.stages.simulate import simulate

with job() as task:
    store.write(simulate(**task.settings), task.output["nc"], task.settings)
