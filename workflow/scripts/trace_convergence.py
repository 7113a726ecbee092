"""The course of Algorithm 1."""

from beambook.io import store
from beambook.pipeline.job import job
from beambook.stages.convergence import trace_convergence

with job() as task:
    inputs = (store.read(task.input[name]) for name in ("database", "neighborhoods"))
    store.write(trace_convergence(*inputs, **task.settings), task.output["nc"], task.settings)
