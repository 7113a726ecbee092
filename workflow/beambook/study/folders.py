"""From settings to the folders of the store.

A folder holds what one job writes. It is named LABEL-DIGEST, where the digest covers the job's own
settings and code, and it lies inside the folder of the data that the job reads. So a path says all
that its files depend on, and they are never stale, whichever config asked for them.
"""

import functools
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from beambook.channel.tracing import NO_SIONNA, is_file
from beambook.channel.tracing_memory import BLOCK
from beambook.errors import InputError
from beambook.replay.names import parsed
from beambook.study import loaded_code
from beambook.study.config import Grid
from beambook.study.costs import Cost, Sizes
from beambook.study.digests import (
    NOT_INSTALLED,
    code_digest,
    digest,
    file_digest,
    is_function,
    version_of,
)
from beambook.study.options import design_options, replay_options
from beambook.study.setting import Conditions, OwnMethod, Setting

NAME = r"[^/]+-[0-9a-f]{10}"
MAX_JOBS = 20_000
TRACED = ("model", "trajectory", "seed", "devices")  # what rays depend on, beside `tracing`


@dataclass(frozen=True)
class Job:
    settings: dict[str, Any]  # what its result depends on
    cost: Cost = field(default_factory=Cost)
    files: dict[str, str] = field(default_factory=dict)  # the user's; their content counts


def require_few(jobs: int) -> None:
    if jobs > MAX_JOBS:
        raise InputError(
            f"the config needs more than the limit of {MAX_JOBS} jobs; lower triggers.count, "
            "raise triggers.chunk, or use smaller grids"
        )


@functools.cache
def _content(name: str, key: str) -> str:
    try:
        return file_digest(Path(name).expanduser())
    except OSError as error:
        raise InputError(f"config key '{key}': cannot read {name}: {error.strerror}") from error


def _code_in(file: Path, key: str) -> str:
    try:
        return code_digest(file.absolute())
    except (OSError, SyntaxError, ValueError) as error:
        raise InputError(f"config key '{key}': cannot read {file}: {error}") from error


def _scene_files(scene: Path) -> list[Path]:
    """A Mitsuba scene, and the meshes and scenes that it names."""
    found = [scene]
    defaults: dict[str, str] = {}  # of the variables that a name may hold
    for file in (each for each in found if is_file(each.name)):  # the list grows meanwhile
        try:
            nodes = ElementTree.parse(file).iter()
        except (OSError, ElementTree.ParseError) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(f"config key 'tracing.scene': cannot read {file}: {cause}") from error
        for node in nodes:
            if node.tag == "default":
                defaults.setdefault(node.get("name", ""), node.get("value", ""))
                continue
            name = node.get("value") if node.get("name") == "filename" else node.get("filename")
            if name is None:
                continue
            for variable in sorted(defaults, key=len, reverse=True):
                name = name.replace(f"${variable}", defaults[variable])
            if scene.parent / name not in found:
                found.append(scene.parent / name)
    return found


