"""The channel as a linear combination of passes: equation (8) of docs/planner.md."""

from typing import NamedTuple

import numpy as np

from beambook.planner._passes import posterior_means, weighted_gram
from beambook.planner.hypotheses import Hypotheses
from beambook.planner.moment import Moment, Passes


class Regressors(NamedTuple):
    """A group of the a_j."""

    fitted: np.ndarray  # a_j[t] at the fitted probes: (regressors, probes, rows, antennas)
    ahead: np.ndarray  # a_j[d] at the leads: (regressors, leads, rows, antennas)
    variance: np.ndarray  # g_j, or zero at a lead where a_j is not known: (regressors, leads)


def _of_hypotheses(
    moment: Moment, likely: Hypotheses, ahead: np.ndarray, is_known: np.ndarray
) -> Regressors:
    root = np.sqrt(likely.weight)
    variance = is_known * (root / root.sum())[:, None]
    if moment.channels.shape[1] == 1:
        return Regressors(likely.tracks, ahead, variance)
    # Each row of a band has a phase of its own on each pass.
    overlaps = moment.fitted.weights @ np.vecdot(likely.tracks, moment.channels)
    turns = np.exp(1j * np.angle(overlaps)).astype(np.complex64)[:, None, :, None]
    return Regressors(likely.tracks * turns, ahead * turns, variance)


def _of_trail(moment: Moment) -> Regressors:
    """The device's own way here, as passes that lag behind it by a lead or more. Longest first."""
    beyond = moment.reach + np.arange(1, len(moment.fitted.rows))
    lags = np.concatenate([moment.leads, beyond])[::-1] - moment.probes.times[0]
    anchors = moment.probes.rows[:1].repeat(len(lags))
    trail = Passes(moment.now - lags * moment.tick, np.ones(len(lags)), anchors)
    is_known = moment.rows_on(trail, moment.leads) >= 0
    fitted = moment.tracks(trail, moment.fitted.times)
    return Regressors(fitted, moment.tracks(trail, moment.leads), is_known / len(lags))


def blend(
    moment: Moment, likely: Hypotheses, ahead: np.ndarray, is_known: np.ndarray
) -> np.ndarray:
    """The posterior mean of u[d], as (leads, rows, antennas).

    `ahead` holds the hypotheses at the leads, and `is_known` says at which they are known.
    """
    groups = [_of_hypotheses(moment, likely, ahead, is_known)]
    if not likely.is_familiar:
        groups.append(_of_trail(moment))
    fitted = [group.fitted for group in groups]
    gram = weighted_gram([*fitted, moment.channels[None]], moment.fitted.weights)  # u comes last
    variance = np.concatenate([group.variance for group in groups])
    noise_variance = moment.settings.noise * likely.least_misfit
    b = posterior_means(gram[:-1, :-1], gram[-1, :-1].conj(), variance.T / noise_variance)

    leads, rows, antennas = ahead.shape[1:]
    mean = np.zeros((leads, 1, rows * antennas), np.complex64)
    first = 0
    for group in groups:
        count = len(group.ahead)
        a = group.ahead.reshape(count, leads, rows * antennas).swapaxes(0, 1)
        mean += b[:, None, first : first + count] @ a
        first += count
    return mean.reshape(leads, rows, antennas)
