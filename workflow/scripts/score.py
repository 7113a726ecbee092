"""The gains of all settings of one figure."""

import functools

from beambook.io import store
from beambook.io.tables import write_csv
from beambook.pipeline.job import job
from beambook.stages.grids import as_table, by_point, gather
from beambook.stages.scores import score_setting

with job() as snakemake:
    files, settings = snakemake.input, snakemake.params.settings
    read_database = functools.lru_cache(maxsize=1)(store.read)
    points = [
        score_setting(
            read_database(files.database[at.start]),
            store.read(files.neighborhoods[at.start]),
            map(store.read, files.codebooks[at]),
            labels=point["labels"],
        )
        for point, at in by_point(settings["points"])
    ]
    scores = gather(points, settings["axes"])
    write_csv(snakemake.output.table, as_table(scores))
    store.write(scores, snakemake.output.dataset, settings)
