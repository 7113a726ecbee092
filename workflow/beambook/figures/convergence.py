"""Algorithm 1 on its way to the bound."""

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.figure import Figure

from beambook.figures.fitting import legend_above
from beambook.figures.style import colour, line_style, panels

FLOOR_DB = 1e-3


def convergence_figure(trace: xr.Dataset) -> Figure:
    figure, (gain, gap) = panels(2)
    iteration = np.arange(trace.sizes["iteration"])
    ticks = [tick for tick in (0, 1, 2, 5, 10, 20, 50, 100, 200) if tick < len(iteration)]
    runs = trace["gain_db"].values
    held = np.fmax.accumulate(runs, axis=1)  # a run that has ended keeps its gain
    bound = trace["bound_db"].values[:, None]
    for axes, each, typical in (
        (gain, runs, held),
        (gap, np.maximum(bound - runs, FLOOR_DB), np.maximum(bound - held, FLOOR_DB)),
    ):
        axes.plot(iteration, each.T, color="0.7", linewidth=0.7, label="One trigger")
        median = np.median(typical, axis=0)
        sns.lineplot(
            x=iteration,
            y=median,
            ax=axes,
            legend=False,
            color=colour(0),
            linewidth=2,
            label="Median",
        )
        axes.set_xlabel("Iteration of Algorithm 1")
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
        axes.set_xticks(ticks, map(str, ticks))
        axes.set_xlim(0, max(iteration[-1], 1))
    gain.axhline(
        np.median(bound), **line_style("bound") | {"marker": "", "label": "Median upper bound"}
    )
    gain.set_ylabel("Worst gain in the neighborhood (dB)")
    gap.set(yscale="log", ylabel="Distance to the bound (dB)")
    legend_above(figure)
    return figure
