"""Global search: ascent on a soft minimum of log gains, sharpened in stages, from many starts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beambook.codebook.lbfgs import maximise
from beambook.codebook.problem import Problem

#: A stage is (sharpness, steps, share of the starts that goes on to the next).
Stage = tuple[float, int, float]


def soft_minimum(values: np.ndarray, sharpness: float) -> tuple[np.ndarray, np.ndarray]:
    """A smooth minimum along the last axis, and its derivative: weights that sum to one."""
    least = values.min(-1, keepdims=True)
    weights = np.exp(np.maximum(sharpness * (least - values), -60))
    total = weights.sum(-1, keepdims=True)
    return (least - np.log(total) / sharpness)[..., 0], weights / total


@dataclass(frozen=True)
class Landscape:
    """The smoothed problem, on batches of beams shaped (starts, beams, dimension)."""

    problem: Problem

    def evaluate(
        self, beams: np.ndarray, sharpness: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Values, gradients and channel weights."""
        rows, (starts, size, dimension) = self.problem.rows, beams.shape
        received = (beams.reshape(-1, dimension) @ rows.T).reshape(starts, size, -1)
        gain = (received.real**2 + received.imag**2).sum(1) + 1e-100
        value, weights = soft_minimum(np.log(gain / self.problem.need), sharpness)
        pull = received.conj() * (2 * weights / gain)[:, None]
        gradient = (pull.reshape(starts * size, -1) @ rows).conj().reshape(beams.shape)
        flat = beams.reshape(starts, -1)
        power = np.vecdot(flat, flat).real
        return value - np.log(power), gradient - beams * (2 / power)[:, None, None], weights

    def climb(self, beams: np.ndarray, stages: Sequence[Stage]) -> np.ndarray:
        """Run the stages. The survivors come back best first."""
        shape = (-1, *beams.shape[1:])
        for sharpness, steps, share in stages:

            def function(
                points: np.ndarray, sharpness: float = sharpness
            ) -> tuple[np.ndarray, np.ndarray]:
                value, gradient, _ = self.evaluate(points.view(complex).reshape(shape), sharpness)
                return value, gradient.reshape(len(points), -1).view(float)

            points = np.ascontiguousarray(beams).reshape(len(beams), -1).view(float)
            points = maximise(function, points, steps, min(0.1, 0.5 / sharpness), 0.003 / sharpness)
            order = np.argsort(-function(points, 4 * sharpness)[0], kind="stable")
            beams = points[order[: int(np.ceil(share * len(order)))]].view(complex).reshape(shape)
        return beams
