"""Held-out scores of one setting, for a chunk of triggers."""

from pathlib import Path

from beambook.io import store
from beambook.pipeline.job import job
from beambook.pipeline.undeclared import watching
from beambook.stages.replays import replay_chunk

with job() as snakemake:
    record, settings = store.read(snakemake.input.database), snakemake.params.settings
    own, trained = settings.get("own"), snakemake.input.trained
    with watching(snakemake, [str(Path(each).parent) for each in trained]):
        gains = replay_chunk(record, settings["queries"], settings["options"], own, *trained)
    store.write(gains, snakemake.output[0], settings)
