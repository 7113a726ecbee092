"""Score stored codebooks on the neighborhoods that they were designed for, as the paper does."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from beambook.checks import decibels
from beambook.codebook.problem import gains
from beambook.stages.neighborhoods import per_query

DECIBELS = {"units": "dB"}


def score_setting(
    record: xr.Dataset,
    neighborhoods: xr.Dataset,
    chunks: Iterable[xr.Dataset],
    *,
    labels: Mapping[str, Any],
) -> xr.Dataset:
    """The worst gain of each method on each trigger. `labels` become columns of the table."""
    members, parts = per_query(neighborhoods), []
    for chunk in chunks:
        worst = [
            [gains(record["channel"].values[members[query]], each).min() for each in codebooks]
            for query, codebooks in zip(
                chunk["query"].values, chunk["codebook"].values, strict=True
            )
        ]
        part = xr.Dataset(
            {
                "gain_db": (("query", "method"), decibels(np.array(worst)), DECIBELS),
                "bound_db": ("query", decibels(chunk["bound"].values), DECIBELS),
            },
            coords={name: chunk[name] for name in ("query", "method")},
        )
        parts.append(part.assign(chunk[["solver", "converged", "iterations"]]))
    scores = xr.concat(parts, "query").assign(neighborhoods[["neighborhood_size", "fallback"]])
    return scores.assign(labels)
