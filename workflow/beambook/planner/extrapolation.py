"""Futures that are not rows of the history."""

import numpy as np
from scipy.linalg import lapack

from beambook.planner.history import Past

FITTED_ON = 4  # recent estimates
RIDGE = 0.01
MOST_STEPS = 16


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.sqrt(np.vecdot(rows, rows).real + 1e-20)[..., None]


def _aligned(rows: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Each snapshot has a common phase of its own; take that of the reference."""
    overlap = np.vecdot(rows, reference)
    return rows * (overlap / (np.abs(overlap) + 1e-20))[..., None]


def _moments(span: float, interval: float) -> np.ndarray:
    steps = int(min(max(round(span / interval), 1), MOST_STEPS))
    return np.arange(1, steps + 1) * (span / steps)


def _nearest(past: Past, times: np.ndarray) -> np.ndarray:
    after = np.minimum(past.clock.searchsorted(times), len(past) - 1)
    before = np.maximum(after - 1, 0)
    return np.where(past.clock[after] - times <= times - past.clock[before], after, before)


def fitted(
    past: Past,
    anchor: np.ndarray,
    speed: np.ndarray,
    weight: np.ndarray,
    span: float,
    interval: float,
) -> tuple[np.ndarray, float]:
    """The future of the mix of matches that best explains the latest estimates, and its fit.

    Earlier passes lie to the left and right of this one, and a mix lies between them.
    """
    count = min(FITTED_ON, len(past) - int(past.edges(-1)[0]))
    offsets = np.concatenate([past.clock[-count:] - past.clock[-1], _moments(span, interval)])
    low, high = past.edges(anchor)
    index = _nearest(past, past.clock[anchor, None] + speed[:, None] * offsets)
    passes = past.rows[np.minimum(np.maximum(index, low[:, None]), high[:, None])]
    passes = _aligned(passes, passes[0]).reshape(len(anchor), -1)
    share = (weight / weight.sum()).astype(np.float32)
    mean, known = share @ passes, count * past.rows.shape[1]
    deviations = (passes - mean) * np.sqrt(share)[:, None]
    latest = _aligned(past.rows[-count:], mean[:known].reshape(count, -1))
    emphasis = np.repeat(0.6 ** np.arange(count, dtype=np.float32)[::-1], past.rows.shape[1])
    seen = deviations[:, :known]
    adjoint = seen.conj() * emphasis
    system = adjoint @ seen.T
    system.flat[:: len(system) + 1] += RIDGE * system.trace().real + 1e-9
    mix = lapack.cposv(system, adjoint @ (latest.ravel() - mean[:known]))[1]
    track = _unit((mean + mix @ deviations).reshape(len(offsets), -1))
    return track[count:], float(np.abs(np.vdot(track[count - 1], latest[-1])) ** 2)


def drifting(past: Past, span: float, interval: float) -> np.ndarray:
    """Each antenna's phase goes on turning as it did, as on a straight line in free space."""
    index = _nearest(past, past.clock[-1] - _moments(span, interval))
    newest, earlier = past.rows[-1], past.rows[np.maximum(index, past.edges(-1)[0])]
    turn = newest * _aligned(earlier, newest).conj()
    turn += 0.3 * np.abs(turn).mean() + 1e-20  # the phase of a weak antenna is mostly noise
    return _unit(newest * turn / (np.abs(turn) + 1e-30))
