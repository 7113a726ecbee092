"""Non-negative quadratic programs, warm-started from a guess of which variables are positive."""

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import nnls

PIVOTS = 10
LIKE = 0.95


def _by_least_squares(matrix: np.ndarray, levels: np.ndarray) -> np.ndarray | None:
    factor, failed = lapack.dpotrf(matrix)
    if failed:
        return None
    try:
        target = lapack.dtrtrs(factor, levels, trans=1)[0]
        return nnls(factor, target, maxiter=10 * len(levels) + 50)[0]
    except RuntimeError:
        return None


def nonnegative_qp(
    matrix: np.ndarray, levels: np.ndarray, guess: np.ndarray, slack: np.ndarray, cold: bool
) -> tuple[np.ndarray, np.ndarray] | None:
    """Minimise x S x / 2 - levels x over x >= 0, until S x >= levels - slack.

    Returns the indices of the positive variables and their values, or None on a numerical failure.
    A good `guess` of the indices needs one or two linear solves. A poor or `cold` one goes to
    Lawson and Hanson's method, on a working set.
    """
    enough = levels - slack
    free, seen = guess, np.zeros(len(levels), dtype=bool)
    seen[guess] = True
    for _ in range(0 if cold else PIVOTS):
        block = matrix.take(free, 0)
        _, values, failed = lapack.dposv(block.take(free, 1), levels[free])
        if failed:
            break
        if values[values.argmin()] <= 0:
            free = free[values > 0]
            if len(free) == 0:
                break
            continue
        short = enough - values.dot(block)
        short[free] = 0
        violated = (short > 0).nonzero()[0]
        if len(violated) == 0:
            return free, values
        seen[violated] = True
        if len(violated) > 1:  # take the worst of each bunch of like constraints; all overshoot
            overlap, short = matrix.take(violated, 0).take(violated, 1), short[violated]
            rivals = (overlap > LIKE * overlap.diagonal()) * short
            violated = violated[short[rivals.argmax(1)] <= short]
        free = np.concatenate([free, violated])
    while True:
        free = seen.nonzero()[0]
        whole = len(free) == len(levels)
        block = matrix if whole else matrix.take(free, 0).take(free, 1)
        values = _by_least_squares(block, levels[free])
        if values is None or len(positive := values.nonzero()[0]) == 0:
            return None
        free, values = free[positive], values[positive]
        if whole or not (missed := (values.dot(matrix[free]) < enough) & ~seen).any():
            return free, values
        seen |= missed
