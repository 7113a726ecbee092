"""Held-out scores of one setting, for a chunk of triggers."""

from beambook.io import store
from beambook.pipeline.job import job
from beambook.stages.replays import replay_chunk

with job() as snakemake:
    gains = replay_chunk(store.read(snakemake.input.database), **snakemake.params.settings)
    store.write(gains, snakemake.output[0], snakemake.params.settings)
