"""Gain against one setting."""

from beambook.figures.style import save, styled
from beambook.figures.sweep import sweep_figure
from beambook.io import store
from beambook.pipeline.job import job

with job() as snakemake, styled(**snakemake.params.settings.pop("style")):
    figure = sweep_figure(*map(store.read, snakemake.input), **snakemake.params.settings)
    save(figure, snakemake.output)
