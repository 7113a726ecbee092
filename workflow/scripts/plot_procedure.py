"""How a neighborhood is found."""

from beambook.figures.procedure import procedure_figure
from beambook.figures.style import save, styled
from beambook.io import store
from beambook.pipeline.job import job

with job() as snakemake, styled(**snakemake.params.settings.pop("style")):
    figure = procedure_figure(*map(store.read, snakemake.input), **snakemake.params.settings)
    save(figure, snakemake.output)
