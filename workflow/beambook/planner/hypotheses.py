"""Which earlier passes the device may be repeating: equations (5) to (7) of docs/planner.md."""

from typing import Any, NamedTuple

import numpy as np

from beambook.planner._passes import best_paces, fit_offsets
from beambook.planner.moment import Moment, Passes
from beambook.planner.search import (
    Anchors,
    Likeness,
    at_peaks,
    largest,
    likeness_to_newest,
    with_burst_ends,
)
from beambook.planner.settings import Settings

#: The ground is familiar if a pass as it was has a misfit within this of `least_misfit`. The search
#: on magnitudes and the trail then earn next to nothing, and their time is saved.
FAMILIAR = 0.08


class Candidates(NamedTuple):
    """Passes that have been tested on the probes."""

    passes: Passes
    misfit: np.ndarray  # m in (5)
    cost: np.ndarray  # the bracket in (6)


class Hypotheses(NamedTuple):
    """Likeliest first."""

    passes: Passes
    misfit: np.ndarray  # m in (5)
    weight: np.ndarray  # pi in (6), which sum to one
    tracks: np.ndarray  # theta * a[t] at the fitted probes: (hypotheses, probes, rows, antennas)
    has_offsets: np.ndarray
    offsets: np.ndarray  # theta in (7) of those that have: (some hypotheses, antennas)
    is_familiar: bool

    @property
    def least_misfit(self) -> float:
        return min(self.misfit.tolist(), default=1.0)


def odds(misfit: Any) -> Any:
    """The power that a pass leaves unexplained, over that which it explains."""
    return misfit / (1 - misfit + 1e-9)


def misfit_of(unexplained: np.ndarray, tested: Any, settings: Settings) -> np.ndarray:
    """Equation (5), from its sums of w[t] (1 - c) and of w[t]."""
    return (unexplained + settings.least_misfit) / (tested + settings.least_misfit)


def best_passes(
    moment: Moment, anchors: Anchors, by_magnitude: bool, known_at: np.ndarray | None = None
) -> Candidates:
    """The `matches` best passes through these anchors, each at its best pace.

    k in (6) is the share of the times `known_at`, by default the leads, at which a pass is known.
    """
    past = moment.past
    leads = moment.leads if known_at is None else known_at
    likenesses = past.memo.correlations if by_magnitude else past.memo.cosines
    tau, pace, misfit, cost = best_paces(
        past, likenesses, anchors, moment.probes, leads, moment.present, moment.settings
    )
    best = largest(-cost, moment.settings.matches)
    best = best[cost[best] < np.inf]
    return Candidates(Passes(tau, pace, anchors.rows).subset(best), misfit[best], cost[best])


def hypotheses(moment: Moment, cosines: Likeness) -> Hypotheses:
    """The `matches` likeliest passes, as they were or with phase offsets."""
    settings = moment.settings
    fitted = moment.fitted
    close = best_passes(moment, with_burst_ends(moment, cosines), by_magnitude=False)
    groups = [close, close]  # the first as they were, and all others with offsets
    is_familiar = min(close.misfit.tolist(), default=1) < settings.least_misfit + FAMILIAR
    if not is_familiar:
        correlations = likeness_to_newest(moment, by_magnitude=True)
        groups.append(best_passes(moment, at_peaks(moment, correlations), by_magnitude=True))

    passes = Passes.joined(*(group.passes for group in groups))
    misfit = np.concatenate([group.misfit for group in groups])
    prior = np.concatenate([group.cost for group in groups]) / odds(misfit)
    tracks = moment.tracks(passes, fitted.times)
    plain = len(close.cost)
    offsets, closeness, is_known = fit_offsets(moment.channels, tracks[plain:], fitted.weights)
    unexplained = (is_known * (1 - closeness)) @ fitted.weights
    tested = is_known @ fitted.weights
    misfit[plain:] = misfit_of(unexplained, tested, settings)
    prior[plain:] *= settings.offset_cost
    weight = (odds(misfit) * prior) ** -settings.selectivity  # (6)
    weight[plain:] *= tested > 0  # without a probe there are no offsets

    kept = largest(weight, min(settings.matches, int(np.count_nonzero(weight))))
    has_offsets = kept >= plain
    return Hypotheses(
        passes=passes.subset(kept),
        misfit=misfit[kept],
        weight=weight[kept] / weight[kept].sum(),
        tracks=tracks[kept],
        has_offsets=has_offsets,
        offsets=offsets[kept[has_offsets] - plain],
        is_familiar=is_familiar,
    )
