"""The map of a codebook's gain."""

from beambook.figures.coverage import coverage_figure
from beambook.figures.style import save, styled
from beambook.io import store
from beambook.pipeline.job import job

with job() as task, styled(**task.settings.pop("style")):
    names = ("floor", "database", "triggers", "neighborhoods")
    inputs = (store.read(task.input[name]) for name in names)
    save(coverage_figure(*inputs, **task.settings), task.output.values())
