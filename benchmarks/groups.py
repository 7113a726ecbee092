"""Designs for bands and for several devices, against a plain CVXPY loop of equal quality."""

import functools
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

import beambook
import peers
from beambook.checks import decibels
from beambook.codebook.linalg import gaussian
from timing import timed

SNR_DB = 15
EQUAL_DB = 0.1
MOST_STARTS = 3

#: A band and a number of beams, or each device's list and None.
Case = tuple[Any, int | None]


def cases() -> Iterator[tuple[str, Case]]:
    rng, small = np.random.default_rng(0), {"width_m": 0.5, "height_m": 0.25}
    wide: dict[str, Any] = small | {"subcarriers": 8, "bandwidth_hz": 1e8, "device_antennas": 2}
    band = beambook.simulate(snapshots=1600, **wide)["channel"].values
    room = np.concatenate([band[at : at + 11] for at in rng.integers(1500, size=5)])
    for size in (1, 2):
        yield f"room band, L = {size}", (room, size)
        yield f"i.i.d. band, L = {size}", (gaussian(rng, 40, 3, 16), size)
    loop = beambook.simulate(snapshots=2000, width_m=1, height_m=0.5)["channel"].values
    for count in (2, 4, 8):
        yield (
            f"{count} devices",
            ([loop[at : at + 15] for at in rng.integers(1900, size=count)], None),
        )


def _ways(channels: Any, size: int | None) -> tuple[Callable[..., np.ndarray], ...]:
    """Ours, the loop from a seed, and the score of a codebook."""
    if size is None:
        return (
            lambda: beambook.design_multiuser(channels, snr_db=SNR_DB).codebook,
            functools.partial(peers.several_by_tangents, channels, SNR_DB),
            functools.partial(beambook.sinr, channels, snr_db=SNR_DB),
        )
    return (
        lambda: beambook.design(channels, size).codebook,
        functools.partial(peers.as_printed, channels, size),
        functools.partial(beambook.gains, channels),
    )


def against_cvxpy(problems: Mapping[str, Case]) -> pd.DataFrame:
    """The loop gets further starts until it is within EQUAL_DB of ours."""
    rows = []
    for name, case in tqdm(problems.items(), "groups", disable=None):
        ours, loop, score = _ways(*case)
        with warnings.catch_warnings(action="ignore", category=beambook.BeambookWarning):
            codebook, seconds = timed(ours)
        loss, start = np.inf, time.perf_counter()
        for seed in range(MOST_STARTS):
            loss = min(loss, float(decibels(score(codebook).min() / score(loop(seed=seed)).min())))
            if loss <= EQUAL_DB:
                break
        rows.append([name, 1e3 * seconds, (time.perf_counter() - start) / seconds, seed + 1, loss])
    return pd.DataFrame(
        rows, columns=["case", "ours (ms)", "loop / ours", "its starts", "its loss (dB)"]
    )


def wide_plan() -> pd.DataFrame:
    """One plan on 64 subcarriers and 64 antennas, in double precision."""
    record = beambook.simulate(snapshots=5000, laps=10, width_m=0.5, height_m=0.5, subcarriers=64)
    channels, rows = record["channel"].values, []
    for count in (1250, 2500, 5000):
        call = functools.partial(beambook.plan, channels[:count], 2, horizon=10)
        seconds = timed(call, 1)[1]
        tracemalloc.start()
        call()
        rows.append(
            [
                count,
                seconds,
                channels[:count].nbytes / 1e6,
                tracemalloc.get_traced_memory()[1] / 1e6,
            ]
        )
        tracemalloc.stop()
    return pd.DataFrame(rows, columns=["snapshots", "time (s)", "input (MB)", "beyond it (MB)"])
