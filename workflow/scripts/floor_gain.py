"""A codebook's gain over the floor."""

from beambook.io import store
from beambook.pipeline.job import job
from beambook.stages.coverage import floor_gain

with job() as task:
    floor = floor_gain(store.read(task.input["designs"]), **task.settings)
    store.write(floor, task.output["nc"], task.settings)
