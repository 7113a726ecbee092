"""For each kind of figure: the files that users see, and their originals in the store."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from beambook.replay.names import BLIND, BUILT_IN
from beambook.study.config import Figure, Grid, Style
from beambook.study.costs import Cost, Sizes
from beambook.study.folders import Folders, Job
from beambook.study.options import design_options, replay_options


@dataclass
class Product:
    """A figure, the claims or the provenance, with the folders of all jobs that lead to it."""

    name: str
    folders: Folders
    files: dict[str, str] = field(default_factory=dict)  # below the results -> below the store

    def publish(self, **stored: str) -> None:
        """Each keyword is a folder of the results."""
        for shelf, path in stored.items():
            self.files[f"{shelf}/{self.name}.{path.rpartition('.')[2]}"] = path

    def plot(self, above: str, kind: str, style: Style, cost: Cost, **settings: Any) -> None:
        job = Job(settings | {"style": style.plain()}, cost)
        folder = self.folders.add(above, "plot", f"plot_{kind}", job)
        for suffix in ("pdf", "png", "csv"):
            self.publish(figures=f"{folder}/{kind}.{suffix}")


def _scores(product: Product, figure: Figure, grid: Grid, style: Style) -> None:
    folder = product.folders.scores(grid)
    product.publish(
        tables=f"{folder}/scores.csv",
        datasets=f"{folder}/scores.nc",
        codebooks=f"{folder}/codebooks.nc",
    )
    if figure.kind == "sweep":
        product.plot(folder, "sweep", style, Cost(), x=grid.x, equal_energy=figure.equal_energy)


def _replayed(
    product: Product, grid: Grid, more: Sequence[str] = (), summary: str = "summary"
) -> str:
    """Publish the tables of a replay with `more` methods than the usual, and give its folder."""
    folder = product.folders.held_out(grid, more)
    product.publish(tables=f"{folder}/held_out.csv", datasets=f"{folder}/held_out.nc")
    for name in (f"{summary}.csv", "summary.tex", "summary.md"):
        product.publish(summaries=f"{folder}/{name}")
    return folder


def _held_out(product: Product, figure: Figure, grid: Grid, style: Style) -> None:
    folder = _replayed(product, grid)
    product.publish(timings=f"{folder}/timings.csv")
    product.plot(folder, "replay", style, Cost(), x=grid.x if figure.kind == "replay" else None)


def _leaderboard(product: Product, figure: Figure, grid: Grid, style: Style) -> None:
    product.plot(_replayed(product, grid, BUILT_IN, "leaderboard"), "leaderboard", style, Cost())


def _link(product: Product, figure: Figure, grid: Grid, style: Style) -> None:
    folder = _replayed(product, grid, ["mrt", *BLIND])
    page = product.folders.add(folder, "verdict", "verdict", Job({}))
    product.publish(verdicts=f"{page}/verdict.txt")
    product.plot(folder, "link", style, Cost())


def _one_trigger(product: Product, figure: Figure, grid: Grid, style: Style) -> None:
    (setting,) = grid.settings
    above = product.folders.neighborhood(setting)
    product.plot(above, figure.kind, style, Sizes.of(setting).reading(), query=figure.query)


def _convergence(product: Product, figure: Figure, grid: Grid, style: Style) -> None:
    (setting,) = grid.settings
    conic = setting.design.model_copy(update={"engine": "conic"})
    setting = setting.model_copy(update={"design": conic})
    cost = Sizes.of(setting).designing(setting.triggers.count)
    job = Job({"options": design_options(setting)}, cost)
    above = product.folders.neighborhood(setting)
    folder = product.folders.add(above, "trace", "trace_convergence", job)
    product.publish(datasets=f"{folder}/trace.nc")
    product.plot(folder, "convergence", style, Cost())


def _coverage(product: Product, figure: Figure, grid: Grid, style: Style) -> None:
    (setting,) = grid.settings
    sizes = Sizes.of(setting)
    above = product.folders.designs(setting)[figure.query // setting.triggers.chunk]
    job = Job({"query": figure.query}, Cost(200, sizes.simulating(60_000).seconds))
    folder = product.folders.add(above, "floor", "floor_gain", job)
    product.publish(datasets=f"{folder}/floor.nc")
    product.plot(folder, "coverage", style, sizes.reading(), query=figure.query)


def _beams(product: Product, figure: Figure, grid: Grid, style: Style) -> None:
    (setting,) = grid.settings
    above, cost = product.folders.scenario(setting), Sizes.of(setting).replaying(100)
    product.plot(above, "beams", style, cost, options=replay_options(setting))


KINDS: dict[str, Callable[[Product, Figure, Grid, Style], None]] = {
    "sweep": _scores,
    "table": _scores,
    "map": _one_trigger,
    "procedure": _one_trigger,
    "convergence": _convergence,
    "replay": _held_out,
    "distribution": _held_out,
    "leaderboard": _leaderboard,
    "coverage": _coverage,
    "beams": _beams,
    "link": _link,
}
