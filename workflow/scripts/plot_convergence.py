"""The convergence of Algorithm 1."""

from beambook.figures.convergence import convergence_figure
from beambook.figures.style import save, styled
from beambook.io import store
from beambook.pipeline.job import job

with job() as snakemake, styled(**snakemake.params.settings.pop("style")):
    figure = convergence_figure(*map(store.read, snakemake.input), **snakemake.params.settings)
    save(figure, snakemake.output)
