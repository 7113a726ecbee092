"""How near a design and a live call are to the least work that they could be."""

import functools
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import beambook
from cases import route
from solvers import SIZES
from timing import geometric_mean, in_turns

CALLS = 500
ROUNDS = 5
HORIZON = 10


def _decompose(rows: np.ndarray) -> object:
    """The smaller Gram matrix, and `eigh` of it."""
    rows = rows if len(rows) <= rows.shape[1] else rows.T
    return np.linalg.eigh(rows @ rows.conj().T)


def designs(cases: Mapping[str, np.ndarray]) -> pd.DataFrame:
    rows: list[list[Any]] = []
    for name, channels in cases.items():
        if len(channels) <= 120 and not name.startswith("iid"):
            calls = [functools.partial(beambook.design, channels, size) for size in SIZES]
            floor, *ours = in_turns([functools.partial(_decompose, channels), *calls])
            ratio = geometric_mean(ours) / floor
            rows.append([name, "{} x {}".format(*channels.shape), 1e3 * floor, ratio])
    rows.append(["geometric mean", "", *(geometric_mean([r[at] for r in rows]) for at in (2, 3))])
    return pd.DataFrame(rows, columns=["list", "K x M", "floor (ms)", "design / floor"])


def _live_round(channels: np.ndarray) -> list[float]:
    history, latest = channels[:-CALLS], channels[-CALLS:]
    planner, seconds = beambook.Planner(2, horizon=HORIZON), []
    planner.extend(history)
    planner.plan()
    for estimate in latest:
        start = time.perf_counter()
        planner.append(estimate)
        planner.plan()
        seconds.append(time.perf_counter() - start)
    (floor,) = in_turns([lambda: (history @ history[-1], _decompose(history[-32:]))], np.median)
    (once,) = in_turns([lambda: beambook.plan(history, 2, horizon=HORIZON)], np.median)
    median, slow = np.quantile(seconds, [0.5, 0.99])
    return [1e3 * median, median / floor, slow / median, once / median]


def live() -> pd.DataFrame:
    """Each figure is the median of several rounds. A round appends CALLS estimates."""
    rows = []
    for channels in (route(3000 + CALLS, 7, 1, 0.5), route(1600 + CALLS, 7)):
        rounds = [_live_round(channels.astype(np.complex64)) for _ in range(ROUNDS)]
        rows.append([f"{len(channels) - CALLS} x {channels.shape[1]}", *np.median(rounds, axis=0)])
    columns = ["median call (ms)", "call / floor", "99th percentile / median", "one-off / median"]
    return pd.DataFrame(rows, columns=["history", *columns])
