"""The course of Algorithm 1."""

from beambook.stages.convergence import trace_convergence
from beambook.io import store
from beambook.pipeline.job import job

with job() as task:
    inputs = (store.read(task.input[name]) for name in ("database", "neighborhoods"))
    store.write(trace_convergence(*inputs, **task.settings), task.output["nc"], task.settings)
