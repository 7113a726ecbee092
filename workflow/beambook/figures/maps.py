"""A neighborhood on the floor plan, or along the record if there are no positions."""

from typing import Any

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from beambook.figures.fitting import legend_above
from beambook.figures.style import canvas, colour
from beambook.record.neighborhood import closeness
from beambook.stages.neighborhoods import per_query


def lists_of(neighborhoods: xr.Dataset, query: int) -> tuple[np.ndarray, np.ndarray]:
    """The initial and the final list of one trigger."""
    rows = per_query(neighborhoods)[query]
    return rows[per_query(neighborhoods, "is_match")[query] > 0], rows


def mark_lists(
    axes: Any, points: np.ndarray, matches: np.ndarray, rows: np.ndarray, size: float = 1.0
) -> None:
    common = {"ax": axes, "legend": False, "zorder": 3}
    x, y = points.T
    sns.scatterplot(
        x=x[rows],
        y=y[rows],
        s=26 * size,
        facecolor="none",
        edgecolor=colour(3),
        linewidth=0.8,
        label=f"Final list ({len(rows)})",
        **common,
    )
    sns.scatterplot(
        x=x[matches],
        y=y[matches],
        s=20 * size,
        marker="^",
        color=colour(2),
        edgecolor="black",
        linewidth=0.4,
        label=f"Initial list ({len(matches)})",
        **common,
    )


def draw_path(axes: Any, record: xr.Dataset, end: int, colour: str = "0.6") -> None:
    breaks = np.flatnonzero(np.diff(record["segment"].values[:end])) + 1
    path = np.insert(record["position"].values[:end, :2], breaks, np.nan, axis=0)
    axes.plot(*path.T, color=colour, linewidth=0.6, label="Path in the database")
    axes.set(xlabel="$x$ (m)", ylabel="$y$ (m)", aspect="equal")


def draw_room(axes: Any, record: xr.Dataset) -> None:
    if "room" in record:
        (left, right), (near, far), _ = record["room"].values
        outline = Rectangle((left, near), right - left, far - near, fill=False, edgecolor="0.2")
        axes.add_patch(outline)
        x, y, _ = record["scatterer_position"].values.T
        axes.plot(x, y, "x", color="0.45", markersize=2.5, markeredgewidth=0.6, label="Scatterers")
    if "antenna_position" in record:
        x, y = np.unique(record["antenna_position"].values[:, :2], axis=0).T
        axes.plot(x, y, "s", color=colour(0), markersize=3, markeredgewidth=0, label="Array")


def mark_estimate(axes: Any, point: np.ndarray, size: float = 11) -> None:
    axes.plot(
        *point[:2],
        "*",
        color="black",
        markeredgecolor="white",
        markeredgewidth=0.5,
        markersize=size,
        label="Outdated estimate",
        zorder=5,
    )


def draw_closeness(axes: Any, record: xr.Dataset, triggers: xr.Dataset, query: int) -> np.ndarray:
    """Equation (1) along the database. Returns the points drawn."""
    end = triggers.attrs["database_rows"]
    values = closeness(record["channel"].values[:end], triggers["estimate"].values[query])
    axes.plot(values, ".-", color="0.55", linewidth=0.6, markersize=2.5, label="Database")
    axes.set(xlabel="Snapshot $i$, in time order", ylabel="Closeness $c_i$", ylim=(-0.05, 1.08))
    return np.column_stack([np.arange(end), values])


def map_figure(
    record: xr.Dataset, triggers: xr.Dataset, neighborhoods: xr.Dataset, *, query: int
) -> Figure:
    matches, rows = lists_of(neighborhoods, query)
    if "position" not in record or not np.isfinite(triggers["position"].values[query, :2]).all():
        figure = canvas(1, 0.4)
        axes = figure.subplots()
        mark_lists(axes, draw_closeness(axes, record, triggers, query), matches, rows)
        legend_above(figure)
        return figure
    figure = canvas(1, 0.62)
    whole, near = figure.subplots(1, 2, width_ratios=(1, 1.35) if "room" in record else (1, 1))
    points, here = record["position"].values[:, :2], triggers["position"].values[query, :2]
    draw_room(whole, record)
    for axes, size in ((whole, 0.5), (near, 1.5)):
        draw_path(axes, record, triggers.attrs["database_rows"])
        mark_lists(axes, points, matches, rows, size)
        mark_estimate(axes, here, 7 + 5 * size)
    shown = np.vstack([points[rows], here])
    low, high = np.nanmin(shown, axis=0), np.nanmax(shown, axis=0)
    side = 1.25 * (high - low).max() or 0.1
    x, y = (low + high - side) / 2
    near.set(xlim=(x, x + side), ylim=(y, y + side), title="Close-up")
    whole.add_patch(
        Rectangle((x, y), side, side, fill=False, edgecolor="0.2", linestyle="--", linewidth=0.6)
    )
    whole.set_title("From above")
    legend_above(figure, 3)
    return figure
