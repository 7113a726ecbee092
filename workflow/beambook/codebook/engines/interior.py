"""The semidefinite relaxation, by a primal-dual interior-point method.

Primal: minimise trace(X) with u_k X u_k^H - s_k = need_k, X >= 0, s >= 0.
Dual:   maximise need . y with Z = I - sum_k y_k u_k^H u_k >= 0, y >= 0.

The constraints have rank one, so the Newton system is an elementwise product of two K x K
matrices. Directions are those of Helmberg, Kojima and Monteiro, with Mehrotra's corrector.
"""

import numpy as np
from scipy.linalg import lapack

from beambook.codebook.bound import on_simplex, proven_bound
from beambook.codebook.linalg import cholesky, squared_spectral_norm
from beambook.codebook.problem import Problem, Solution

MAX_STEPS = 80


def _step(matrix: np.ndarray, change: np.ndarray, vector: np.ndarray, move: np.ndarray) -> float:
    """A step of at most 1 that keeps the matrix and the vector positive, by trial factorisation."""
    step = 1 / max(1.0, float((-move / vector).max()))
    while step > 1e-8 and cholesky(matrix + step * change) is None:
        step *= 0.85
    return step


def relax(problem: Problem, tolerance: float) -> Solution:
    """Solve to a relative gap of `tolerance`. The beams are a factor of X."""
    rows, need = problem.rows, problem.need
    count, dimension = rows.shape
    adjoint, identity = rows.conj().T, np.eye(dimension, dtype=complex)
    y = np.full(count, 0.7 / squared_spectral_norm(rows))
    x = 2 * identity
    converged = False
    for _ in range(MAX_STEPS):
        z = identity - (adjoint * y) @ rows
        on_x = rows @ x @ adjoint
        slack = np.maximum(on_x.diagonal().real - need, 1e-300)
        gap = np.vdot(x, z).real + slack @ y
        converged = bool(gap <= tolerance * (need @ y))
        factor = cholesky(z)
        if converged or factor is None:
            break
        root = lapack.ztrtri(factor, lower=1)[0]
        inverse = root.conj().T @ root
        right = rows @ inverse
        on_inverse = right @ adjoint
        schur = (on_x * on_inverse.conj()).real
        schur.flat[:: count + 1] = schur.diagonal() * (1 + 1e-13) + slack / y
        system, failed = lapack.dpotrf(schur, lower=1)
        if failed:
            break
        target, extra_x, extra_slack = 0.0, np.zeros_like(x), np.zeros(count)
        for corrector in (False, True):
            pull = need - target * (on_inverse.diagonal().real - 1 / y) - extra_slack
            if corrector:
                pull += np.vecdot(rows, rows @ extra_x).real
            dy = lapack.dpotrs(system, pull, lower=1)[0]
            dz = (adjoint * -dy) @ rows
            turn = dz @ inverse
            dx = target * inverse - x - x @ turn - extra_x
            dx = (dx + dx.conj().T) / 2
            ds = (target - slack * dy) / y - slack - extra_slack
            primal, dual = _step(x, dx, slack, ds), _step(z, dz, y, dy)
            if not corrector:
                left = np.vdot(x + primal * dx, z + dual * dz).real
                left += (slack + primal * ds) @ (y + dual * dy)
                target = max(left / gap, 0.03) ** 2 * gap / (count + dimension)
                extra_x, extra_slack = dx @ turn, ds * dy / y
        x = x + 0.95 * primal * dx
        y = y + 0.95 * dual * dy
    values, vectors = np.linalg.eigh(x)
    kept = values > 1e-8 * values[-1]
    beams = vectors[:, kept] * np.sqrt(values[kept])
    weights = on_simplex(y * need)
    gain = float(problem.gains(beams).min())
    return Solution(beams, gain, weights, proven_bound(problem, weights), converged)
