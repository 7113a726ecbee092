"""All that a config can make, and what each target asks for."""

import platform
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

import beambook
from beambook.errors import InputError
from beambook.study.config import Config, Grid
from beambook.study.digests import LIBRARIES, version_of
from beambook.study.folders import Folders, Job, require_few
from beambook.study.options import design_options
from beambook.study.products import KINDS, Product

DESIGNED = ("sweep", "table", "coverage")  # the kinds of figure that show the paper's codebooks
FROM_FAST = (
    "MMS is Algorithm 1 started from the fast solver's answer, which it seldom improves, so this "
    "shows that solver more than the paper's."
)


def _versions() -> dict[str, str]:
    names = {"h5py", "netcdf4", "snakemake"}.union(*LIBRARIES.values())
    found = {"beambook": beambook.__version__, "python": platform.python_version()}
    return found | {name: version_of(name) for name in sorted(names)}


class Study:
    """`products` has the keys figure_NAME, claims and provenance. `jobs` has their folders."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.results = Path(config.results).expanduser()
        self.store = self.results / "store"
        self.figures = {name: figure for name, figure in config.figures.items() if figure}
        self.grids: dict[str, Grid] = {}
        self.products: dict[str, Product] = {}
        self.faults: dict[str, InputError] = {}
        for name, figure in self.figures.items():
            try:
                product = Product(name, Folders(self.store))
                self.grids[name] = config.grid(name, figure)
                KINDS[figure.kind](product, figure, self.grids[name], config.style)
                self.products[f"figure_{name}"] = product
            except InputError as fault:  # it stops a run only if the figure is asked for
                self.faults[name] = fault
        tested = config.claims.plain() if config.claims else {}
        self._tested = {key: name for key, name in tested.items() if name in self.figures}
        self.undecided = dict(self.faults)  # the products whose files cannot be told
        if faulty := [name for name in self._tested.values() if name in self.faults]:
            self.undecided["claims"] = self.faults[faulty[0]]
        elif config.claims:
            self.products["claims"] = self._claims()
        self.aim(config.make)

    def chosen(self, targets: Iterable[str]) -> list[Product]:
        """The products of some targets and figures."""
        targets = set(targets)
        names = [name for name, figure in self.figures.items() if {name, figure.target} & targets]
        claims = self.config.claims and {"claims", "paper"} & targets
        for name in [*names, *(self._tested.values() if claims else ())]:
            if name in self.faults:
                raise self.faults[name]
        keys = [f"figure_{name}" for name in names] + (["claims"] if claims else [])
        return [self.products[key] for key in keys]

    def warnings(self, products: Iterable[Product]) -> list[str]:
        return [
            message
            for each in products
            if each is self.products.get(f"figure_{each.name}")
            for message in self.grids[each.name].warnings
        ]

    def caption(self, name: str) -> str:
        """A figure's own, and a word on the start of Algorithm 1 if that decides what it shows."""
        figure = self.figures[name]
        options = map(design_options, self.grids[name].settings)
        if figure.kind in DESIGNED and any(each.get("start") == "fast" for each in options):
            return f"{figure.caption} {FROM_FAST}".strip()
        return figure.caption

    def solvers(self, products: Iterable[Product]) -> set[str]:
        """Those that are named by the jobs of these products that have not been run."""
        jobs = {path: job for product in products for path, job in product.folders.items()}
        named = {path: job.settings.get("options", {}).get("solver") for path, job in jobs.items()}
        return {
            solver
            for path, solver in named.items()
            if solver and not any((self.store / path).glob("*.nc"))
        }

    def aim(self, make: list[str]) -> None:
        """Choose the targets and figures of this run, which its provenance is about."""
        self.products.pop("provenance", None)
        self.made = self.chosen(make)
        self.products["provenance"] = self._provenance(make)
        products = self.products.values()
        self.jobs = {path: job for each in products for path, job in each.folders.items()}
        self.files = {name: path for each in products for name, path in each.files.items()}

    def _claims(self) -> Product:
        product = Product("claims", Folders(self.store))
        reads = []
        for name in self._tested.values():
            figure = self.products[f"figure_{name}"]
            product.folders |= figure.folders
            reads.append(figure.files[f"datasets/{name}.nc"])
        job = Job({"names": list(self._tested.items()), "reads": reads})
        folder = product.folders.add("pages", "claims", "claims", job)
        product.files = {file: f"{folder}/{file}" for file in ("claims.md", "claims.html")}
        return product

    def _provenance(self, make: list[str]) -> Product:
        product = Product("provenance", Folders(self.store))
        files = [list(pair) for each in self.made for pair in each.files.items()]
        folders = sorted({path for each in self.made for path in each.folders})
        require_few(len(folders))
        config = self.config.plain() | {"make": make, "standalone": True}
        figures = [each.name for each in self.made if each is not self.products.get("claims")]
        run = {
            "config": yaml.safe_dump(config, sort_keys=False, allow_unicode=True),
            "versions": _versions(),
            "seeds": {
                n: sorted({s.seed for each in self.grids[n].settings for s in each.in_each_scene()})
                for n in figures
            },
            "folders": folders,
            # With these, any product that goes stale starts a run, which withdraws it.
            "others": sorted(
                path for each in self.products.values() for path in each.files.values()
            ),
        }
        page: dict[str, Any] = {"captions": [[name, self.caption(name)] for name in figures]}
        for script, settings, published in (
            (
                "provenance",
                run,
                [f"provenance/{n}" for n in ("run.json", "config.yaml", "timings.csv")],
            ),
            ("findings", page, ["findings.html"]),
        ):
            settings |= {"names": [name for name, _ in files], "reads": [path for _, path in files]}
            folder = product.folders.add("pages", script, script, Job(settings))
            product.files |= {name: f"{folder}/{Path(name).name}" for name in published}
        return product
