"""For each kind of figure: the files that users see, and the tasks that they are copies of."""

from collections.abc import Callable

from beambook.pipeline.graph import design_options, designs, replays, score, sizes_of, upstream
from beambook.pipeline.tasks import Cost, Task
from beambook.study.config import Figure, Grid, Style

IMAGES = ("pdf", "png")

#: A task, and one of its suffixes, for each path below the results folder.
Products = dict[str, tuple[Task, str]]


def _images(name: str, task: Task) -> Products:
    return {f"figures/{name}.{suffix}": (task, suffix) for suffix in IMAGES}


def _data(name: str, scores: Task) -> Products:
    return {f"tables/{name}.csv": (scores, "csv"), f"datasets/{name}.nc": (scores, "nc")}


def _table(name: str, figure: Figure, grid: Grid, style: Style) -> Products:
    return _data(name, score(grid))


def _sweep(name: str, figure: Figure, grid: Grid, style: Style) -> Products:
    scores, settings = score(grid), {"x": grid.x, "style": style.plain()}
    plot = Task("plot_sweep", scores.label, settings, {"scores": scores}, IMAGES)
    return _images(name, plot) | _data(name, scores)


def _one_trigger(name: str, figure: Figure, grid: Grid, style: Style) -> Products:
    setting = grid.settings[0]
    inputs, settings = upstream(setting), {"query": figure.query, "style": style.plain()}
    label, cost = inputs["neighborhoods"].label, sizes_of(setting).reading()
    return _images(name, Task(f"plot_{figure.kind}", label, settings, inputs, IMAGES, cost))


def _convergence(name: str, figure: Figure, grid: Grid, style: Style) -> Products:
    setting = grid.settings[0]
    setting = setting.model_copy(
        update={"design": setting.design.model_copy(update={"engine": "conic"})}
    )
    inputs = upstream(setting)
    del inputs["triggers"]
    label, cost = inputs["neighborhoods"].label, sizes_of(setting).designing(setting.triggers.count)
    trace = Task(
        "trace_convergence", label, {"options": design_options(setting)}, inputs, cost=cost
    )
    plot = Task("plot_convergence", label, {"style": style.plain()}, {"trace": trace}, IMAGES)
    return _images(name, plot) | {f"datasets/{name}.nc": (trace, "nc")}


def _held_out(name: str, figure: Figure, grid: Grid, style: Style) -> Products:
    points = [replays(setting) for setting in grid.settings]
    settings = {
        "axes": list(grid.axes.items()),
        "outage_db": [s.replay.outage_db for s in grid.settings],
    }
    label = points[0][0].label
    scores = Task("score_replay", label, settings, {"points": points}, ("nc", "csv", "summary.csv"))
    drawing = {"x": grid.x if figure.kind == "replay" else None, "style": style.plain()}
    plot = Task("plot_replay", label, drawing, {"scores": scores}, IMAGES)
    return (
        _images(name, plot)
        | _data(name, scores)
        | {f"summaries/{name}.csv": (scores, "summary.csv")}
    )


def _coverage(name: str, figure: Figure, grid: Grid, style: Style) -> Products:
    setting = grid.settings[0]
    assert setting.trajectory
    inputs, sizes = upstream(setting), sizes_of(setting)
    chunk = designs(setting, inputs)[figure.query // setting.triggers.chunk]
    place = {
        "model": setting.model.plain(),
        "seed": setting.seed,
        "z_m": setting.trajectory.z_m,
        "query": figure.query,
    }
    floor = Task(
        "floor_gain",
        chunk.label,
        place,
        {"designs": chunk},
        cost=Cost(200, sizes.simulating(60_000).seconds),
    )
    drawing = {"query": figure.query, "style": style.plain()}
    plot = Task(
        "plot_coverage", chunk.label, drawing, inputs | {"floor": floor}, IMAGES, sizes.reading()
    )
    return _images(name, plot) | {f"datasets/{name}.nc": (floor, "nc")}


KINDS: dict[str, Callable[[str, Figure, Grid, Style], Products]] = {
    "sweep": _sweep,
    "table": _table,
    "map": _one_trigger,
    "procedure": _one_trigger,
    "convergence": _convergence,
    "replay": _held_out,
    "distribution": _held_out,
    "coverage": _coverage,
}
