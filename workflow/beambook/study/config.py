"""The whole config: scenarios, and the figures to make of them."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args

from pydantic import Field, field_validator, model_validator

from beambook.errors import InputError
from beambook.study.base import (
    Count,
    Index,
    Name,
    Positive,
    Real,
    Section,
    described,
    laid_over,
    leaves,
    merged,
    nearest,
    validated,
    without_replaced,
)
from beambook.study.idle import HELD_OUT, why_idle
from beambook.study.setting import Setting, Shared

Target = Literal[
    "paper", "replay", "hardware", "leaderboard", "extensions", "powers", "link", "custom"
]
TARGETS = tuple(name for name in get_args(Target) if name != "custom")  # those with a rule
GRIDDED = ("sweep", "table", *HELD_OUT)
SHORT = {"methods": "baselines.methods"}  # though replay.methods ends the same way
LINK_AXES = (["interval_s"], ["every"])
MAX_GRID_POINTS = 10_000
MAX_PIXELS = 16_384
PALETTES = ("colorblind", "deep", "muted", "pastel", "bright", "dark")


class Figure(Section):
    kind: Literal[
        "sweep",
        "table",
        "map",
        "procedure",
        "convergence",
        "replay",
        "distribution",
        "leaderboard",
        "coverage",
        "beams",
        "link",
    ] = described("sweep", "what it shows")
    scenario: str | None = described(None, "by its name")
    target: Target = described("custom", "that makes it")
    caption: str = described("", "for the report")
    set: dict[str, Any] = described(
        dict, "changes to the scenario, by as much of the end of their path as is unique"
    )
    grid: dict[str, Annotated[list[Any], Field(min_length=1)] | None] = described(
        dict, "the same, with a list of values for each axis"
    )
    cases: dict[Name, dict[str, Any] | None] = described(
        dict, "named sets of changes, which make the axis case"
    )
    x: str | None = described(None, "the horizontal axis; the others make panels")
    query: Index = described(0, "the trigger that a map shows")
    equal_energy: bool = described(
        False, "a sweep shows the gain as if all beams shared the energy of one"
    )


class Claims(Section):
    """The figures that the paper's claims are tested on."""

    neighbors: str | None = described(None, "a sweep over top")
    threshold: str | None = described(None, "a sweep over threshold")
    size: str | None = described(None, "a sweep over codebook_size")
    single: str | None = described(None, "a table for one exact channel")
    convergence: str | None = described(None, "a figure of kind convergence")


class Style(Section):
    palette: str = described("colorblind", "of seaborn")
    font_scale: Annotated[Real, Field(ge=0.1, le=10)] = described(1.0, "of all text")
    width_in: Annotated[Positive, Field(ge=2, le=40)] = described(
        7.16, "3.5 for one column of a paper"
    )
    dpi: Annotated[Count, Field(ge=30, le=1200)] = described(200, "of the PNG files")

    @field_validator("palette")
    @classmethod
    def _known_palette(cls, name: str) -> str:
        if name not in PALETTES:  # seaborn takes seconds to load, so ask it only about the rest
            import seaborn as sns

            try:
                sns.color_palette(name, 10)
            except (ValueError, TypeError, IndexError):
                raise ValueError(
                    f"is no seaborn palette: {name!r}; {nearest(name, PALETTES)}"
                ) from None
        return name

    @model_validator(mode="after")
    def _drawable(self) -> "Style":
        if self.width_in * self.dpi > MAX_PIXELS:
            raise ValueError(f"has a width_in x dpi above the limit of {MAX_PIXELS} pixels")
        return self


@dataclass(frozen=True)
class Grid:
    """The settings of one figure, in C order over its named axes."""

    axes: dict[str, list[Any]]
    settings: list[Setting]
    x: str | None
    warnings: list[str]  # of keys that may not do what the figure expects


