"""Held-out scores of one setting, for a chunk of triggers."""

from beambook.io import store
from beambook.pipeline.job import job
from beambook.stages.replays import replay_chunk

with job() as task:
    scores = replay_chunk(store.read(task.input["database"]), **task.settings)
    store.write(scores, task.output["nc"], task.settings)
