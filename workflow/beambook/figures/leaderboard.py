"""Every method under every condition, and what a call costs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from beambook.figures.labels import facets
from beambook.figures.points import annotate, interval_label
from beambook.figures.style import in_order, line_style, panels


def ranked(statistic: xr.DataArray) -> list[str]:
    """The methods by their mean over all settings, best first."""
    value = statistic.sel(estimate="value")
    mean = value.mean([name for name in value.dims if name != "method"]).to_series()
    return mean.sort_values(ascending=False, kind="stable").index.tolist()


def draw_ranking(axes: Any, statistic: xr.DataArray, methods: Sequence[str]) -> None:
    """A row for each method, with its value and interval."""
    styles = [line_style(method, in_order(methods)) for method in methods]
    for at, (method, style) in enumerate(zip(methods, styles, strict=True)):
        dot = style | {"linestyle": "", "marker": style["marker"] or "|", "markersize": 4}
        value, low, high = statistic.sel({"method": method}).values
        annotate(axes.plot(value, at, **dot)[0], low=low, high=high)
        axes.hlines(at, low, high, color=style["color"], linewidth=1)
    axes.set_yticks(range(len(methods)), [style["label"] for style in styles])
    axes.set_ylim(len(methods) - 0.5, -0.5)


def leaderboard_figure(scores: xr.Dataset, cost_ms: Mapping[str, float]) -> Figure:
    parts, methods = list(facets(scores)), ranked(scores["lead_db"])
    height = 0.07 + 0.027 * max(len(methods), 7)
    figure, (*grid, last) = panels(len(parts) + 1, height, sharey=True)
    for axes, (title, part) in zip(grid, parts, strict=True):
        draw_ranking(axes, part["lead_db"], methods)
        axes.set_title(title)
    costs = [[cost_ms.get(method, np.nan), np.nan, np.nan] for method in methods]
    draw_ranking(last, xr.DataArray(costs, {"method": methods}, ("method", "estimate")), methods)
    last.set(title="cost (ms per call)", xscale="log")
    last.tick_params(which="minor", labelbottom=False)
    figure.supxlabel(
        f"Lead in mean worst {scores.attrs.get('quantity', 'gain')} over the paper's method (dB), "
        f"with its {interval_label(line for axes in grid for line in axes.lines)}",
        fontsize="medium",
    )
    return figure
