"""The map of a codebook's gain."""

from beambook.figures.coverage import coverage_figure
from beambook.figures.style import save, styled
from beambook.io import store
from beambook.pipeline.job import job

with job() as snakemake, styled(**snakemake.params.settings.pop("style")):
    figure = coverage_figure(*map(store.read, snakemake.input), **snakemake.params.settings)
    save(figure, snakemake.output)
