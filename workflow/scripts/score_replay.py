"""The held-out scores of all settings of one figure, with their statistics."""

import xarray as xr

from beambook.io import store
from beambook.io.tables import write_csv
from beambook.pipeline.job import job
from beambook.replay.evaluation import summary, with_statistics
from beambook.stages.grids import as_table, gather

with job() as task:
    points = [
        with_statistics(xr.concat(list(map(store.read, chunks)), "query"), level)
        for chunks, level in zip(task.input["points"], task.settings["outage_db"], strict=True)
    ]
    scores = gather(points, task.settings["axes"])
    write_csv(task.output["csv"], as_table(scores))
    write_csv(task.output["summary.csv"], summary(scores, scores.attrs["axes"].split()))
    store.write(scores, task.output["nc"], task.settings)
