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


def _alone(
    function: Function,
    points: np.ndarray,
    steps: int,
    first_step: float,
    enough: float,
    flat: float,
) -> np.ndarray:
    """`maximise` for one start, where plain floats take a third of the time of arrays."""
    values, slopes = function(points)
    point, value, gradient = points[0], values[0], slopes[0]
    scale = first_step * (point.dot(point) / (gradient.dot(gradient) + 1e-20)) ** 0.5
    pairs: deque[tuple[np.ndarray, np.ndarray, float]] = deque(maxlen=MEMORY)
    length, earlier = 1.0, value
    for step in range(1, steps + 1):
        direction, shares = gradient, []
        for move, change, inverse in reversed(pairs):
            shares.append(inverse * move.dot(direction))
            direction = direction - shares[-1] * change
        direction = direction * scale
        for move, change, inverse in pairs:
            direction += (shares.pop() - inverse * change.dot(direction)) * move
        move = direction * length
        trial = point + move
        values, slopes = function(trial[None])
        change = gradient - slopes[0]
        if usable := (curvature := move.dot(change)) > 1e-18:
            pairs.append((move, change, 1 / curvature))
            scale = curvature / change.dot(change)
        if values[0] >= value:
            point, value, gradient = trial, values[0], slopes[0]
            if step > 1 and gradient.dot(gradient) * point.dot(point) < flat**2:
                break
            length = min(3 * length, 1 if usable else 100)
        else:
            length *= 0.4
        if step % 5 == 0:
            if value - earlier < enough and length > 0.1:
                break
            earlier = value
    return point[None]


def maximise(
    function: Function,
    points: np.ndarray,
    steps: int,
    first_step: float,
    enough: float,
    flat: float,
) -> np.ndarray:
    """Raise `function` from each row of `points`.

    A start whose step is refused tries a shorter one in the next round, so no start waits for
    another. The first step has `first_step` times the point's length. The search ends when no value
    rose by `enough` in five rounds, or, for a single start, when the gradient
    times the length of the point is below `flat`.
    """
    if len(points) == 1:
        return _alone(function, points, steps, first_step, enough, flat)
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
