"""Outdated estimates on a new pass of a simulated route."""

from beambook.io import store
from beambook.pipeline.job import job
from beambook.stages.simulate import fresh_pass

with job() as task:
    store.write(fresh_pass(**task.settings), task.output["nc"], task.settings)
