"""The convergence of Algorithm 1."""

from beambook.figures.convergence import convergence_figure
from beambook.figures.style import save, styled
from beambook.io import store
from beambook.pipeline.job import job

with job() as task, styled(**task.settings.pop("style")):
    save(convergence_figure(store.read(task.input["trace"])), task.output.values())
