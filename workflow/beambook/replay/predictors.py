"""Linear prediction of channels. Rows are evenly spaced in time; a missing one is all zero."""

import numpy as np


def is_heard(rows: np.ndarray) -> np.ndarray:
    return np.asarray(rows.any(axis=1))


def in_phase(rows: np.ndarray, antennas: int) -> np.ndarray:
    """Each run of `antennas` values turned to agree with the one before, undoing its own phase."""
    heard, result = np.flatnonzero(is_heard(rows)), rows.reshape(len(rows), -1, antennas).copy()
    turns = np.angle(np.vecdot(result[heard[1:]], result[heard[:-1]])).cumsum(axis=0)
    result[heard[1:]] *= np.exp(1j * turns)[..., None]
    return result.reshape(rows.shape)


def _ridged(products: np.ndarray, ridge: float) -> np.ndarray:
    level = np.trace(products, axis1=-2, axis2=-1).real / products.shape[-1]
    return products + (ridge * level + 1e-30)[..., None, None] * np.eye(products.shape[-1])


def wiener(
    rows: np.ndarray, leads: np.ndarray, order: int, memory: int, shared: bool, ridge: float
) -> np.ndarray:
    """The rows `leads` steps after the last, each by the filter of least mean square error.

    The correlations are learnt for each antenna, or `shared` by all, from the latest `memory`
    moments whose `order` taps and leads were all heard.
    """
    heard, taps = is_heard(rows), np.arange(order)
    moments = np.arange(order - 1, len(rows) - leads[-1])
    known = heard[moments[:, None] - taps].all(axis=1) & heard[moments[:, None] + leads].all(axis=1)
    moments = moments[known][-memory:, None]
    if len(moments) == 0:
        return rows[-1:]
    before, after = (rows[index].transpose(2, 0, 1) for index in (moments - taps, moments + leads))
    if shared:
        before, after = (each.reshape(1, -1, each.shape[2]) for each in (before, after))
    adjoint = before.conj().transpose(0, 2, 1)
    filters = np.linalg.solve(_ridged(adjoint @ before, ridge), adjoint @ after)
    return (rows[-1 - taps].T[:, None] @ filters)[:, 0].T


def prony(rows: np.ndarray, leads: np.ndarray, order: int, ridge: float) -> np.ndarray:
    """Vector Prony: one recurrence for all antennas, fitted to the latest rows and run forward."""
    unbroken = int(np.append(is_heard(rows[::-1][: 2 * order]), False).argmin())
    order = min(order, unbroken - 1)
    if order < 1:
        return rows[-1:]
    moments = np.arange(len(rows) - unbroken + order, len(rows))
    before = rows[moments[:, None] - np.arange(order, 0, -1)].transpose(0, 2, 1).reshape(-1, order)
    adjoint = before.conj().T
    weights = np.linalg.solve(_ridged(adjoint @ before, ridge), adjoint @ rows[moments].ravel())
    step = np.vstack([np.eye(order)[1:], weights])
    step /= max(1, np.abs(np.linalg.eigvals(step)).max())  # only a scale, against overflow
    return np.array([np.linalg.matrix_power(step, lead)[-1] for lead in leads]) @ rows[-order:]
