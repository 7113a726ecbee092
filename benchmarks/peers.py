"""Other ways to solve the problem. Each turns channels and a size into a codebook, P = 1."""

import warnings
from collections.abc import Sequence

import cvxpy as cp
import numpy as np
from scipy.optimize import minimize

from beambook import sinr
from beambook.codebook.linalg import Span, gaussian, top_eigenvectors
from beambook.codebook.problem import spread_power
from beambook.norms import unit_entries

DRAWS = 500


def unit(channels: np.ndarray) -> np.ndarray:
    return unit_entries(channels, "channels")[0][:, 0]


def _solve(program: cp.Problem) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        program.solve(solver="CLARABEL", max_threads=1)


def as_printed(
    channels: np.ndarray,
    size: int,
    start: np.ndarray | None = None,
    steps: int = 100,
    seed: int = 0,
) -> np.ndarray:
    """Algorithm 1 in all M dimensions, from a random start, until it gains less than 0.1%."""
    entries = unit_entries(channels, "channels")[0].conj()
    adjoint = entries.reshape(-1, entries.shape[2])
    beams = (
        gaussian(np.random.default_rng(seed), adjoint.shape[1], size) if start is None else start
    )
    beams, gain = beams / np.linalg.norm(beams, axis=0), 0.0
    for _ in range(steps):
        received = adjoint @ beams
        new, least = cp.Variable(beams.shape, complex=True), cp.Variable()
        tangents = 2 * cp.real(cp.multiply(received.conj(), adjoint @ new)) - np.abs(received) ** 2
        each = cp.sum(cp.reshape(tangents, (len(entries), -1), order="C"), axis=1)
        _solve(cp.Problem(cp.Maximize(least), [each >= least, cp.norm(new, axis=0) <= 1]))
        beams, earlier, gain = np.asarray(new.value), gain, float(np.asarray(least.value))
        if gain <= earlier * 1.001:
            break
    return beams


def several_by_tangents(lists: Sequence[np.ndarray], snr_db: float, seed: int = 0) -> np.ndarray:
    """The same loop for several devices: each signal over the SINR is replaced by its tangent.

    It starts near each list's eigenbeam. The channels are single rows.
    """
    adjoints = [unit(each).conj() * 10 ** (snr_db / 20) for each in lists]
    rng = np.random.default_rng(seed)
    beams = np.hstack([top_eigenvectors(each.conj().T @ each, 1) for each in adjoints])
    beams += 0.1 * (1 + seed) * gaussian(rng, *beams.shape) / np.sqrt(len(beams))
    beams /= np.linalg.norm(beams)
    level = float(sinr(lists, beams, snr_db=snr_db).min())
    for _ in range(100):
        new, rise = cp.Variable(beams.shape, complex=True), cp.Variable()
        limits = [cp.sum_squares(new) <= 1]
        for device, adjoint in enumerate(adjoints):
            own, others = adjoint @ beams[:, device], np.delete(np.arange(len(lists)), device)
            signal = (
                2 * cp.real(cp.multiply(own.conj(), adjoint @ new[:, device]))
                - rise * np.abs(own) ** 2
            )
            limits.append(
                cp.sum(cp.square(cp.abs(adjoint @ new[:, others])), axis=1) + 1 <= signal / level
            )
        _solve(cp.Problem(cp.Maximize(rise), limits))
        beams = np.asarray(new.value) / np.linalg.norm(np.asarray(new.value))
        earlier, level = level, float(sinr(lists, beams, snr_db=snr_db).min())
        if level <= earlier * 1.001:
            break
    return beams


def slsqp(channels: np.ndarray, size: int) -> np.ndarray:
    """In the span, with exact gradients, one joint power limit, and a start near the eigenbeams.

    It stops as early as keeps it within a few hundredths of a dB.
    """
    span = Span.of(unit(channels))
    rows, rank = span.rows, min(size, span.rows.shape[1])
    shape = (rows.shape[1], rank)
    start = top_eigenvectors(rows.conj().T @ rows, rank) + 0.05 * gaussian(
        np.random.default_rng(0), *shape
    ) / np.sqrt(shape[0])
    start /= np.linalg.norm(start)

    def constraints(x: np.ndarray) -> np.ndarray:
        received = rows @ x[:-1].view(complex).reshape(shape)
        return np.append(np.vecdot(received, received).real - x[-1], 1 - x[:-1] @ x[:-1])

    def jacobian(x: np.ndarray) -> np.ndarray:
        received = rows @ x[:-1].view(complex).reshape(shape)
        slopes = np.zeros((len(rows) + 1, len(x)))
        slopes[:-1, :-1] = (
            (2 * rows.conj()[:, :, None] * received[:, None]).reshape(len(rows), -1).view(float)
        )
        slopes[:-1, -1], slopes[-1, :-1] = -1, -2 * x[:-1]
        return slopes

    x = np.append(start.ravel().view(float), 0.0)
    x[-1], gradient = constraints(x)[:-1].min(), -np.eye(len(x))[-1]
    limits = {"type": "ineq", "fun": constraints, "jac": jacobian}
    for tolerance in (1e-4, 1e-7):  # it is absolute, so a small gain needs the finer one
        options = {"ftol": tolerance, "maxiter": 500}
        x = minimize(
            lambda x: -x[-1],
            x,
            jac=lambda x: gradient,
            method="SLSQP",
            constraints=limits,
            options=options,
        ).x
        if x[-1] > 0.02:
            break
    return spread_power(span.lift(x[:-1].view(complex).reshape(shape)), size).conj()


def slsqp_two_directions(channels: np.ndarray, size: int) -> np.ndarray:
    """Like the fast engine, it counts on few directions, spread over the beams, being enough."""
    return spread_power(slsqp(channels, min(size, 2)), size)


def relaxation(channels: np.ndarray, size: int) -> np.ndarray:
    """The relaxation in the span by SCS, then the best of its eigenvectors and Gaussian draws."""
    span = Span.of(unit(channels), residual=1e-4)
    rows, dimension = span.rows, span.rows.shape[1]
    matrix, least = cp.Variable((dimension, dimension), hermitian=True), cp.Variable()
    gains = cp.real(cp.sum(cp.multiply(rows @ matrix, rows.conj()), axis=1))
    program = cp.Problem(
        cp.Maximize(least), [matrix >> 0, cp.real(cp.trace(matrix)) == 1, gains >= least]
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        program.solve(solver="SCS", eps=1e-4)
    values, vectors = np.linalg.eigh(np.asarray(matrix.value))
    root, rank = vectors * np.sqrt(np.maximum(values, 0)), min(size, dimension)
    draws = np.concatenate(
        [root[None, :, -rank:], root @ gaussian(np.random.default_rng(0), DRAWS, dimension, rank)]
    )
    worst = (np.abs(rows @ draws) ** 2).sum(axis=2).min(axis=1) / (np.abs(draws) ** 2).sum(
        axis=(1, 2)
    )
    return spread_power(span.lift(draws[worst.argmax()]), size).conj()
