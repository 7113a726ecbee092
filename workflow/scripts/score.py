"""The gains of all settings of one figure."""

import functools

from beambook.io import store
from beambook.io.tables import write_csv
from beambook.pipeline.job import job
from beambook.stages.grids import as_table, gather
from beambook.stages.scores import score_setting

with job() as task:
    read_database = functools.lru_cache(maxsize=1)(store.read)
    points = [
        score_setting(
            read_database(files["database"]),
            store.read(files["neighborhoods"]),
            map(store.read, files["designs"]),
            **point,
        )
        for files, point in zip(task.input["points"], task.settings["points"], strict=True)
    ]
    scores = gather(points, task.settings["axes"])
    write_csv(task.output["csv"], as_table(scores))
    store.write(scores, task.output["nc"], task.settings)
