"""Triggers taken from the rows of a record."""

from beambook.io import store
from beambook.pipeline.job import job
from beambook.stages.holdout import hold_out

with job() as task:
    record = store.read(task.input["database"])
    store.write(hold_out(record, **task.settings), task.output["nc"], task.settings)
