"""The course of Algorithm 1 on each trigger."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from beambook.checks import decibels
from beambook.codebook.api import design
from beambook.stages.neighborhoods import per_query


def trace_convergence(
    record: xr.Dataset, neighborhoods: xr.Dataset, *, options: Mapping[str, Any]
) -> xr.Dataset:
    """The gain after each iteration, NaN once a run has ended, beside the relaxation's bound.

    The bound is worked out apart, since Algorithm 1 would otherwise learn from its proof.
    """
    lists = [record["channel"].values[rows] for rows in per_query(neighborhoods)]
    unaided: dict[str, Any] = {**options, "engine": "conic", "certify": False}
    proving: dict[str, Any] = {**options, "engine": "fast", "certify": True}
    runs = [design(channels, **unaided) for channels in lists]
    bounds_db = [design(channels, **proving).bound_db for channels in lists]
    gain_db = np.full((len(runs), max(len(run.history) for run in runs)), np.nan)
    for row, run in zip(gain_db, runs, strict=True):
        row[: len(run.history)] = decibels(run.history)
    return xr.Dataset(
        {
            "gain_db": (("query", "iteration"), gain_db, {"units": "dB"}),
            "bound_db": ("query", bounds_db, {"units": "dB"}),
            "converged": ("query", np.array([run.converged for run in runs], np.int8)),
            "solver": ("query", [run.solver for run in runs]),
        },
        attrs={"start": options["start"]},
    )
