"""From settings to tasks. Each task gets only the settings that its result depends on."""

import functools
from pathlib import Path
from typing import Any

from beambook.errors import InputError
from beambook.pipeline.costs import Sizes
from beambook.pipeline.digests import file_digest
from beambook.pipeline.tasks import Cost, Task, UserFile
from beambook.study.config import Grid
from beambook.study.setting import Setting

CACHE = Path(".snakemake", "beambook")


@functools.cache
def _user_file(name: str, key: str) -> UserFile:
    path = Path(name).expanduser()
    try:
        return UserFile(path, file_digest(path, CACHE))
    except OSError as error:
        raise InputError(
            f"config key 'recording.{key}': cannot read {name}: {error.strerror}"
        ) from error


def sizes_of(setting: Setting) -> Sizes:
    if setting.recording is None:
        return Sizes.of(setting)
    path = _user_file(setting.recording.path, "path").path
    return Sizes.of(setting, 2**29 if path.is_dir() else path.stat().st_size)


def database(setting: Setting) -> Task:
    noise, sizes = {"snr_db": setting.snr_db, "seed": setting.seed}, sizes_of(setting)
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
    source, wanted, sizes = database(setting), setting.triggers, sizes_of(setting)
    if setting.trajectory and wanted.outdated:
        settings = source.settings | {"count": wanted.count}
        return Task("fresh_pass", source.label, settings, cost=sizes.simulating(wanted.count))
    holdout = wanted.holdout if wanted.outdated else None
    settings = {"count": wanted.count, "holdout": holdout, "seed": setting.seed}
    return Task("hold_out", source.label, settings, {"database": source}, cost=sizes.reading())


def upstream(setting: Setting) -> dict[str, Task]:
    inputs, rule = (
        {"database": database(setting), "triggers": triggers(setting)},
        setting.neighborhood,
    )
    matching = f"top{rule.top}" if rule.top else f"threshold{rule.threshold:.4f}".rstrip("0.")
    label = f"{inputs['database'].label}_{matching}_k{rule.k}"
    settings = rule.plain() | ({"squared": True} if rule.top else {})
    found = Task("neighborhoods", label, settings, inputs, cost=sizes_of(setting).searching())
    return inputs | {"neighborhoods": found}


def problem_options(setting: Setting) -> dict[str, Any]:
    """The arguments that `design`, `plan` and `evaluate` share."""
    design = setting.design
    options = design.model_dump(
        include={"objective", "constraint", "bits", "normalise", "outliers"}
    )
    grouped, watts = design.constraint == "per_access_point", design.access_point_power_w
    options["access_points"] = design.access_points if grouped else None
    options["access_point_power"] = (
        (watts if len(watts) > 1 else watts[0]) if grouped and watts else None
    )
    return options | {"size": design.codebook_size, "power": design.power_w, "seed": setting.seed}


def design_options(setting: Setting) -> dict[str, Any]:
    """The arguments of `design`."""
    design = setting.design
    conic = design.engine != "fast" and not design.variation
    used = {
        "tolerance_db",
        "restarts",
        "certify",
        *(("start", "solver", "max_iterations") if conic else ()),
    }
    return (
        problem_options(setting)
        | design.model_dump(include=used)
        | {"engine": "conic" if conic else "fast"}
    )


def _chunks(count: int, size: int) -> list[tuple[int, int]]:
    return [(first, min(first + size, count)) for first in range(0, count, size)]


def designs(setting: Setting, inputs: dict[str, Task]) -> list[Task]:
    label = f"{inputs['neighborhoods'].label}_L{setting.design.codebook_size}"
    settings = {"options": design_options(setting), **setting.baselines.plain()}
    target = setting.design.model_dump(include={"target_db", "minimise"})
    settings["target"] = None if setting.design.target_db is None else target
    sizes = sizes_of(setting)
    return [
        Task("design", label, settings | {"queries": [a, b]}, inputs, cost=sizes.designing(b - a))
        for a, b in _chunks(setting.triggers.count, setting.triggers.chunk)
    ]


def score(grid: Grid) -> Task:
    points, inputs = [], []
    for setting in grid.settings:
        found = upstream(setting)
        inputs.append(
            {
                "database": found["database"],
                "neighborhoods": found["neighborhoods"],
                "designs": designs(setting, found),
            }
        )
        rule = setting.neighborhood
        labels = {"codebook_size": setting.design.codebook_size}
        labels |= rule.model_dump(include={"top", "threshold"}, exclude_none=True)
        points.append({"labels": labels})
    costs = [sizes_of(setting).scoring() for setting in grid.settings]
    cost = Cost(max(each.megabytes for each in costs), sum(each.seconds for each in costs))
    settings = {"axes": list(grid.axes.items()), "points": points}
    label = inputs[0]["database"].label  # type: ignore[attr-defined]
    return Task("score", label, settings, {"points": inputs}, ("nc", "csv"), cost)


def replays(setting: Setting) -> list[Task]:
    source, replay, sizes = database(setting), setting.replay, sizes_of(setting)
    options = problem_options(setting) | setting.neighborhood.model_dump(exclude={"k"})
    options |= replay.model_dump(include={"horizon", "horizon_s", "warm_up"})
    options |= {"k": replay.window, "triggers": setting.triggers.count}
    options["methods"] = [*setting.baselines.methods, "paper", "planner", "clairvoyant"]
    label = f"{source.label}_L{setting.design.codebook_size}"
    return [
        Task(
            "replay_chunk",
            label,
            {"options": options, "queries": [a, b]},
            {"database": source},
            cost=sizes.replaying(b - a),
        )
        for a, b in _chunks(setting.triggers.count, setting.triggers.chunk)
    ]
