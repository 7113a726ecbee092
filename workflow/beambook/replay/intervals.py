"""95% intervals for scores whose neighbors in time, or in one scene, are correlated.

Correlated triggers count as fewer independent ones, and each interval is the textbook one for that
smaller number. If that is too small, both ends are NaN. docs/replay.md has the method.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, betaincinv, gammaincinv, stdtrit

TAIL = 0.025  # the chance that the truth lies beyond either end
FEWEST = 3  # independent values for an interval; that of two is 13 standard errors to either side
NO_SPREAD = 1e-20  # a variance below this is rounding
HIGHEST_ORDER = 30  # of the autoregression


class Estimate(NamedTuple):
    value: float
    low: float = math.nan
    high: float = math.nan


class Evidence(NamedTuple):
    independent: float  # how many independent values a sample is worth
    freedom: float  # the degrees of freedom of its spread


def _student(freedom: float) -> float:
    return float(stdtrit(freedom, 1 - TAIL))


def _gamma_quantile(share: float, mean: float, variance: float) -> float:
    if variance < NO_SPREAD:
        return mean
    return float(gammaincinv(mean**2 / variance, share) * variance / mean)


def _correlation_time(values: np.ndarray) -> float:
    """How many consecutive values are worth one: their spectrum at zero, over their variance.

    That comes from an autoregression, which can follow a slow trend as well as the laps of a route.
    The sum of its coefficients is taken one standard error too high, or else a short series that
    happens to look independent would get too narrow an interval.
    """
    order = min(int(np.cbrt(len(values))), HIGHEST_ORDER)
    freedom = len(values) - 2 * order - 1
    if freedom < 1:
        return math.inf
    standard = (values - values.mean()) / values.std()
    windows = np.lib.stride_tricks.sliding_window_view(standard, order + 1)
    earlier = windows[:, :-1]
    following = windows[:, -1]
    inverse = np.linalg.pinv(earlier.T @ earlier)
    coefficients = inverse @ (earlier.T @ following)
    innovation = np.sum((following - earlier @ coefficients) ** 2) / freedom
    standard_error = math.sqrt(max(innovation * inverse.sum(), 0))
    persistence = max(coefficients.sum(), 0) + standard_error
    if persistence > 1 - 1 / len(values):  # it would forget nothing within the series
        return math.inf
    return float(innovation / (1 - persistence) ** 2)


def effective_count(values: np.ndarray, overlap: float = 1.0) -> float:
    """Of a series in time. `overlap` triggers share their future, and count as one at most."""
    time = _correlation_time(values) if values.var() > NO_SPREAD else 1
    return max(len(values) / max(time, overlap, 1), 1)


@dataclass(frozen=True)
class Sample:
    """Scores at triggers that are in time order, or else were drawn at random.

    With several `scene` labels, the scenes are the independent units.
    """

    values: np.ndarray
    overlap: float = 1.0
    scene: np.ndarray | None = None
    in_time_order: bool = True

    def _evidence(self, values: np.ndarray) -> Evidence:
        labels, scenes = np.unique([] if self.scene is None else self.scene, return_inverse=True)
        if len(labels) <= 1:
            count = effective_count(values, self.overlap) if self.in_time_order else len(values)
            return Evidence(count, count - 1)
        shifts = np.bincount(scenes, values - values.mean()) / len(values)
        variance_of_mean = shifts @ shifts * len(labels) / (len(labels) - 1)
        count = 1 + values.var() / variance_of_mean if variance_of_mean > NO_SPREAD else len(values)
        return Evidence(count, len(labels) - 1)

    @property
    def independent(self) -> float:
        """How many independent values it is worth."""
        return min(self._evidence(self.values).independent, len(self.values))

    def _trials(self, hits: np.ndarray) -> float:
        """The independent trials that these outcomes are worth, after Korn and Graubard.

        A rare outcome says little of its own correlation, so that of the scores counts too.
        """
        count = min(self.independent, self._evidence(hits).independent)
        if self.scene is None or (scenes := len(np.unique(self.scene))) == 1:
            return count
        if scenes < FEWEST:
            return 0
        return count * (_student(len(hits) - 1) / _student(scenes - 1)) ** 2

    def mean(self, least: float = -math.inf, most: float = math.inf) -> Estimate:
        """With Student's interval, cut off at the `least` and the `most` that a score can be."""
        centre = float(self.values.mean())
        count, freedom = self._evidence(self.values)
        if freedom < FEWEST - 1:
            return Estimate(centre)
        half = _student(freedom) * self.values.std() / math.sqrt(count - 1)
        low = max(centre - half, min(least, centre))
        high = min(centre + half, max(most, centre))
        return Estimate(centre, low, high)

    def mean_of_amounts(self, amounts: np.ndarray) -> Estimate:
        """Of amounts at the same triggers that may be mostly zero, after Fay and Feuer.

        The high end allows for one more that is as large as any. So enough must have been seen.
        """
        largest = float(amounts.max())
        shares = amounts / (largest or 1)
        mean = float(shares.mean())
        trials = self._trials(shares)
        if trials * np.mean(shares > 0) < FEWEST:
            return Estimate(mean * largest)
        variance = shares.var() / (trials - 1)
        one_more = 1 / trials
        low = _gamma_quantile(TAIL, mean, variance)
        high = _gamma_quantile(1 - TAIL, mean + one_more, variance + one_more**2)
        return Estimate(mean * largest, low * largest, high * largest)

    def share(self, hits: np.ndarray) -> Estimate:
        """The mean of outcomes from 0 to 1 at the same triggers, with Clopper and Pearson's."""
        hits = hits.astype(float)
        share = float(hits.mean())
        trials = self._trials(hits)
        if trials < FEWEST:
            return Estimate(share)
        successes = share * trials
        failures = trials - successes
        low = betaincinv(successes, failures + 1, TAIL) if share > 0 else 0
        high = betaincinv(successes + 1, failures, 1 - TAIL) if share < 1 else 1
        return Estimate(share, float(low), float(high))

    def share_below(self, level: float) -> Estimate:
        return self.share(self.values < level)

    def quantile(self, share: float) -> Estimate:
        """Between two of the scores, whatever their distribution.

        So there is none if the truth may well lie beyond all of them.
        """
        centre = float(np.quantile(self.values, share))
        trials = int(self._trials((self.values <= centre).astype(float)))
        at_most = bdtr(np.arange(trials + 1), trials, share)  # that so many lie below the truth
        low_rank = int(at_most.searchsorted(TAIL, "right"))
        high_rank = int(at_most.searchsorted(1 - TAIL)) + 1
        if low_rank < 1 or high_rank > trials:
            return Estimate(centre)
        ordered = np.sort(self.values)
        low = ordered[(low_rank - 1) * len(ordered) // trials]
        high = ordered[math.ceil(high_rank * len(ordered) / trials) - 1]
        return Estimate(centre, float(low), float(high))


def at_random(
    values: np.ndarray, scene: np.ndarray | None, row: np.ndarray | None = None
) -> Sample | None:
    """Of triggers that were drawn at random, without those that are NaN; None if all are.

    If each is a `row` of one record, they are as correlated as that record is.
    """
    known = np.flatnonzero(~np.isnan(values))
    if len(known) == 0:
        return None
    are_rows = row is not None and not np.isnan(row[known]).any()
    if row is not None and are_rows:
        known = known[np.argsort(row[known])]
    if scene is not None:  # a setting with one scene has no labels
        scene = np.nan_to_num(scene[known])
    return Sample(values[known], scene=scene, in_time_order=are_rows)
