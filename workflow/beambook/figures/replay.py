"""Gain on the channels that came next: its distribution, and its mean against one setting."""

import seaborn as sns
import xarray as xr
from matplotlib.figure import Figure

from beambook.figures.fitting import legend_above
from beambook.figures.labels import facets
from beambook.figures.style import in_order, label_left, line_style, panels
from beambook.figures.sweep import draw_curve


def _label(scores: xr.Dataset) -> str:
    return f"Worst {scores.attrs.get('quantity', 'gain')} over the horizon (dB)"


def _methods(scores: xr.Dataset) -> list[str]:
    return in_order(scores["method"].values)


def replay_figure(scores: xr.Dataset, *, x: str) -> Figure:
    parts = list(facets(scores, but=[x]))
    figure, grid = panels(len(parts), sharey=True)
    for axes, (title, part) in zip(grid, parts, strict=True):
        methods = _methods(part)
        for at, method in enumerate(methods):
            mean, low, high = part["mean_db"].sel({"method": method}).values.T
            draw_curve(
                axes,
                part[x],
                line_style(method, methods),
                mean,
                low,
                high,
                1.6 * (at - (len(methods) - 1) / 2),
            )
        axes.set_title(title)
    label_left(figure, grid, _label(scores))
    legend_above(figure)
    return figure


def distribution_figure(scores: xr.Dataset) -> Figure:
    parts = list(facets(scores))
    figure, grid = panels(len(parts), sharex=True, sharey=True)
    for axes, (title, part) in zip(grid, parts, strict=True):
        for method in _methods(part):
            gain = part["gain_db"].sel({"method": method}).dropna("query").values
            if len(gain):
                sns.ecdfplot(
                    x=gain,
                    ax=axes,
                    markevery=0.2,
                    markersize=4,
                    **line_style(method, _methods(part)),
                )
        axes.set(title=title, ylim=(0, 1.02))
    # MRT's nulls are tens of dB deep, and would squeeze all the rest into a corner.
    high = float(scores["gain_db"].max()) + 0.5
    grid[0].set_xlim(max(float(scores["gain_db"].min()) - 0.5, high - 18), high)
    figure.supxlabel(_label(scores), fontsize="medium")
    label_left(figure, grid, "Share of triggers below")
    legend_above(figure)
    return figure


def held_out_figure(scores: xr.Dataset, *, x: str | None) -> Figure:
    return replay_figure(scores, x=x) if x else distribution_figure(scores)
