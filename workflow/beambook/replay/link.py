"""Outcomes in an engineer's units: equations (1) to (3) of docs/site.md."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from beambook import checks
from beambook.codebook.linalg import power_of
from beambook.errors import InputError
from beambook.replay.intervals import Estimate, Sample

SLACK_DB = 1e-4  # for rounding, so that a replay at the least power does succeed
CONFIDENCE = 0.95


def watts(dbm: Any) -> Any:
    return 10 ** (dbm / 10 - 3)


def too_few(triggers: int, reliability: float) -> str:
    """Why so many triggers cannot show this reliability even if all succeed; or else nothing."""
    needed = math.ceil(math.log(1 - CONFIDENCE) / math.log(reliability))
    return (triggers < needed) * (
        f"success and the least power are withheld: a reliability of {100 * reliability:g}% needs "
        f"at least {needed} triggers, and there are {triggers}"
    )


def success(waking_dbm: Sample, sensitivity_dbm: float) -> Estimate:
    """Equation (1)."""
    return waking_dbm.share(waking_dbm.values >= sensitivity_dbm - SLACK_DB)


def least_power_dbm(waking_dbm: Sample, budget_dbm: float, reliability: float) -> Estimate:
    """Equation (2). `budget_dbm` is the power of the replay plus the sensitivity."""
    needed = np.sort(budget_dbm - waking_dbm.values)
    least = needed[math.ceil(reliability * len(needed) - 1e-9) - 1]
    received = waking_dbm.quantile(1 - reliability)
    return Estimate(least, budget_dbm - received.high, budget_dbm - received.low)


def waking_dbm(scores: Any) -> Any:
    """r in (1), of a replay's scores. Earlier releases stored only the received power."""
    return scores["waking_dbm" if "waking_dbm" in scores else "received_dbm"]


def received(window: np.ndarray, beams: np.ndarray, combine: str) -> np.ndarray:
    """The power in W of each beam, as (snapshots, entries, beams).

    A beam's power is spread evenly over the subcarriers, and the device's antennas add up. With
    "worst", each subcarrier is an entry, and stands for a whole band that is like it.
    """
    tones, device_antennas, _ = checks.layout_of(window)
    each = power_of(window.conj() @ beams).reshape(len(window), tones, device_antennas, -1)
    by_tone = each.sum(axis=2)
    return by_tone if combine == "worst" else by_tone.mean(axis=1, keepdims=True)


def waking_w(powers: np.ndarray, objective: str, threshold_ratio: float) -> float:
    """r in (1): the least over a window of the power that counts against the sensitivity.

    `powers` are those of `received`. A beam counts only if it brings the rectifier's threshold by
    itself, which is `threshold_ratio` times the sensitivity. So the strongest k beams wake the
    device if their sum reaches the sensitivity, and the weakest of them the threshold.
    """
    at_the_rectifier = powers.mean(axis=1, keepdims=True)
    strongest_first = np.argsort(-at_the_rectifier, axis=2)
    add_up = np.add if objective == "sum" else np.maximum
    of_first_k = add_up.accumulate(np.take_along_axis(powers, strongest_first, 2), axis=2)
    if threshold_ratio > 0:
        kth = np.take_along_axis(at_the_rectifier, strongest_first, 2)
        of_first_k = np.minimum(of_first_k, kth / threshold_ratio)
    return float(of_first_k.min(axis=1).max(axis=1).min())


def channel_uses(powers: np.ndarray, size: int, objective: str, level_dbm: float) -> float:
    """How many of the beams `powers` (entries, beams) are sent until the device wakes; or NaN.

    They come `size` at a time, and under the sum objective the device adds up those.
    """
    groups = np.pad(powers, [(0, 0), (0, -powers.shape[1] % size)]).reshape(len(powers), -1, size)
    so_far = (np.add if objective == "sum" else np.maximum).accumulate(groups, axis=2)
    awake = so_far.min(axis=0).ravel() >= watts(level_dbm - SLACK_DB)
    return float(awake.argmax() + 1) if awake.any() else np.nan


@dataclass(frozen=True)
class Rectifier:
    """Equation (3): nothing below a threshold, then linear, and constant beyond saturation."""

    threshold_w: float
    saturation_w: float
    efficiency: float

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self | None:
        low, high = options["rectifier_threshold_dbm"], options["rectifier_saturation_dbm"]
        if low is None:
            if high is not None or options["rectifier_efficiency"] != 1:
                raise InputError("a rectifier needs its rectifier_threshold_dbm")
            return None
        if high is not None and high <= low:
            raise InputError("rectifier_saturation_dbm must be above rectifier_threshold_dbm")
        saturation_w = np.inf if high is None else watts(high)
        return cls(watts(low), saturation_w, options["rectifier_efficiency"])

    def __call__(self, input_w: np.ndarray) -> np.ndarray:
        clipped = input_w.clip(self.threshold_w, self.saturation_w)
        return self.efficiency * (clipped - self.threshold_w)
