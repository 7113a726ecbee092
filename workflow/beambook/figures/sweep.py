"""Gain against one setting, with a panel for each combination of the others."""

from typing import Any

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from beambook.figures.fitting import legend_above
from beambook.figures.labels import axis_label, facets
from beambook.figures.points import DECORATION, annotate
from beambook.figures.style import METHODS, label_left, line_style, panels
from beambook.replay.intervals import at_random


def draw_curve(
    axes: Any,
    x: xr.DataArray,
    style: dict[str, Any],
    mean: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
) -> None:
    """One method's mean with a bar for its interval.

    Values of `x` that are not numbers are spaced evenly.
    """
    numeric = x.dtype.kind in "iuf"
    at = x.values if numeric else np.arange(x.size)
    order = np.argsort(at)
    order = order[np.isfinite(mean[order])]
    if len(order) == 0:
        return
    sns.lineplot(x=at[order], y=mean[order], ax=axes, legend=False, errorbar=None, **style)
    annotate(axes.lines[-1], x=x.values[order], low=low[order], high=high[order])
    if (high > low).any():
        axes.vlines(at[order], low[order], high[order], color=style["color"], linewidth=0.7)
        ends = np.tile(at[order], 2), np.append(low[order], high[order])
        axes.plot(*ends, "_", color=style["color"], markersize=5, mew=0.9, gid=DECORATION)
    axes.set_xlabel(axis_label(str(x.name)))
    if not numeric:
        axes.set_xticks(
            at,
            [
                str(label).replace("$", r"\$").replace("_", "\n", 1).replace("_", " ")
                for label in x.values
            ],
        )
    elif x.size <= 8:
        if at.min() > 0 and at.max() > 50 * at.min():
            axes.set_xscale("log")
        axes.set_xticks(at, [EngFormatter()(v) if abs(v) >= 1e4 else f"{v:g}" for v in at.tolist()])


def _mean_and_interval(scores: xr.Dataset) -> np.ndarray:
    """(3, settings): the mean over the triggers, and the ends of its interval."""
    estimates = np.full((len(scores["gain_db"]), 3), np.nan)
    for at, gain_db in enumerate(scores["gain_db"].values):
        scene = scores["scene"].values[at] if "scene" in scores else None
        row = scores["trigger_row"].values[at] if "trigger_row" in scores else None
        if sample := at_random(gain_db, scene, row):
            estimates[at] = sample.mean(most=np.nanmax(scores["most_db"].values[at]))
    return estimates.T


def sweep_figure(scores: xr.Dataset, *, x: str, equal_energy: bool = False) -> Figure:
    if equal_energy:
        share_db = 10 * np.log10(scores.get("beams_used", scores["codebook_size"]))
        levels = ("gain_db", "bound_db", "most_db")
        scores = scores.assign({name: scores[name] - share_db for name in levels})
    parts = list(facets(scores, but=[x]))
    figure, grid = panels(len(parts), sharey=True)
    for axes, (title, part) in zip(grid, parts, strict=True):
        for method in METHODS:
            if method in part["method"]:
                draw_curve(
                    axes,
                    part[x],
                    line_style(method),
                    *_mean_and_interval(part.sel({"method": method})),
                )
        bound = part["bound_db"].mean("query").values
        draw_curve(axes, part[x], line_style("bound"), bound, bound, bound)
        axes.set_title(", ".join(filter(None, [title, "at equal total energy" * equal_energy])))
    quantity = (
        "gain in the neighborhood (dB)" if scores.attrs["normalise"] else "received power (dBW)"
    )
    label_left(figure, grid, f"Worst {quantity}")
    legend_above(figure, intervals=True)
    return figure
