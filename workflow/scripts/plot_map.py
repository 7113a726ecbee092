"""A neighborhood on the floor plan."""

from beambook.figures.maps import map_figure
from beambook.figures.style import save, styled
from beambook.io import store
from beambook.pipeline.job import job

with job() as snakemake, styled(**snakemake.params.settings.pop("style")):
    figure = map_figure(*map(store.read, snakemake.input), **snakemake.params.settings)
    save(figure, snakemake.output)