class Folders(dict[str, Job]):
    """Jobs by their path below the store. Each method adds a folder, and returns its path."""

    def __init__(self, store: Path) -> None:
        super().__init__()
        self.store = store

    def add(self, above: str, label: str, script: str, job: Job) -> str:
        settings = json.loads(json.dumps(job.settings, sort_keys=True))
        contents = {key: _content(name, key) for key, name in job.files.items()}
        facts = [settings, contents, code_digest(f"{script}.py")]
        path = f"{above}/{label}-{digest(facts)[:10]}".lstrip("/")
        # What else a user's method loads is known only once it has run.
        while "own" in settings and (changed := loaded_code.changed_since(self.store / path)):
            facts.append(changed)
            path = f"{above}/{label}-{digest(facts)[:10]}".lstrip("/")
        self[path] = Job(settings, job.cost, job.files)
        require_few(len(self))
        return path

    def rays(self, setting: Setting) -> list[str]:
        """One for each chunk of positions. A change of the noise traces nothing anew."""
        if (version := version_of("sionna-rt")) == NOT_INSTALLED:
            raise InputError(NO_SIONNA)
        tracing, sizes, files = setting.tracing.plain(), Sizes.of(setting), {}
        if is_file(tracing["scene"]):
            named = _scene_files(Path(tracing.pop("scene")).expanduser())
            files = {"tracing.scene" + f".{n}" * (n > 0): str(f) for n, f in enumerate(named)}
        step, count = BLOCK * -(-tracing.pop("positions_per_job") // BLOCK), int(sizes.snapshots)
        source = {key: setting.source().get(key) for key in TRACED}
        source["tracing"] = tracing | {"version": version}
        jobs = (
            Job(source | {"rows": [at, min(at + step, count)]}, sizes.tracing(step), files)
            for at in range(0, count, step)
        )
        return [self.add("rays", "rows", "trace_rays", job) for job in jobs]

    def scenario(self, setting: Setting) -> str:
        sizes = Sizes.of(setting)
        if route := setting.trajectory:
            source, cost = setting.source(), sizes.simulating(route.rows)
            if setting.in_room:
                return self.add("", route.kind, "simulate", Job(source, cost))
            job = Job(source | {"chunks": self.rays(setting)}, cost)
            return self.add("", "traced", "join_rays", job)
        assert setting.recording
        noise = setting.model_dump(include={"snr_db", "conditions", "seed"})
        noise |= {"devices": setting.devices} if setting.devices else {}
        options = setting.recording.plain()
        options.pop("path")
        files = {
            "recording.path" + f".{at}" * (at > 0): name
            for at, name in enumerate(setting.recording.paths)
        }
        files |= {"recording.calibration": name} if (name := options.pop("calibration")) else {}
        if options["passes"] and Path(options["passes"]).expanduser().is_file():
            files["recording.passes"] = options.pop("passes")
        noise["sounding"] = setting.sounding.plain()
        if setting.snr_db is None and setting.conditions == Conditions():
            noise["seed"] = 0  # nothing is drawn
        settings = {"calibrated": options.pop("calibrated"), "options": options, **noise}
        return self.add("", "recording", "read_recording", Job(settings, sizes.reading(4), files))

    def triggers(self, setting: Setting) -> str:
        above, wanted, sizes = self.scenario(setting), setting.triggers, Sizes.of(setting)
        if setting.in_room and wanted.outdated:
            job = Job({"count": wanted.count}, sizes.simulating(wanted.count))
            return self.add(above, f"pass{wanted.count}", "fresh_pass", job)
        holdout = wanted.holdout if wanted.outdated else None
        settings = {"count": wanted.count, "holdout": holdout, "seed": setting.seed}
        return self.add(above, f"rows{wanted.count}", "hold_out", Job(settings, sizes.reading()))

    def neighborhood(self, setting: Setting) -> str:
        rule = setting.neighborhood
        matching = f"top{rule.top}" if rule.top else f"threshold{rule.threshold:.4g}"
        settings = rule.plain() | ({"squared": True} if rule.top else {})
        job = Job(settings, Sizes.of(setting).searching())
        return self.add(self.triggers(setting), f"{matching}_k{rule.k}", "neighborhoods", job)

    def designs(self, setting: Setting) -> list[str]:
        """One for each chunk of triggers."""
        above, sizes, design = self.neighborhood(setting), Sizes.of(setting), setting.design
        settings = {"options": design_options(setting), **setting.baselines.plain()}
        target = design.model_dump(include={"target_db", "minimise"})
        settings["target"] = None if design.target_db is None else target
        return [
            self.add(
                above,
                f"L{design.codebook_size}",
                "design",
                Job(settings | {"queries": [a, b]}, sizes.designing(b - a)),
            )
            for a, b in setting.triggers.chunks
        ]

    def replays(self, setting: Setting, more: Sequence[str] = ()) -> list[str]:
        """One for each chunk of the built-in methods' triggers, and one for each user's method."""
        above, sizes = self.scenario(setting), Sizes.of(setting)
        listed = ["rzf", "turns"] if setting.devices else [*setting.baselines.methods, *more]
        listed += [*setting.replay.methods, "paper", "planner", "clairvoyant"]
        built_in = dict.fromkeys(name for file, name in map(parsed, listed) if not file)
        options = replay_options(setting) | {"methods": list(built_in)}
        jobs = [
            ("replay", Job({"options": options, "queries": [a, b]}, sizes.replaying(b - a)))
            for a, b in setting.triggers.chunks
        ]
        jobs += [(n[:60], self._own(setting, n, own)) for n, own in setting.own_methods.items()]
        size = setting.design.codebook_size
        return [self.add(above, f"{label}_L{size}", "replay_chunk", job) for label, job in jobs]

    def _own(self, setting: Setting, name: str, own: OwnMethod) -> Job:
        """The replay of a user's method, after its training. It may keep state, so it is whole."""
        (file, called), sizes, replay = parsed(own.code), Sizes.of(setting), setting.replay
        assert file
        files = {f"replay.files.{at}": each for at, each in enumerate(replay.files)}
        files |= {f"methods.{name}.files.{at}": each for at, each in enumerate(own.files)}
        key = f"methods.{name}.code" if setting.methods.get(name) else "replay.methods"
        settings: dict[str, Any] = {
            # As text, the parameters keep the order of their keys.
            "own": {"name": name, "code": own.code, "parameters": json.dumps(own.parameters)},
            "code": _code_in(file, key),
        }
        if not is_function(file, called):
            # The horizon and the SNR are only there to make a replay; `fit` sees neither.
            options = {"warm_up": replay.warm_up, "every": replay.every, "horizon": 1}
            options |= {"snr_db": 0} if setting.devices else {}
            job = Job(settings | {"options": options}, sizes.training(), files)
            settings["trained"] = self.add(self.scenario(setting), name[:60], "train_method", job)
        count = setting.triggers.count
        settings |= {"options": replay_options(setting), "queries": [0, count]}
        return Job(settings, sizes.replaying(count), files)

    def gathered(self, grid: Grid, script: str, points: list[dict[str, Any]], cost: Cost) -> str:
        """A grid has many folders above it, so each point lists the chunks of its scenes."""
        settings = {"axes": list(grid.axes.items()), "points": points}
        return self.add("grids", "_".join(grid.axes)[:80], script, Job(settings, cost))

    def scores(self, grid: Grid) -> str:
        points = [
            {
                "scenes": [self.designs(scene) for scene in setting.in_each_scene()],
                "labels": {"codebook_size": setting.design.codebook_size}
                | setting.neighborhood.model_dump(include={"top", "threshold"}, exclude_none=True),
            }
            for setting in grid.settings
        ]
        costs = [Sizes.of(setting).scoring(len(grid.settings)) for setting in grid.settings]
        cost = Cost(max(each.megabytes for each in costs), sum(each.seconds for each in costs))
        return self.gathered(grid, "score", points, cost)

    def held_out(self, grid: Grid, more: Sequence[str] = ()) -> str:
        points = [
            {
                "scenes": [self.replays(scene, more) for scene in setting.in_each_scene()],
                "outage_db": setting.replay.outage_db,
                "reliability": setting.replay.reliability,
            }
            for setting in grid.settings
        ]
        return self.gathered(grid, "score_replay", points, Cost())