def paths_in(tree: Mapping[str, Any], above: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    for key, value in tree.items():
        yield (*above, key)
        if isinstance(value, Mapping):
            yield from paths_in(value, (*above, key))


def _of_own_methods(key: str, tree: Mapping[str, Any]) -> list[tuple[str, ...]]:
    """The paths below `methods` that end in `key`, which may leave out the word parameters."""
    parts, paths = tuple(key.split(".")), paths_in(tree["methods"], ("methods",))
    return [p for p in paths if parts in (p[-len(parts) :], (*p[:2], *p[3:])[-len(parts) :])]


def _locate(key: str, tree: Mapping[str, Any], where: str) -> tuple[str, ...]:
    """The setting that `key` means: its dotted path, or the end of just one path.

    Our keys come first, so that the name of a user's parameter changes no other figure.
    """
    parts, paths = tuple(SHORT.get(key, key).split(".")), list(paths_in(tree))
    found = [parts] if parts in paths else [p for p in paths if p[-len(parts) :] == parts]
    found = [path for path in found if path[0] != "methods"] or _of_own_methods(key, tree)
    if len(found) > 1:
        choices = " or ".join(".".join(path) for path in found)
        raise InputError(f"config key '{where}.{key}' is ambiguous; write {choices}")
    if not found:
        paths = [(*p[:2], *p[3:]) if p[2:3] == ("parameters",) else p for p in paths]
        names = dict.fromkeys(".".join(path[-len(parts) :]) for path in paths)
        raise InputError(f"config key '{where}.{key}' is unknown here; {nearest(key, names)}")
    return found[0]


def _nested(path: tuple[str, ...], value: Any) -> dict[str, Any]:
    return {path[0]: _nested(path[1:], value) if path[1:] else value}


def _require_support(where: str, kind: str, setting: Setting) -> None:
    design, route, replay = setting.design, setting.trajectory, setting.replay
    if setting.devices and kind not in HELD_OUT:
        raise InputError(
            f"{where} of kind '{kind}' does not support several devices; use one of "
            f"{', '.join(HELD_OUT)}"
        )
    if route and kind not in HELD_OUT and setting.powers != (kind == "beams"):
        raise InputError(f"{where} of kind '{kind}' needs powers: {str(kind == 'beams').lower()}")
    if kind == "convergence" and design.variation:
        raise InputError(f"{where} shows Algorithm 1, which does not support {design.variation}")
    if kind == "coverage" and not setting.in_room:
        raise InputError(f"{where} of kind 'coverage' needs a simulated scenario of the room model")
    if kind == "link" and (replay.sensitivity_dbm is None or setting.devices or setting.powers):
        raise InputError(
            f"{where} of kind 'link' needs replay.sensitivity_dbm, and the channels of one device"
        )
    if kind == "coverage" and (
        setting.conditions.drift_rad or setting.conditions.reboot_at is not None
    ):
        raise InputError(f"{where} of kind 'coverage' does not support drift_rad or reboot_at")
    if (
        kind in HELD_OUT
        and route
        and ((replay.horizon or 0) + replay.delay + 2) * replay.every
        > (1 - replay.warm_up) * route.rows
    ):
        raise InputError(
            f"{where} has a replay.horizon and delay longer than the record after replay.warm_up"
        )


class Config(Shared):
    standalone: bool = described(
        False, "this file is the whole config, and not laid over the default"
    )
    results: str = described("results", "the folder for all output")
    make: list[str] = described(
        ["paper", "replay", "custom"], "the targets or figures that a plain run makes"
    )
    scenarios: dict[Name, dict[str, Any] | None] = described(
        dict, "by name: a trajectory or a recording, and overrides of the keys from seed to methods"
    )
    figures: dict[Name, Figure | None] = described(dict, "by name")
    claims: Claims | None = described(None, "the figures that the paper's claims are tested on")
    style: Style = Field(default_factory=Style)

    @field_validator("results")
    @classmethod
    def _usable_folder(cls, path: str) -> str:
        if not path.strip() or any(c in "{}" or c < " " for c in path) or "</" in path:
            raise ValueError(
                f"must be a folder name without braces, '</' or control codes, not {path!r}"
            )
        return path

    def scenario(self, name: Any, where: str) -> Setting:
        known = {key: value for key, value in self.scenarios.items() if value is not None}
        if name is None:
            raise InputError(f"config key '{where}' is missing")
        if not isinstance(name, str) or name not in known:
            raise InputError(
                f"config key '{where}' names no scenario: {name!r}; {nearest(name, known)}"
            )
        shared = self.model_dump(mode="json", include=set(Shared.model_fields))
        return validated(Setting, laid_over(shared, known[name]), f"scenarios.{name}")

    def changed(
        self, scenario: Any, where: str, layers: Mapping[str, Mapping[str, Any]]
    ) -> tuple[Setting, dict[str, tuple[str, ...]]]:
        """A scenario under named layers of changes, and the path that each key stands for."""
        tree = self.scenario(scenario, f"{where}.scenario").plain()
        if tree["recording"]:
            del tree["model"], tree["tracing"]
        data, paths, given = tree, {}, set[tuple[str, ...]]()
        for part, changes in layers.items():
            for key, value in changes.items():
                paths[key] = _locate(key, tree, f"{where}.{part}".rstrip("."))
                data = merged(data, _nested(paths[key], value))
                given |= {*leaves(paths[key], value)}
        setting = validated(Setting, without_replaced(data, given), context=f" (in {where})")
        try:
            setting.require_possible()
        except ValueError as error:
            raise InputError(f"config key 'scenarios.{scenario}' {error} (in {where})") from error
        return setting, paths

    def _point(
        self, name: str, figure: Figure, values: Mapping[str, Any]
    ) -> tuple[Setting, dict[str, Any], set[tuple[str, ...]]]:
        """The setting at one point of a grid, its checked values, and the keys it sets."""
        where, axes = f"figures.{name}", dict(values)
        case = (
            dict(figure.cases[axes.pop("case")] or {})
            if any(each is not None for each in figure.cases.values())
            else {}
        )
        scenario = axes.pop("scenario", case.pop("scenario", figure.scenario))
        layers = {"set": figure.set, f"cases.{values.get('case')}": case, "grid": axes}
        setting, paths = self.changed(scenario, where, layers)
        point, final = {}, setting.plain()
        for key in values:
            value = final if key in paths else values[key]
            for step in paths.get(key, ()):
                value = value.get(step)
            point[key] = value
        if len({paths.get(key, key) for key in values}) < len(values) or any(
            point[key] is None and values[key] is not None for key in values
        ):
            raise InputError(f"config key '{where}.grid' has axes that override each other")
        changes = (pair for layer in layers.values() for pair in layer.items())
        return (
            setting,
            point,
            {leaf for key, value in changes for leaf in leaves(paths[key], value)},
        )

    def grid(self, name: str, figure: Figure) -> Grid:
        """Check a figure, and list its settings."""
        where = f"config key 'figures.{name}"
        given = {key: values for key, values in figure.grid.items() if values is not None}
        if cases := [case for case, changes in figure.cases.items() if changes is not None]:
            given = {"case": cases} | {key: given[key] for key in given if key != "case"}
        if bool(given) != (figure.kind in GRIDDED):
            need = "cannot be used with" if given else "needs at least one axis for"
            raise InputError(f"{where}.grid' {need} kind '{figure.kind}'")
        if figure.equal_energy and figure.kind != "sweep":
            raise InputError(f"{where}.equal_energy' cannot be used with kind '{figure.kind}'")
        if figure.kind == "link" and [key.split(".")[-1] for key in given] not in LINK_AXES:
            raise InputError(
                f"{where}.grid' of kind 'link' needs one axis: interval_s of a route, or every"
            )
        points = list(itertools.islice(itertools.product(*given.values()), MAX_GRID_POINTS + 1))
        if len(points) > MAX_GRID_POINTS:
            raise InputError(f"{where}.grid' has more than {MAX_GRID_POINTS} points")
        settings, axes = [], {key: [] for key in given}  # type: list[Setting], dict[str, list[Any]]
        reasons: dict[str, list[str | None]] = {}
        for values in points:
            setting, point, keys = self._point(name, figure, dict(zip(given, values, strict=True)))
            _require_support(f"{where}'", figure.kind, setting)
            settings.append(setting)
            for path in sorted(keys):
                reasons.setdefault(".".join(path), []).append(why_idle(path, figure.kind, setting))
            for key, value in point.items():
                axes[key] += [] if value in axes[key] else [value]
        for key, distinct in axes.items():
            if len(distinct) != len(given[key]):
                raise InputError(f"{where}.grid.{key}' lists a value twice")
        if figure.query >= min(setting.triggers.count for setting in settings):
            raise InputError(f"{where}.query' must be less than triggers.count")
        if figure.x is not None and figure.x not in axes:
            raise InputError(f"{where}.x' is not an axis of the grid; {nearest(figure.x, axes)}")
        ends = [key.split(".")[-1] for key in axes]
        short = {
            key: end if ends.count(end) == 1 else key.replace(".", "_")
            for key, end in zip(axes, ends, strict=True)
        }
        tree = settings[0].plain()
        own = {key: paths[0] for key in axes if (paths := _of_own_methods(key, tree))}
        hidden = [key for key in own if _locate(key, tree, "") != own[key]]
        # A user's parameter may be called rank or k, so its axis bears the method's name too.
        short |= {k: "_".join([p[1], *(p[3:] or p[2:])]) for k, p in own.items() if k not in hidden}
        order = sorted(
            axes, key=lambda key: (key in ("scenario", "case"), short[key] == "codebook_size")
        )
        x = short[figure.x or order[0]] if axes else None
        warnings = [
            f"config key '{key}' has no effect on figure '{name}': {each[0]}"
            for key, each in reasons.items()
            if all(each)
        ]
        warnings += [
            f"figure '{name}' sweeps beambook's own '{key}'; to sweep the parameter of your "
            f"method instead, write {own[key][1]}.{key}"
            for key in hidden
        ]
        return Grid({short[key]: values for key, values in axes.items()}, settings, x, warnings)
