"""A few plain sentences on a site: which method, what power, and how rarely to sound."""

import itertools

import numpy as np
import xarray as xr

from beambook.replay.intervals import Sample
from beambook.replay.link import SLACK_DB, too_few, waking_dbm, watts
from beambook.rounding import percent

WITHOUT_HISTORY = ("mrt", "isotropic", "sweep")


def in_order_of_interval(scores: xr.Dataset) -> tuple[xr.Dataset, np.ndarray, str]:
    """The scores along their one axis, the intervals there, and the unit of those."""
    timed = "interval_s" in scores
    scores = scores.sortby(scores["interval_s" if timed else "every"])
    return scores, scores["interval_s" if timed else "every"].values, "s" if timed else "snapshots"


def _least(point: xr.Dataset, method: str) -> np.ndarray:
    return point["least_power_dbm"].sel({"method": method}).values


def _best(point: xr.Dataset, among: list[str]) -> str:
    return min(among, key=lambda method: _least(point, method)[0])


def _needs(point: xr.Dataset, method: str) -> str:
    value, low, high = _least(point, method)
    interval = f"95% interval {low:.1f} to {high:.1f} dBm"
    if np.isnan(high):
        interval = "too few independent triggers for an interval"
    return f"{value:.1f} dBm ({watts(value):.2g} W; {interval})"


def _is_enough(point: xr.Dataset, among: list[str]) -> bool:
    """Whether at the replay's power, the best of these reaches the reliability beyond doubt."""
    lowest = point["success"].sel({"method": _best(point, among), "estimate": "low"})
    return bool(lowest >= point["reliability"])


def _history_helps(point: xr.Dataset, ours: str, rival: str) -> bool:
    """Whether at its least power, `ours` succeeds more often than `rival` beyond doubt."""
    point = point.dropna("query", subset=["gain_db"])
    level = point["sensitivity_dbm"] + point["power_dbm"] - _least(point, ours)[0] - SLACK_DB
    own, other = (waking_dbm(point).sel({"method": m}) >= level for m in (ours, rival))
    scene = point["scene"].values if "scene" in point else None
    lead = Sample(own.values.astype(float) - other.values, float(point["overlap"]), scene)
    return lead.mean().low > 0


def _sweeping(point: xr.Dataset, method: str) -> str:
    def outcome(name: str) -> str:
        own = point.sel({"method": name}).sel(estimate="value")
        if (share := float(own["success_in_cycle"])) == 0:
            return "never"
        return f"at {percent(share)}% of the triggers, after {own['channel_uses']:.1f} channel uses"

    return (
        f"At {point['power_dbm']:.1f} dBm, a full sweep of DFT beams wakes the device "
        f"{outcome('sweep')}; {method} does so {outcome(method)}."
    )


def verdict(scores: xr.Dataset) -> str:
    """`scores` has one axis, which sets the sounding interval."""
    scores, intervals, unit = in_order_of_interval(scores)
    axis, methods = scores.attrs["axes"], [m for m in scores["method"].values if m != "clairvoyant"]
    points, withheld = {}, []
    for at, interval in enumerate(f"{each:.3g} {unit}" for each in intervals):
        point = scores.isel({axis: at})
        if why := too_few(int(point["gain_db"][:, 0].count()), float(point["reliability"])):
            withheld.append(f"At {interval}, {why}; raise triggers.count, or lengthen the record.")
        else:
            points[interval] = point
    if not points:
        return "\n".join(["There is no verdict.", *withheld]) + "\n"
    shortest, first = next(iter(points.items()))
    best, rival, limit = _best(first, methods), _best(first, [*WITHOUT_HISTORY]), first["power_dbm"]
    lines = [
        f"With an estimate every {shortest}, {best} needs the least power per beam to bring "
        f"{first['sensitivity_dbm']:g} dBm to the device at {100 * first['reliability']:g}% of the "
        f"triggers: {_needs(first, best)}."
    ]
    if best != rival:
        lines.append(f"The best method without a history, {rival}, needs {_needs(first, rival)}.")
    ours = [method for method in methods if method not in WITHOUT_HISTORY]
    idle = [
        interval
        for interval, point in points.items()
        if not _history_helps(point, _best(point, ours), _best(point, [*WITHOUT_HISTORY]))
    ]
    lines.append(
        f"The history does not clearly help at {', '.join(idle)}."
        if idle
        else "The history helps at every interval that was judged."
    )
    enough = [*itertools.takewhile(lambda each: _is_enough(points[each], methods), points)]
    if _is_enough(first, ["isotropic"]):
        lines.append(f"With {limit:.1f} dBm you need not sound at all: isotropic is enough.")
    elif not enough and first["success"].sel({"method": best})[0] >= first["reliability"]:
        lines.append(
            f"With {limit:.1f} dBm, {best} reached that reliability, but too few of the triggers "
            "are independent to be sure; raise triggers.count and lengthen the record, or add "
            "scenes."
        )
    elif not enough:
        lines.append(f"With {limit:.1f} dBm, no method is sure to reach that reliability.")
    else:
        last, rest = points[enough[-1]], ", the longest judged" * (len(enough) == len(points))
        lines.append(
            f"With {limit:.1f} dBm, it is enough to sound every {enough[-1]}{rest}: "
            f"{_best(last, methods)} then needs {_needs(last, _best(last, methods))}."
        )
    return "\n".join([*lines, _sweeping(first, _best(first, ours)), *withheld]) + "\n"
