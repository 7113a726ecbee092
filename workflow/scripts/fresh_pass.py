"""Outdated estimates on a new pass of a simulated route."""

from beambook.stages.simulate import fresh_pass
from beambook.io import store
from beambook.pipeline.job import job

with job() as task:
    store.write(fresh_pass(**task.settings), task.output["nc"], task.settings)
