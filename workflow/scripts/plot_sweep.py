"""Gain against one setting."""

from beambook.pipeline.plotting import plot_job
from beambook.figures.style import save
from beambook.figures.sweep import sweep_figure
from beambook.io import store

with plot_job() as snakemake:
    figure = sweep_figure(*map(store.read, snakemake.input), **snakemake.params.settings)
    save(figure, snakemake.output)
