"""Results at the points of a grid, gathered in one labelled dataset and one table."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

#: The names and values of a grid's axes, slowest first.
Axes = Sequence[tuple[str, Sequence[Any]]]


def _coordinate(values: Sequence[Any]) -> list[Any]:
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in values):
        return list(values)
    return [value if isinstance(value, str) else json.dumps(value) for value in values]


def by_point(points: Sequence[dict[str, Any]]) -> Iterator[tuple[dict[str, Any], slice]]:
    """Each point of a grid, and where its chunks lie in the list of all chunks."""
    stop = 0
    for point in points:
        start, stop = stop, stop + len(point["chunks"])
        yield point, slice(start, stop)


def gather(points: Sequence[xr.Dataset], axes: Axes) -> xr.Dataset:
    """Stack the points, given in C order. What a point lacks is NaN, or an empty string."""
    names = [name for name, _ in axes]
    points = [point.drop_vars(names, errors="ignore") for point in points]
    fills = {n: "" for point in points for n, v in point.data_vars.items() if v.dtype.kind in "OUT"}
    stacked = xr.concat(
        points,
        "point",
        data_vars="all",
        join="outer",
        fill_value=fills or np.nan,
        combine_attrs="drop_conflicts",
    )
    shape = [len(values) for _, values in axes]
    variables = {
        name: ((*names, *each.dims[1:]), each.values.reshape(*shape, *each.shape[1:]), each.attrs)
        for name, each in stacked.data_vars.items()
    }
    kept = {"normalise": max(point.attrs.get("normalise", 1) for point in points)}
    coords = {name: _coordinate(values) for name, values in axes}
    return xr.Dataset(variables, coords | dict(stacked.coords), {"axes": " ".join(names)} | kept)


def as_table(scores: xr.Dataset) -> pd.DataFrame:
    """One row per setting, trigger and method."""
    order = [*scores.attrs["axes"].split(), "query", "method"]
    table = scores.drop_dims("estimate", errors="ignore").to_dataframe(order).reset_index()
    return table.dropna(subset="gain_db")
