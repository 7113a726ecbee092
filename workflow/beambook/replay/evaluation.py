"""`evaluate`: how each method would have done on the channels that the device really had next."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from tqdm import tqdm

from beambook import checks
from beambook.codebook.baselines import BASELINES
from beambook.codebook.hardware.criterion import Criterion
from beambook.codebook.problem import gains
from beambook.codebook.threads import single_thread
from beambook.errors import BeambookWarning, InputError
from beambook.record.timeline import has_breaks_marked, horizon_of, seconds, unpacked
from beambook.replay import intervals
from beambook.replay.walk import Replay

METHODS = ("mrt", "ebf", "paper", "planner", "clairvoyant")
OUTAGE_MARGIN_DB = 6.0
STATISTICS = {
    "mean_db": "dB",
    "p10_db": "dB",
    "outage": "1",
    "lead_db": "dB",
    "mean_dbm": "dBm",
    "p10_dbm": "dBm",
}


def trigger_scores(
    record: ArrayLike,
    size: int = 1,
    *,
    horizon: int | None = None,
    horizon_s: float | None = None,
    time: ArrayLike | None = None,
    segment: ArrayLike | None = None,
    truth: ArrayLike | None = None,
    triggers: int = 40,
    warm_up: float = 0.76,
    methods: Sequence[str] = METHODS,
    k: int | None = None,
    top: int | None = None,
    threshold: float | None = None,
    squared: bool = True,
    calibrated: bool = False,
    seed: int = 0,
    shapes: Sequence[Sequence[int]] | None = None,
    progress: bool = False,
    part: slice = slice(None),
    **options: Any,
) -> xr.Dataset:
    """The scores of `evaluate` without their statistics, for `part` of the triggers."""
    values, time, labels = unpacked(record, time, segment)
    estimates = checks.as_rows(values, "record")
    actual = estimates if truth is None else checks.as_rows(unpacked(truth, None, None)[0], "truth")
    if actual.shape != estimates.shape:
        raise InputError(f"truth has shape {actual.shape}, but the record has {estimates.shape}")
    size = checks.whole_number(size, "size", 1, checks.MAX_BEAMS)
    names = list(
        dict.fromkeys(checks.one_of(m, "a method", (*METHODS, *BASELINES[2:])) for m in methods)
    )
    if not names:
        raise InputError("methods is empty")
    criterion = Criterion.of(estimates.shape[1], **Criterion.known(options, "replay"))
    replay = Replay.of(
        estimates,
        actual,
        None if time is None else seconds(time, len(estimates)),
        labels,
        *horizon_of(horizon, horizon_s),
        known=int(checks.real_number(warm_up, "warm_up", 0, 1) * len(estimates)) + 1,
        find_gaps=not has_breaks_marked(record, segment),
    )
    rows = replay.triggers(
        checks.whole_number(triggers, "triggers", 1, checks.MAX_SNAPSHOTS), warm_up
    )
    if len(rows) < triggers and not part.start:
        message = (
            f"only {len(rows)} of {triggers} triggers are distinct rows with a whole horizon ahead"
        )
        warnings.warn(message, BeambookWarning, stacklevel=3)
    rule = {"top": top, "threshold": threshold, "squared": squared} | (
        {} if k is None else {"k": k}
    )
    numbers = np.arange(len(rows))[part]
    scores, fallback = np.empty((2, len(numbers), len(names))), np.zeros(len(numbers), np.int8)
    for at, row in enumerate(
        tqdm(rows[part], "replay", unit=" triggers", delay=1, leave=False, disable=not progress)
    ):
        with single_thread:
            books, fallback[at] = replay.codebooks(
                int(row), names, size, rule=rule, options=options, seed=seed, shapes=shapes
            )
            future = actual[replay.future(row)]
            for scaled, out in zip((True, False), scores, strict=True):
                out[at] = [
                    gains(future, books[m], criterion.objective, normalise=scaled).min()
                    for m in names
                ]
    perfect = criterion.power * (size if criterion.objective == "sum" else 1)
    spacing = (rows[-1] - rows[0]) / (len(rows) - 1) if len(rows) > 1 else np.inf
    result = xr.Dataset(
        {
            "gain_db": (("query", "method"), checks.decibels(scores[0]), {"units": "dB"}),
            "row": ("query", rows[part]),
            "planner_fallback": ("query", fallback),
        },
        coords={"query": numbers, "method": names},
        attrs={
            "perfect_db": float(checks.decibels(perfect)),
            "overlap": max(1.0, replay.steps(rows[0]) / spacing),
        },
    )
    if calibrated:
        result["received_dbm"] = (
            ("query", "method"),
            checks.decibels(scores[1]) + 30,
            {"units": "dBm"},
        )
    return result


def with_statistics(scores: xr.Dataset, outage_db: float | None = None) -> xr.Dataset:
    """Add each of STATISTICS along (method, estimate), where estimate is value, low or high."""
    level = (
        scores.attrs["perfect_db"] - OUTAGE_MARGIN_DB
        if outage_db is None
        else checks.real_number(outage_db, "outage_db")
    )
    overlap, gain = scores.attrs["overlap"], scores["gain_db"].values.T
    found = {
        "mean_db": [intervals.mean(each, overlap) for each in gain],
        "p10_db": [intervals.tenth_percentile(each, overlap) for each in gain],
        "outage": [intervals.share_below(each, level, overlap) for each in gain],
    }
    if "paper" in scores["method"]:
        paper = scores["gain_db"].sel({"method": "paper"}).values
        found["lead_db"] = [intervals.mean(each - paper, overlap) for each in gain]
    if "received_dbm" in scores:
        power = scores["received_dbm"].values.T
        found["mean_dbm"] = [intervals.mean(each, overlap) for each in power]
        found["p10_dbm"] = [intervals.tenth_percentile(each, overlap) for each in power]
    added = {
        name: (("method", "estimate"), np.array(rows), {"units": STATISTICS[name]})
        for name, rows in found.items()
    }
    return scores.assign(added | {"outage_level_db": level}).assign_coords(
        estimate=["value", "low", "high"]
    )


def summary(result: xr.Dataset, axes: Sequence[str] = ()) -> pd.DataFrame:
    """One row per method, with each statistic and the ends of its interval."""
    columns = {
        name + ("" if end == "value" else f"_{end}"): result[name].sel(estimate=end, drop=True)
        for name in STATISTICS
        if name in result
        for end in ("value", "low", "high")
    }
    table = xr.Dataset(
        columns
        | {
            "outage_level_db": result["outage_level_db"],
            "triggers": result["gain_db"].count("query"),
        }
    )
    return table.to_dataframe([*axes, "method"]).reset_index().dropna(subset="mean_db")


def evaluate(
    record: ArrayLike, size: int = 1, *, outage_db: float | None = None, **options: Any
) -> xr.Dataset:
    """Replay `record`: each method sees only the past, and is scored on what came next.

    Args:
        record: estimates (snapshots, antennas) in time order, or a result of `read_channels`.
        horizon: the snapshots that a codebook must last; or give `horizon_s`.
        time, segment: as for `plan`.
        truth: the channels to score on, if the record is a noisy view of them.
        triggers: how many, spread evenly over the record after the share `warm_up`.
        methods: of mrt, ebf, cluster, dft, paper, planner and clairvoyant.
        k, top, threshold, squared: of the paper's method. By default k is the horizon and top is 5.
        outage_db: the gain below which a trigger is an outage. By default it is 6 dB below the
            gain with perfect knowledge of the channel.
        calibrated: the channels are true amplitude ratios and `power` is in watts, so received
            power in dBm can be given.
        options: those of `design` that describe the problem, such as power and constraint.

    Returns:
        `gain_db` (query, method), the worst over the horizon; and per method `mean_db`, `p10_db`,
        `outage` and `lead_db` over the paper's method, each with its 95% interval.
    """
    return with_statistics(trigger_scores(record, size, **options), outage_db)
