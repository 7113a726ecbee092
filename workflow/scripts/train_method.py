"""Fit a user's method on the warm-up of one scene."""

from beambook.io import store
from beambook.pipeline.job import job
from beambook.pipeline.undeclared import watching
from beambook.stages.replays import train

with job() as snakemake:
    record, settings = store.read(snakemake.input.database), snakemake.params.settings
    with watching(snakemake):
        train(record, snakemake.output[0], own=settings["own"], options=settings["options"])
