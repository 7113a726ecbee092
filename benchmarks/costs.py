"""Ratios for large inputs, for the planner and for the hardware variations."""

import functools
import tracemalloc
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import beambook
from beambook.codebook.linalg import gaussian
from cases import nearest_on_circle, route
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


def _paper(history: np.ndarray, size: int, horizon: int) -> beambook.Design:
    rows = beambook.neighborhood(history[: -2 * horizon - 1], history[-1], k=horizon, top=5)
    return beambook.design(history[rows], size)


def planner() -> pd.DataFrame:
    """Summed over 20 moments. The live planner's time includes appending the newest estimate."""
    rows = []
    for channels, horizon in (
        (route(600, 4, 0.5, 0.3), 3),
        (route(2000, 4, 1, 0.5), 10),
        (route(1000, 4), 5),
    ):
        for size in (1, 2):
            live, seconds = beambook.Planner(size, horizon=horizon), np.zeros(3)
            ends = np.linspace(0.76 * len(channels), len(channels), 20).astype(int)
            for first, end in zip([0, *ends], ends, strict=False):
                live.extend(channels[first : end - 1])
                seconds[1] += timed(functools.partial(live.append, channels[end - 1]), 1e-9)[1]
                once = functools.partial(beambook.plan, channels[:end], size, horizon=horizon)
                calls = functools.partial(_paper, channels[:end], size, horizon), live.plan, once
                seconds += [timed(call, 0.02)[1] for call in calls]
            rows.append(
                [*channels.shape, horizon, size, 50 * seconds[0], *(seconds[1:] / seconds[0])]
            )
    return pd.DataFrame(
        rows,
        columns=[
            "snapshots",
            "M",
            "horizon",
            "L",
            "paper's method (ms)",
            "live / paper",
            "one-off / paper",
        ],
    )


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
