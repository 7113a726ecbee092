"""From settings to tasks. Each task gets only the settings that its result depends on."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from beambook.config.setting import Setting
from beambook.config.study import Figure, Grid, Style
from beambook.errors import InputError
from beambook.pipeline.costs import Sizes
from beambook.pipeline.digests import file_digest
from beambook.pipeline.tasks import Cost, Task, UserFile

CACHE = Path(".snakemake", "beambook")
IMAGES = ("pdf", "png")

#: A task, and one of its suffixes, for each path below the results folder.
Products = dict[str, tuple[Task, str]]


@functools.cache
def _user_file(name: str, key: str) -> UserFile:
    path = Path(name).expanduser()
    try:
        return UserFile(path, file_digest(path, CACHE))
    except OSError as error:
        raise InputError(
            f"config key 'recording.{key}': cannot read {name}: {error.strerror}"
        ) from error


def _sizes(setting: Setting) -> Sizes:
    if setting.recording is None:
        return Sizes.of(setting)
    path = _user_file(setting.recording.path, "path").path
    return Sizes.of(setting, 2**29 if path.is_dir() else path.stat().st_size)


def database(setting: Setting) -> Task:
    noise, sizes = {"snr_db": setting.snr_db, "seed": setting.seed}, _sizes(setting)
    if route := setting.trajectory:
        source = {"model": setting.model.plain(), "trajectory": route.plain()}
        return Task("simulate", route.kind, source | noise, cost=sizes.simulating(route.snapshots))
    assert setting.recording
    options = setting.recording.plain()
    files = {
        key: (name := options.pop(key)) and _user_file(name, key) for key in ("path", "calibration")
    }
    noise["seed"] = 0 if setting.snr_db is None else setting.seed
    settings = {"calibrated": options.pop("calibrated"), "options": options, **noise}
    return Task("read_recording", "recording", settings, files, cost=sizes.reading(4))


def triggers(setting: Setting) -> Task:
    source, wanted, sizes = database(setting), setting.triggers, _sizes(setting)
    if setting.trajectory and wanted.outdated:
        settings = source.settings | {"count": wanted.count}
        return Task("fresh_pass", source.label, settings, cost=sizes.simulating(wanted.count))
    holdout = wanted.holdout if wanted.outdated else None
    settings = {"count": wanted.count, "holdout": holdout, "seed": setting.seed}
    return Task("hold_out", source.label, settings, {"database": source}, cost=sizes.reading())


def _upstream(setting: Setting) -> dict[str, Task]:
    inputs, rule = (
        {"database": database(setting), "triggers": triggers(setting)},
        setting.neighborhood,
    )
    matching = f"top{rule.top}" if rule.top else f"threshold{rule.threshold:.4f}".rstrip("0.")
    label = f"{inputs['database'].label}_{matching}_k{rule.k}"
    settings = rule.plain() | ({"squared": True} if rule.top else {})
    found = Task("neighborhoods", label, settings, inputs, cost=_sizes(setting).searching())
    return inputs | {"neighborhoods": found}


def design_options(setting: Setting) -> dict[str, Any]:
    """The arguments of `beambook.design`."""
    options = setting.design.plain()
    options |= {"size": options.pop("codebook_size"), "power": options.pop("power_w")}
    unused = ("start", "solver", "max_iterations") if options["engine"] == "fast" else ()
    return {key: options[key] for key in options if key not in unused} | {"seed": setting.seed}


def _chunks(count: int, size: int) -> list[tuple[int, int]]:
    return [(first, min(first + size, count)) for first in range(0, count, size)]


def designs(setting: Setting, inputs: dict[str, Task]) -> list[Task]:
    label = f"{inputs['neighborhoods'].label}_L{setting.design.codebook_size}"
    settings = {"options": design_options(setting), **setting.baselines.plain()}
    sizes = _sizes(setting)
    return [
        Task("design", label, settings | {"queries": [a, b]}, inputs, cost=sizes.designing(b - a))
        for a, b in _chunks(setting.triggers.count, setting.triggers.chunk)
    ]


def _scores(grid: Grid) -> Task:
    points, inputs = [], []
    for setting in grid.settings:
        upstream = _upstream(setting)
        inputs.append(
            {
                "database": upstream["database"],
                "neighborhoods": upstream["neighborhoods"],
                "designs": designs(setting, upstream),
            }
        )
        rule = setting.neighborhood
        labels = {"codebook_size": setting.design.codebook_size}
        labels |= rule.model_dump(include={"top", "threshold"}, exclude_none=True)
        points.append({"labels": labels})
    costs = [_sizes(setting).scoring() for setting in grid.settings]
    cost = Cost(max(each.megabytes for each in costs), sum(each.seconds for each in costs))
    settings = {"axes": list(grid.axes.items()), "points": points}
    label = inputs[0]["database"].label  # type: ignore[attr-defined]
    return Task("score", label, settings, {"points": inputs}, ("nc", "csv"), cost)


def _images(name: str, task: Task) -> Products:
    return {f"figures/{name}.{suffix}": (task, suffix) for suffix in IMAGES}


def _data(name: str, scores: Task) -> Products:
    return {f"tables/{name}.csv": (scores, "csv"), f"datasets/{name}.nc": (scores, "nc")}


def _table(name: str, figure: Figure, grid: Grid, style: Style) -> Products:
    return _data(name, _scores(grid))


def _sweep(name: str, figure: Figure, grid: Grid, style: Style) -> Products:
    scores, settings = _scores(grid), {"x": grid.x, "style": style.plain()}
    plot = Task("plot_sweep", scores.label, settings, {"scores": scores}, IMAGES)
    return _images(name, plot) | _data(name, scores)


def _one_trigger(name: str, figure: Figure, grid: Grid, style: Style) -> Products:
    setting = grid.settings[0]
    inputs, settings = _upstream(setting), {"query": figure.query, "style": style.plain()}
    label, cost = inputs["neighborhoods"].label, _sizes(setting).reading()
    return _images(name, Task(f"plot_{figure.kind}", label, settings, inputs, IMAGES, cost))


def _convergence(name: str, figure: Figure, grid: Grid, style: Style) -> Products:
    setting = grid.settings[0]
    setting = setting.model_copy(
        update={"design": setting.design.model_copy(update={"engine": "conic"})}
    )
    inputs = _upstream(setting)
    del inputs["triggers"]
    label, cost = inputs["neighborhoods"].label, _sizes(setting).designing(setting.triggers.count)
    trace = Task(
        "trace_convergence", label, {"options": design_options(setting)}, inputs, cost=cost
    )
    plot = Task("plot_convergence", label, {"style": style.plain()}, {"trace": trace}, IMAGES)
    return _images(name, plot) | {f"datasets/{name}.nc": (trace, "nc")}


KINDS: dict[str, Callable[[str, Figure, Grid, Style], Products]] = {
    "sweep": _sweep,
    "table": _table,
    "map": _one_trigger,
    "procedure": _one_trigger,
    "convergence": _convergence,
}
