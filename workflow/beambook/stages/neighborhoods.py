"""The neighborhood of each trigger, stored as one ragged list."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from beambook.errors import BeambookWarning
from beambook.record.neighborhood import Database


def find_neighborhoods(record: xr.Dataset, triggers: xr.Dataset, **rule: Any) -> xr.Dataset:
    database = Database(record["channel"].values, segment=record["segment"].values)
    end = int(triggers.attrs["database_rows"])
    found = database.search(triggers["estimate"].values, end=end, **rule)
    fallback = np.array([each.fallback for each in found], dtype=np.int8)
    if fallback.any():
        warnings.warn(
            f"for {fallback.sum()} of {len(found)} triggers no entry passes the threshold "
            f"{rule['threshold']}; the best match is used",
            BeambookWarning,
            stacklevel=2,
        )
    is_match = np.concatenate([np.isin(each.indices, each.matches) for each in found])
    of_triggers = {"trigger_row": triggers["row"].variable} if "row" in triggers else {}
    return xr.Dataset(
        {
            **of_triggers,
            "row": ("member", np.concatenate([each.indices for each in found])),
            "is_match": ("member", is_match.astype(np.int8)),
            "neighborhood_size": ("query", [len(each.indices) for each in found]),
            "fallback": ("query", fallback),
        }
    )


def per_query(neighborhoods: xr.Dataset, name: str = "row") -> list[np.ndarray]:
    """A variable along `member`, split into one array per trigger."""
    ends = neighborhoods["neighborhood_size"].values.cumsum()
    return np.split(neighborhoods[name].values, ends[:-1])
