"""The held-out scores of all settings of one figure, with their statistics."""

import xarray as xr

from beambook.io import store
from beambook.io.tables import write_csv
from beambook.pipeline.job import job
from beambook.replay.evaluation import summary, with_statistics
from beambook.stages.grids import as_table, by_point, gather

with job() as snakemake:
    settings, chunks = snakemake.params.settings, list(map(store.read, snakemake.input.gains))
    points = [
        with_statistics(xr.concat(chunks[at], "query"), point["outage_db"])
        for point, at in by_point(settings["points"])
    ]
    scores = gather(points, settings["axes"])
    write_csv(snakemake.output.table, as_table(scores))
    write_csv(snakemake.output.summary, summary(scores, scores.attrs["axes"].split()))
    store.write(scores, snakemake.output.dataset, settings)
