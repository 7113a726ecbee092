"""Ratios for large inputs and for the hardware variations."""

import functools
import tracemalloc
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import beambook
from beambook.codebook.linalg import gaussian
from cases import nearest_on_circle
from timing import timed

VARIATIONS: dict[str, dict[str, Any]] = {
    "three access points": {"constraint": "per_access_point"},
    "per antenna": {"constraint": "per_antenna"},
    "phase only": {"constraint": "phase_only"},
    **{f"{bits}-bit phases": {"constraint": "phase_only", "bits": bits} for bits in (3, 2, 1)},
    "best beam": {"objective": "best"},
    "best beam, phase only": {"objective": "best", "constraint": "phase_only"},
    "10% outliers": {"outliers": 0.1},
}


def scale() -> pd.DataFrame:
    channels = nearest_on_circle(5000)
    result, seconds = timed(lambda: beambook.design(channels, 4))
    svd = timed(lambda: np.linalg.svd(channels, full_matrices=False))[1]
    tracemalloc.start()
    beambook.design(channels, 4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    rows = gaussian(np.random.default_rng(0), 1_000_000, 64)
    database, query = beambook.Database(rows), rows[5] + rows[6]
    search = (
        timed(lambda: beambook.neighborhood(database, query), 2)[1]
        / timed(lambda: rows @ query, 2)[1]
    )
    facts = {
        "K = 5000, M = 960, L = 4: time / one thin SVD": seconds / svd,
        "the same: gap to its bound (dB)": result.gap_db,
        "the same: memory beyond the input (MB)": peak / 1e6,
        "query on 1,000,000 x 64: time / one matrix-vector product": search,
    }
    return pd.DataFrame(facts.items(), columns=["measure", "value"])


def hardware(cases: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """Each variation against the plain problem, on the structured lists with K <= 120."""
    rows = []
    for name, channels in cases.items():
        for size in (1, 2, 5) if len(channels) <= 120 and not name.startswith("iid") else ():
            plain = beambook.design(channels, size).gain_db
            conic = timed(functools.partial(beambook.design, channels, size, engine="conic"))[1]
            for variation, options in VARIATIONS.items():
                if options.get("constraint") == "per_access_point":
                    options = options | {
                        "access_points": np.arange(channels.shape[1]) * 3 // channels.shape[1]
                    }
                result, seconds = timed(
                    functools.partial(beambook.design, channels, size, **options), 0.1
                )
                rows.append(
                    {
                        "variation": variation,
                        "L": size,
                        "cost": plain - result.gain_db,
                        "ratio": seconds / conic,
                    }
                )
    table = pd.DataFrame(rows)
    costs = (
        table.pivot_table("cost", "variation", "L", sort=False)
        .round(2)
        .rename(columns=lambda size: f"cost at L = {size} (dB)")
    )
    return costs.assign(
        **{"time / conic engine, at most": table.groupby("variation")["ratio"].max().round(2)}
    ).reset_index()
