"""A channel database from a user's file."""

from beambook.io import store
from beambook.pipeline.job import job
from beambook.stages.recorded import load_recording

with job() as task:
    store.write(load_recording(**task.input, **task.settings), task.output["nc"], task.settings)
