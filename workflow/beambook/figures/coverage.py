"""A codebook's gain over the floor, with the path on it."""

import seaborn as sns
import xarray as xr
from matplotlib.figure import Figure

from beambook.figures.fitting import legend_above
from beambook.figures.maps import draw_path, draw_room, lists_of, mark_estimate
from beambook.figures.style import METHODS, colour, panels

RANGE_DB = 25


def coverage_figure(
    floor: xr.Dataset,
    record: xr.Dataset,
    triggers: xr.Dataset,
    neighborhoods: xr.Dataset,
    *,
    query: int,
) -> Figure:
    methods = floor["method"].values[:3]
    figure, grid = panels(len(methods), 0.54, 4.5, sharey=True)
    figure.set_layout_engine("compressed")
    top, shades = float(floor["gain_db"].max()), sns.color_palette("rocket_r", as_cmap=True)
    listed = record["position"].values[lists_of(neighborhoods, query)[1], :2]
    for axes, method in zip(grid, methods, strict=True):
        values = floor["gain_db"].sel({"method": method})
        mesh = axes.pcolormesh(
            floor["x"],
            floor["y"],
            values,
            vmin=top - RANGE_DB,
            vmax=top,
            cmap=shades,
            rasterized=True,
        )
        draw_room(axes, record)
        draw_path(axes, record, triggers.attrs["database_rows"], "0.35")
        axes.plot(*listed.T, ".", color=colour(9), markersize=1.5, label="Neighborhood")
        mark_estimate(axes, triggers["position"].values[query], 7)
        axes.set_title(METHODS[method][0])
        axes.grid(False)
        axes.set(xlim=record["room"].values[0], ylim=record["room"].values[1])
        axes.label_outer()
    figure.colorbar(mesh, ax=grid, label="Gain (dB)", extend="min", shrink=0.8)
    legend_above(figure)
    return figure
