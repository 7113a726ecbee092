"""Results at the points of a grid, gathered in one labelled dataset and one table."""

import itertools
import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from beambook.errors import InputError
from beambook.replay.statistics import KEPT

#: The names and values of a grid's axes, slowest first.
Axes = Sequence[tuple[str, Sequence[Any]]]


def _coordinate(values: Sequence[Any]) -> list[Any]:
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in values):
        return list(values)
    return [value if isinstance(value, str) else json.dumps(value) for value in values]


def by_point(points: Sequence[dict[str, Any]]) -> Iterator[tuple[dict[str, Any], list[slice]]]:
    """Each point of a grid, and where the chunks of its scenes lie in the list of all chunks."""
    edges = [0]
    for point in points:
        edges = list(itertools.accumulate(map(len, point["scenes"]), initial=edges[-1]))
        yield point, [slice(*pair) for pair in itertools.pairwise(edges)]


def over_methods(chunks: Sequence[xr.Dataset]) -> xr.Dataset:
    """One scene's chunks, which follow each other by trigger within each group of methods."""
    groups = itertools.groupby(chunks, lambda chunk: chunk["method"].values.tolist())
    whole = [xr.concat(list(group), "query", data_vars="minimal") for _, group in groups]
    names = [name for each in whole for name in each["method"].values]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two methods are named '{twice[0]}'; give each a name of its own")
    return xr.concat(whole, "method", data_vars="minimal", coords="minimal", compat="override")


def over_scenes(scenes: Sequence[xr.Dataset]) -> xr.Dataset:
    """One after another along `query`, with the number of each trigger's `scene`."""
    if len(scenes) == 1:
        return scenes[0]
    if "training_seconds" in scenes[0]:
        mean = sum(each["training_seconds"] for each in scenes) / len(scenes)
        scenes = [each.assign(training_seconds=mean) for each in scenes]
    joined = xr.concat(scenes, "query", data_vars="minimal", join="outer")
    number = np.repeat(np.arange(len(scenes)), [each.sizes["query"] for each in scenes])
    return joined.assign(scene=("query", number)).assign_coords(query=np.arange(len(number)))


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
    kept |= {name: stacked.attrs[name] for name in ["quantity"] if name in stacked.attrs}
    coords = {name: _coordinate(values) for name, values in axes}
    return xr.Dataset(variables, coords | dict(stacked.coords), {"axes": " ".join(names)} | kept)


def as_table(scores: xr.Dataset) -> pd.DataFrame:
    """One row per setting, trigger and method."""
    order = [*scores.attrs["axes"].split(), "query", "method"]
    table = (
        scores.drop_dims("estimate", errors="ignore")
        .drop_vars(
            [
                "rank",
                "name",
                "training_seconds",
                "independent_triggers",
                "most_db",
                "trigger_row",
                *KEPT,
            ],
            errors="ignore",
        )
        .to_dataframe(order)
        .reset_index()
    )
    return table.dropna(subset="gain_db")
