"""Which earlier passes the device may be repeating: equations (5) to (7) of docs/planner.md."""

from typing import NamedTuple, Self

import numpy as np

from beambook.planner._passes import best_paces, fit_offsets, peaks
from beambook.planner.moment import Moment, Passes


class Likeness(NamedTuple):
    """How like the newest probe some earlier rows are."""

    rows: np.ndarray  # in rising order
    values: np.ndarray

    def peaks(self, count: int) -> np.ndarray:
        return self.rows[peaks(self.values, count)]


class Candidates(NamedTuple):
    """Passes that have been tested on the probes."""

    passes: Passes
    misfit: np.ndarray  # m in (5)
    cost: np.ndarray  # the bracket in (6)

    def subset(self, which: np.ndarray) -> Self:
        return self._make([self.passes.subset(which), self.misfit[which], self.cost[which]])


class Hypotheses(NamedTuple):
    passes: Passes
    misfit: np.ndarray  # m in (5)
    weight: np.ndarray  # pi in (6)
    tracks: np.ndarray  # theta * a[t] at the fitted probes: (hypotheses, probes, rows, antennas)
    offsets: np.ndarray  # theta in (7): (hypotheses, antennas), and one for a pass without them
    has_offsets: np.ndarray


def odds(misfit: np.ndarray) -> np.ndarray:
    """The power that a pass leaves unexplained, over that which it explains."""
    return misfit / (1 - misfit + 1e-9)


def largest(values: np.ndarray, count: int) -> np.ndarray:
    return (-values).argsort(kind="stable")[:count]


def likeness_to_newest(moment: Moment, by_magnitude: bool) -> Likeness:
    """Of the rows that are so old that the history goes on from them to the first lead."""
    past = moment.past
    newest = moment.probes.rows[0]
    end = int(past.clock[:newest].searchsorted(moment.now - moment.leads[0] * moment.tick))
    first = max(0, end - moment.settings.searched)
    rows = np.arange(first, end)
    if first > 0 and not by_magnitude:
        rows = np.concatenate([past.memo.index.near(past, newest, first), rows])
    return Likeness(rows, past.likeness(newest, rows, by_magnitude))


def best_passes(moment: Moment, anchors: np.ndarray, by_magnitude: bool) -> Candidates:
    """The `matches` best passes that go through these rows at the time of the newest probe."""
    past = moment.past
    likenesses = past.memo.correlations if by_magnitude else past.memo.cosines
    anchor_times = np.full(len(anchors), moment.probes.times[0])
    pace, misfit, cost = best_paces(
        past,
        likenesses,
        anchors,
        anchor_times,
        moment.probes,
        moment.leads,
        moment.present,
        moment.settings,
    )
    tau = past.clock[anchors] - pace * (anchor_times * moment.tick)
    best = largest(-cost, moment.settings.matches)
    return Candidates(Passes(tau, pace, anchors), misfit, cost).subset(best[cost[best] < np.inf])


def hypotheses(moment: Moment, cosines: Likeness) -> Hypotheses:
    """The best passes by closeness; and then these and the best by magnitudes, with offsets."""
    settings = moment.settings
    correlations = likeness_to_newest(moment, by_magnitude=True)
    close = best_passes(moment, cosines.peaks(settings.anchors), by_magnitude=False)
    alike = best_passes(moment, correlations.peaks(settings.anchors), by_magnitude=True)
    passes = Passes.joined(close.passes, close.passes, alike.passes)
    misfit = np.concatenate([close.misfit, close.misfit, alike.misfit])
    prior = np.concatenate([close.cost, close.cost, alike.cost]) / odds(misfit)
    tracks = moment.tracks(passes, moment.fitted.times)

    turned = slice(len(close.cost), None)
    has_offsets = np.arange(len(misfit)) >= turned.start
    offsets = np.ones((len(misfit), tracks.shape[3]), np.complex64)
    offsets[turned], closeness = fit_offsets(moment.channels, tracks[turned], moment.fitted.weights)
    is_known = moment.rows_on(passes, moment.fitted.times)[turned] >= 0
    unexplained = (is_known * (1 - closeness)) @ moment.fitted.weights
    tested = is_known @ moment.fitted.weights
    misfit[turned] = (unexplained + settings.least_misfit) / (tested + settings.least_misfit)  # (5)
    prior[turned] *= settings.offset_cost

    weight = (odds(misfit) * prior) ** -settings.selectivity  # (6)
    return Hypotheses(passes, misfit, weight / weight.sum(), tracks, offsets, has_offsets)
