"""Gain against one setting."""

from beambook.figures.style import save, styled
from beambook.figures.sweep import sweep_figure
from beambook.io import store
from beambook.pipeline.job import job

with job() as task, styled(**task.settings.pop("style")):
    save(sweep_figure(store.read(task.input["scores"]), **task.settings), task.output.values())
