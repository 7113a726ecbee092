"""All tasks and products of a config, with their paths."""

import json
import math
import platform
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import Any

import beambook
from beambook.errors import InputError
from beambook.pipeline.products import KINDS, Products
from beambook.pipeline.tasks import Task, UserFile, leaves, mapped
from beambook.study.config import Config, Grid

PACKAGES = (
    "clarabel",
    "cvxpy",
    "h5py",
    "matplotlib",
    "mosek",
    "netcdf4",
    "numpy",
    "pandas",
    "scipy",
    "seaborn",
    "snakemake",
    "xarray",
)
BASE_MB = 600
BASE_MINUTES = 5


def _versions() -> dict[str, str]:
    found = {"beambook": beambook.__version__, "python": platform.python_version()}
    for name in PACKAGES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "not installed"
    return found


def _reached(roots: Iterable[Task]) -> dict[tuple[str, str], Task]:
    found, waiting = {}, list(roots)
    while waiting:
        task = waiting.pop()
        if (task.rule, task.name) not in found:
            found[task.rule, task.name] = task
            waiting += [each for each in leaves(task.inputs) if isinstance(each, Task)]
    return found


class Plan:
    """`products` maps each figure, the claims and the provenance to the files that users see."""

    def __init__(self, config: Config) -> None:
        self.config, self.results = config, Path(config.results).expanduser()
        self.figures = {name: figure for name, figure in config.figures.items() if figure}
        self.grids: dict[str, Grid] = {}
        self.products: dict[str, Products] = {}
        self._faults: dict[str, InputError] = {}
        for name, figure in self.figures.items():
            try:
                self.grids[name] = grid = config.grid(name, figure)
                self.products[f"figures.{name}"] = KINDS[figure.kind](
                    name, figure, grid, config.style
                )
            except InputError as fault:  # it stops a run only if the figure is asked for
                self._faults[f"figures.{name}"] = fault
        if config.claims:
            self.products["claims"] = self._claims(config.claims.plain())
        self.aim(config.make)

    def aim(self, make: list[str]) -> None:
        """Choose the targets and figures of this run."""
        self.config = self.config.model_copy(update={"make": make})
        self.products.pop("provenance", None)
        self.products["provenance"] = self._provenance()
        self.files: Products = {
            str(self.results / path): source
            for products in self.products.values()
            for path, source in products.items()
        }
        self.tasks = _reached(task for task, _ in self.files.values())

    def _dataset(self, name: str) -> Task | None:
        source = self.products.get(f"figures.{name}", {}).get(f"datasets/{name}.nc")
        return source[0] if source else None

    def _claims(self, wanted: dict[str, str]) -> Products:
        names = {key: name for key, name in wanted.items() if name in self.grids}
        inputs = {key: self._dataset(name) for key, name in names.items()}
        task = Task("claims", "claims", {"names": names}, inputs, ("md", "html"))
        return {f"claims.{suffix}": (task, suffix) for suffix in task.suffixes}

    def _chosen(self, wanted: Iterable[str]) -> list[str]:
        """Keys of `products`, from names of targets and figures."""
        wanted = set(wanted)
        keys = [f"figures.{n}" for n, figure in self.figures.items() if {n, figure.target} & wanted]
        claims = self.config.claims if {"claims", "paper"} & wanted else None
        for key in [
            *keys,
            *(f"figures.{name}" for name in (claims.plain().values() if claims else ())),
        ]:
            if key in self._faults:
                raise self._faults[key]
        return [*keys, "claims"] if claims else keys

    def _provenance(self) -> Products:
        keys = self._chosen(self.config.make)
        roots = [task for key in keys for task, _ in self.products[key].values()]
        tasks = dict(sorted(_reached(roots).items()))
        names = [name for name in self.figures if f"figures.{name}" in keys]
        settings = {
            "config": self.config.plain() | {"standalone": True},
            "versions": _versions(),
            "seeds": {n: sorted({each.seed for each in self.grids[n].settings}) for n in names},
            # Any product that goes stale then starts a run, which withdraws it.
            "products": sorted(
                {t.name for each in self.products.values() for t, _ in each.values()}
            ),
            "logs": [[*key, self.log(*key)] for key in tasks],
        }
        inputs = {
            "scores": {name: task for name in names if (task := self._dataset(name))},
            "recordings": [task for task in tasks.values() if task.rule == "read_recording"],
            "after": roots,
        }
        task = Task("provenance", "run", settings, inputs, ("json", "yaml", "csv"))
        files = ("run.json", "config.yaml", "timings.csv")
        return {f"provenance/{file}": (task, file.split(".")[1]) for file in files}

    def targets(self) -> list[str]:
        """The files that `make` asks for, and the provenance."""
        keys = [*self._chosen(self.config.make), "provenance"]
        return [str(self.results / path) for key in keys for path in self.products[key]]

    def stored(self, rule: str, suffix: str = "nc", name: str = "{task}") -> str:
        return str(self.results / "store" / rule / f"{name}.{suffix}")

    def log(self, rule: str, name: str = "{task}") -> str:
        return str(self.results / "logs" / rule / f"{name}.log")

    def source(self, file: str) -> str:
        """The stored file that a product is a copy of."""
        task, suffix = self.files[file]
        return self.stored(task.rule, suffix, task.name)

    def _path(self, item: Task | UserFile) -> str:
        if isinstance(item, UserFile):
            return str(item.path)
        return self.stored(item.rule, item.suffixes[0], item.name)

    def inputs(self, rule: str, name: str) -> list[str]:
        """Snakemake would take braces for wildcards. The task's name covers such a file anyway."""
        paths = dict.fromkeys(map(self._path, leaves(self.tasks[rule, name].inputs)))
        return [path for path in paths if "{" not in path]

    def order(self, rule: str, name: str) -> str:
        """What the script reads from standard input."""
        task = self.tasks[rule, name]
        order: dict[str, Any] = {
            "settings": task.settings,
            "input": mapped(self._path, task.inputs),
            "output": {suffix: self.stored(rule, suffix, name) for suffix in task.suffixes},
            "log": self.log(rule, name),
        }
        return json.dumps(order)

    def memory_mb(self, rule: str, name: str, attempt: int) -> int:
        """Doubled at each retry."""
        return math.ceil(BASE_MB + self.tasks[rule, name].cost.megabytes) * 2 ** (attempt - 1)

    def minutes(self, rule: str, name: str, attempt: int) -> int:
        return math.ceil(BASE_MINUTES + self.tasks[rule, name].cost.seconds / 60) * 2 ** (
            attempt - 1
        )
