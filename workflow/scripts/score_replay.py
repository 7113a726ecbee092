"""The held-out scores of all settings of one figure, with their statistics."""

from beambook.io import store
from beambook.io.tables import write_csv
from beambook.pipeline.job import job
from beambook.replay.statistics import summary, with_statistics
from beambook.replay.table import best_first, write_table
from beambook.stages.grids import as_table, by_point, gather, over_methods, over_scenes

with job() as snakemake:
    settings, chunks = snakemake.params.settings, list(map(store.read, snakemake.input.gains))
    points = [
        with_statistics(
            over_scenes([over_methods(chunks[at]) for at in scenes]),
            point["outage_db"],
            point["reliability"],
        )
        for point, scenes in by_point(settings["points"])
    ]
    timed = gather(points, settings["axes"])
    axes = timed.attrs["axes"].split()
    board = summary(timed, axes)
    write_csv(snakemake.output.leaderboard, board)
    # Times differ from run to run, so the other files go without them.
    times = [name for name in ("ms_per_call", "training_s") if name in board]
    scores = timed.drop_vars(["seconds", "training_seconds"])
    write_csv(snakemake.output.timings, board[[*axes, "method", *times]])
    write_csv(snakemake.output.summary, board.drop(columns=times))
    write_csv(snakemake.output.table, as_table(scores))
    for path in (snakemake.output.latex, snakemake.output.markdown):
        write_table(path, best_first(board.drop(columns=times), axes))
    store.write(scores, snakemake.output.dataset, settings)
