"""Success against transmit power, and the least power against the sounding interval."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from beambook.figures.fitting import legend_above
from beambook.figures.style import in_order, line_style, panels
from beambook.figures.sweep import draw_curve
from beambook.replay.link import waking_dbm
from beambook.stages.verdict import in_order_of_interval

POWER = "Power per beam (dBm)"


def link_figure(scores: xr.Dataset) -> Figure:
    scores, intervals, unit = in_order_of_interval(scores)
    ends, methods = sorted({0, len(intervals) - 1}), in_order(scores["method"].values)
    figure, (*curves, least) = panels(len(ends) + 1, 0.45, across=2.6)
    needed = scores["power_dbm"] + scores["sensitivity_dbm"] - waking_dbm(scores)
    span = needed.quantile([0.01, 0.95], "query")
    x = xr.DataArray([float(f"{each:.3g}") for each in intervals], name="interval")
    for method in methods:
        style = line_style(method, methods)
        for axes, at in zip(curves, ends, strict=True):
            powers = np.sort(needed[at].sel({"method": method}).dropna("query").values)
            shares = np.arange(1, len(powers) + 1) / len(powers)
            axes.step(powers, shares, where="post", markevery=0.2, markersize=4, **style)
        draw_curve(least, x, style, *scores["least_power_dbm"].sel({"method": method}).values.T)
    for axes, at in zip(curves, ends, strict=True):
        axes.axhline(float(scores["reliability"][at]), color="0.4", linewidth=0.6)
        axes.set(xlim=(span.min() - 1, span.max() + 1), ylim=(0, 1.02), xlabel=POWER)
        axes.set(ylabel="Share of successes")
        axes.set_title(f"Sounded every {intervals[at]:.3g} {unit}")
    least.set(xlabel=f"Sounding interval ({unit})", ylabel=POWER)
    least.set_title(f"Least power for {100 * scores['reliability'][0]:g}% success")
    legend_above(figure, intervals=True)
    return figure
