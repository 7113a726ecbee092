"""A channel database from a user's file."""

from beambook.io import store
from beambook.pipeline.job import job
from beambook.stages.recorded import load_recording

with job() as snakemake:
    path, calibration = map(snakemake.params.files.get, ("recording.path", "recording.calibration"))
    record = load_recording(path, calibration, **snakemake.params.settings)
    store.write(record, snakemake.output[0], snakemake.params.settings)
