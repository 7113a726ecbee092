"""Every method under every condition, and what a call costs."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from beambook.figures.labels import facets
from beambook.figures.points import annotate
from beambook.figures.style import in_order, line_style, panels


def leaderboard_figure(scores: xr.Dataset, cost_ms: Mapping[str, float]) -> Figure:
    parts, methods = list(facets(scores)), in_order(scores["method"].values)
    figure, grid = panels(len(parts) + 1, 0.07 + 0.027 * len(methods), sharey=True)
    styles = [line_style(method, methods) for method in methods]
    for at, (method, style) in enumerate(zip(methods, styles, strict=True)):
        dot = style | {"linestyle": "", "marker": style["marker"] or "|", "markersize": 4}
        for axes, (_, part) in zip(grid, parts, strict=False):
            lead, low, high = part["lead_db"].sel({"method": method}).values
            annotate(axes.plot(lead, at, **dot)[0], low=low, high=high)
            axes.hlines(at, low, high, color=style["color"], linewidth=1)
        grid[-1].plot(cost_ms.get(method, np.nan), at, **dot)
    for axes, (title, _) in zip(grid, parts, strict=False):
        axes.set_title(title)
    grid[-1].set(title="cost (ms per call)", xscale="log")
    grid[-1].tick_params(which="minor", labelbottom=False)
    grid[0].set_yticks(range(len(methods)), [style["label"] for style in styles])
    grid[0].set_ylim(len(methods) - 0.5, -0.5)
    figure.supxlabel(
        f"Lead in mean worst {scores.attrs.get('quantity', 'gain')} over the paper's method (dB)",
        fontsize="medium",
    )
    return figure
