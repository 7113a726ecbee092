"""The channel as a linear combination of passes: equation (8) of docs/planner.md."""

import numpy as np
from scipy.linalg import blas

from beambook.planner._passes import posterior_means
from beambook.planner.moment import Moment, Passes


def trail(moment: Moment) -> Passes:
    """The device's own way here, as passes that lag behind it by a lead or more. Longest first."""
    beyond = moment.reach + np.arange(1, len(moment.fitted.rows))
    lags = np.concatenate([moment.leads, beyond])[::-1] - moment.probes.times[0]
    anchors = np.full(len(lags), moment.probes.rows[0])
    return Passes(moment.now - lags * moment.tick, np.ones(len(lags)), anchors)


def blend(
    moment: Moment,
    tracks: np.ndarray,
    ahead: np.ndarray,
    is_known: np.ndarray,
    weight: np.ndarray,
    least_misfit: float,
) -> np.ndarray:
    """The posterior mean of u[d], as (leads, rows, antennas).

    `tracks` and `ahead` hold the hypotheses at the fitted probes and at the leads, and `is_known`
    says at which leads they are known.
    """
    fitted = moment.fitted
    count = len(weight)
    lagging = trail(moment)
    lags = len(lagging.pace)

    # Each regressor a_j, and last u itself, as one vector over the probes and the antennas.
    regressors = np.empty((count + lags + 1, *moment.channels.shape), np.complex64)
    regressors[:count] = tracks
    moment.tracks(lagging, fitted.times, into=regressors[count:-1])
    regressors[-1] = moment.channels
    if moment.channels.shape[1] > 1:  # each row of a band has a phase of its own on each pass
        turns = np.exp(1j * np.angle(fitted.weights @ np.vecdot(tracks, moment.channels)))
        turns = turns.astype(np.complex64)[:, None, :, None]
        regressors[:count] *= turns
        ahead = ahead * turns
    regressors.view(np.float32)[...] *= np.sqrt(fitted.weights, dtype=np.float32)[:, None, None]
    gram = blas.cherk(1.0, regressors.reshape(len(regressors), -1).T, trans=2, lower=1)

    root = np.sqrt(weight)
    variance = np.concatenate([root / root.sum(), np.full(lags, 1 / lags)])  # g_j
    noise_variance = moment.settings.noise * least_misfit
    is_known = np.concatenate([is_known, moment.rows_on(lagging, moment.leads) >= 0])
    b = posterior_means(
        gram[:-1, :-1], gram[-1, :-1].conj(), is_known.T * variance / noise_variance
    )

    mean = _mixed(b[:, :count], ahead) + _mixed(b[:, count:], moment.tracks(lagging, moment.leads))
    return mean.reshape(len(moment.leads), *moment.channels.shape[1:])


def _mixed(b: np.ndarray, ahead: np.ndarray) -> np.ndarray:
    """For each lead d, the sum over j of b[d, j] a_j[d]."""
    count, leads, rows, antennas = ahead.shape
    return b[:, None] @ ahead.reshape(count, leads, rows * antennas).swapaxes(0, 1)
