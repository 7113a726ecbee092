"""A channel database from a user's file."""

from beambook.stages.recorded import load_recording
from beambook.io import store
from beambook.pipeline.job import job

with job() as task:
    store.write(load_recording(**task.input, **task.settings), task.output["nc"], task.settings)
