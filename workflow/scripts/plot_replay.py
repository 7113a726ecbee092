"""Held-out gain: its distribution, or its mean against one setting."""

from beambook.figures.replay import held_out_figure
from beambook.figures.style import save, styled
from beambook.io import store
from beambook.pipeline.job import job

with job() as snakemake, styled(**snakemake.params.settings.pop("style")):
    figure = held_out_figure(*map(store.read, snakemake.input), **snakemake.params.settings)
    save(figure, snakemake.output)
