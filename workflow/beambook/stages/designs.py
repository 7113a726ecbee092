"""The codebook of every method, for a range of triggers at one setting."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from beambook.codebook import baselines
from beambook.codebook.api import design
from beambook.codebook.problem import Design
from beambook.stages.neighborhoods import per_query


def _baseline(
    method: str,
    channels: np.ndarray,
    estimate: np.ndarray,
    options: Mapping[str, Any],
    normalise: bool,
) -> np.ndarray:
    size, power = options["size"], options["power"]
    if method == "mrt":
        return baselines.mrt(estimate, size, power=power)
    return baselines.ebf(channels, size, power=power, normalise=normalise)


def design_codebooks(
    record: xr.Dataset,
    triggers: xr.Dataset,
    neighborhoods: xr.Dataset,
    *,
    queries: Sequence[int],
    options: Mapping[str, Any],
    methods: Sequence[str],
    ebf_normalise: bool,
) -> xr.Dataset:
    """`queries` is [first, stop]. Every trigger gets the same seed, so chunks change nothing."""
    members, numbers = per_query(neighborhoods), range(*queries)
    designs: list[Design] = []
    codebooks = []
    for query in numbers:
        channels = record["channel"].values[members[query]]
        estimate = triggers["estimate"].values[query]
        designs.append(design(channels, **options))
        others = [_baseline(name, channels, estimate, options, ebf_normalise) for name in methods]
        codebooks.append([designs[-1].codebook, *others])
    return xr.Dataset(
        {
            "codebook": (("query", "method", "antenna", "beam"), codebooks, {"units": "W^0.5"}),
            "bound": ("query", [each.bound for each in designs], {"units": "W"}),
            "weights": ("member", np.concatenate([each.weights for each in designs])),
            "converged": ("query", np.array([each.converged for each in designs], np.int8)),
            "iterations": ("query", [max(len(each.history) - 1, 0) for each in designs]),
            "solver": ("query", [each.solver for each in designs]),
            "status": ("query", [each.status for each in designs]),
        },
        coords={"query": list(numbers), "method": ["mms", *methods]},
    )
