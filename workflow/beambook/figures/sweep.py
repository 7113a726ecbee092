"""Gain against one setting, with a panel for each combination of the others."""

from typing import Any

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter
from matplotlib.transforms import offset_copy
from scipy.special import stdtrit

from beambook.figures.fitting import legend_above
from beambook.figures.labels import axis_label, facets
from beambook.figures.style import METHODS, label_left, line_style, panels


def draw_curve(
    axes: Any,
    x: xr.DataArray,
    method: str,
    mean: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    bars_at: float | None = None,
) -> None:
    """One method's mean with its band, or with bars `bars_at` points to the right of each value.

    Values of `x` that are not numbers are spaced evenly.
    """
    numeric = x.dtype.kind in "iuf"
    at = x.values if numeric else np.arange(x.size)
    order, style = np.argsort(at), line_style(method)
    sns.lineplot(x=at[order], y=mean[order], ax=axes, legend=False, errorbar=None, **style)
    if bars_at is None:
        axes.fill_between(
            at[order], low[order], high[order], color=style["color"], alpha=0.18, linewidth=0
        )
    else:
        bars = axes.vlines(at, low, high, color=style["color"], linewidth=0.8, alpha=0.7)
        bars.set_transform(offset_copy(axes.transData, axes.figure, x=bars_at, units="points"))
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


def _mean_and_interval(gain_db: xr.DataArray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean over triggers and its 95% confidence interval."""
    mean, count = gain_db.mean("query").values, gain_db.count("query").values
    freedom = np.maximum(count - 1, 1)
    half = stdtrit(freedom, 0.975) * gain_db.std("query").values / np.sqrt(freedom)
    return mean, mean - half, mean + half


def sweep_figure(scores: xr.Dataset, *, x: str) -> Figure:
    parts = list(facets(scores, but=[x]))
    figure, grid = panels(len(parts), sharey=True)
    for axes, (title, part) in zip(grid, parts, strict=True):
        for method in METHODS:
            if method in part["method"]:
                draw_curve(
                    axes,
                    part[x],
                    method,
                    *_mean_and_interval(part["gain_db"].sel({"method": method})),
                )
        bound = part["bound_db"].mean("query").values
        draw_curve(axes, part[x], "bound", bound, bound, bound)
        axes.set_title(title)
    quantity = (
        "gain in the neighborhood (dB)" if scores.attrs["normalise"] else "received power (dBW)"
    )
    label_left(figure, grid, f"Worst {quantity}")
    legend_above(figure)
    return figure
