"""The points that a figure shows, read back from the figure itself."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.figure import Figure

DECORATION = "decoration"  # the gid of a line that shows no points of its own


def annotate(artist: Any, **columns: Any) -> None:
    """Give a line further columns in the table, such as the ends of its intervals."""
    artist.columns = columns


def interval_label(lines: Iterable[Any]) -> str:
    """It says why, if a point of these lines has no interval."""
    for line in lines:
        low = getattr(line, "columns", {}).get("low", 0)
        if np.isnan(low).any() and not np.isnan(line.get_xydata()).all():
            return "95% interval, if samples suffice"
    return "95% interval"


def _series(axes: Any) -> Iterator[tuple[Any, dict[str, Any]]]:
    for line in axes.lines:
        if line.get_gid() != DECORATION:
            yield line, dict(zip("xy", line.get_xydata().T, strict=True))
    for each in axes.collections:
        if isinstance(each, PathCollection):
            yield each, dict(zip("xy", np.asarray(each.get_offsets()).T, strict=True))
        elif isinstance(each, QuadMesh) and axes.get_label() != "<colorbar>":
            corners = np.asarray(each.get_coordinates())
            x, y = ((corners[1:, 1:] + corners[:-1, :-1]) / 2).reshape(-1, 2).T
            yield each, {"x": x, "y": y, "value": np.asarray(each.get_array()).ravel()}


def plotted_points(figure: Figure) -> pd.DataFrame:
    """One row per point: its panel, series, x and y, and any further columns."""
    parts = []
    for number, axes in enumerate(figure.axes):
        panel = axes.get_title() or axes.get_title("left") or str(number + 1)
        for artist, columns in _series(axes):
            label = "" if artist.get_label().startswith("_") else artist.get_label()
            names = {"panel": panel.replace("$", ""), "series": label}
            parts.append(pd.DataFrame(names | columns | getattr(artist, "columns", {})))
    return pd.concat(parts).replace([np.inf, -np.inf], np.nan).dropna(subset=["x", "y"])
