"""Limited-memory BFGS on many starting points at once.

SciPy's takes one start per call; in a batch, all starts share each matrix product and the
interpreter's overhead.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

MEMORY = 5

#: Points (starts, n) -> values (starts,) and gradients (starts, n).
Function = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def maximise(
    function: Function, points: np.ndarray, steps: int, first_step: float, enough: float
) -> np.ndarray:
    """Raise `function` from each row of `points`.

    A start whose step is refused tries a shorter one in the next round, so no start waits for
    another. The first step has `first_step` times the point's length. The search ends when no value
    rose by `enough` in five rounds.
    """
    values, gradients = function(points)
    scale = first_step * np.sqrt(
        np.vecdot(points, points) / (np.vecdot(gradients, gradients) + 1e-20)
    )
    length = np.ones(len(points))
    pairs: deque[tuple[np.ndarray, np.ndarray, np.ndarray]] = deque(maxlen=MEMORY)
    earlier = values
    for step in range(1, steps + 1):
        direction = gradients.copy()
        shares = []
        for move, change, inverse in reversed(pairs):
            shares.append(inverse * np.vecdot(move, direction))
            direction -= shares[-1][:, None] * change
        direction *= scale[:, None]
        for (move, change, inverse), share in zip(pairs, reversed(shares), strict=True):
            direction += (share - inverse * np.vecdot(change, direction))[:, None] * move
        move = direction * length[:, None]
        trial = points + move
        reached, slopes = function(trial)
        change = gradients - slopes
        curvature = np.vecdot(move, change)
        usable = curvature > 1e-18
        pairs.append((move, change, usable / np.maximum(curvature, 1e-18)))
        scale = np.where(usable, curvature / (np.vecdot(change, change) + 1e-300), scale)
        accepted = reached >= values
        length = np.where(accepted, np.minimum(3 * length, np.where(usable, 1, 100)), 0.4 * length)
        if accepted.all():
            points, values, gradients = trial, reached, slopes
        else:
            points = np.where(accepted[:, None], trial, points)
            gradients = np.where(accepted[:, None], slopes, gradients)
            values = np.where(accepted, reached, values)
        if step % 5 == 0:
            if (values - earlier).max() < enough and length.min() > 0.1:
                break
            earlier = values
    return points
