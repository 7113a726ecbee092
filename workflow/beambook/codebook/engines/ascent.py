"""Global search: ascent on a soft minimum of log gains, sharpened in stages, from many starts."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from beambook.codebook.engines.lbfgs import maximise
from beambook.codebook.hardware.limits import Limits
from beambook.codebook.problem import Problem

#: A stage is (sharpness, steps, share of the starts that goes on to the next).
Stage = tuple[float, int, float]

#: Gains (starts, channels) and a sharpness -> a value per start, and its derivatives by log gain.
Merit = Callable[[np.ndarray, float], tuple[np.ndarray, np.ndarray]]


def soft_worst(gain: np.ndarray, sharpness: float) -> tuple[np.ndarray, np.ndarray]:
    """A smooth minimum of log gains along the last axis. The derivatives sum to one."""
    values = np.log(gain)
    least = values.min(-1, keepdims=True)
    weights = np.exp(np.maximum(sharpness * (least - values), -60))
    total = weights.sum(-1, keepdims=True)
    return (least - np.log(total) / sharpness)[..., 0], weights / total


@dataclass(frozen=True)
class Landscape:
    """The smoothed problem, on batches of free parameters shaped (starts, beams, dimension).

    Without `limits` the parameters are the beams, which share a total power of one. Gains are per
    unit of the power that a channel can collect: that of all beams, or for "best" of one.
    """

    problem: Problem
    limits: Limits | None = None
    objective: str = "sum"
    merit: Merit = soft_worst

    def at_beams(
        self, beams: np.ndarray, power: np.ndarray | float, sharpness: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Values, gradients by the beams at a fixed `power`, and channel weights."""
        rows, (starts, size, dimension) = self.problem.rows, beams.shape
        flat = beams.reshape(-1, dimension).astype(rows.dtype, copy=False)  # rows may be single
        received = flat.dot(rows.T).astype(complex, copy=False).reshape(starts, size, -1)
        adjoint = received.conj()
        each = (received * adjoint).real + 1e-100
        if self.objective == "sum" or size == 1:
            gain = each[:, 0] if size == 1 else np.add.reduce(each, 1)
            value, weights = self.merit(gain / (self.problem.need * power), sharpness)
            slope = (2 * weights / gain)[:, None]
        else:  # the best beam is the soft worst of the reciprocals
            least, share = soft_worst(1 / each.transpose(0, 2, 1), 2 * sharpness)
            value, weights = self.merit(np.exp(-least) / self.problem.need, sharpness)
            slope = 2 * weights[:, None] * share.transpose(0, 2, 1) / each
        pull = (adjoint * slope).reshape(starts * size, -1).astype(rows.dtype, copy=False)
        return (
            value,
            pull.dot(rows).astype(complex, copy=False).conj().reshape(beams.shape),
            weights,
        )

    def evaluate(
        self, points: np.ndarray, sharpness: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Values, gradients by the parameters, and channel weights."""
        if self.limits is not None:
            beams, back = self.limits.apply(points)
            value, gradient, weights = self.at_beams(beams, points.shape[1], sharpness)
            return value, back(gradient), weights
        flat = points.reshape(len(points), -1)
        power = np.vecdot(flat, flat).real[:, None]
        value, gradient, weights = self.at_beams(points, power, sharpness)
        gradient -= points * (2 * np.add.reduce(weights, 1, keepdims=True) / power)[:, None]
        return value, gradient, weights

    def _flat(
        self, shape: tuple[int, ...], sharpness: float, points: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        value, gradient, _ = self.evaluate(points.view(complex).reshape(shape), sharpness)
        return value, gradient.reshape(len(points), -1).view(float)

    def rise(
        self,
        points: np.ndarray,
        sharpness: float,
        steps: int,
        enough: float = 0.0,
        flat: float = 0.0,
    ) -> np.ndarray:
        """Every start after one stage, in the same order."""
        function = functools.partial(self._flat, points.shape, sharpness)
        real = np.ascontiguousarray(points).reshape(len(points), -1).view(float)
        real = maximise(
            function, real, steps, min(0.1, 0.5 / sharpness), max(enough, 0.003 / sharpness), flat
        )
        return real.view(complex).reshape(points.shape)

    def climb(self, points: np.ndarray, stages: Sequence[Stage], enough: float = 0.0) -> np.ndarray:
        """Run the stages. The survivors come back best first."""
        for sharpness, steps, share in stages:
            points = self.rise(points, sharpness, steps, enough)
            if len(points) > 1:
                order = np.argsort(-self.evaluate(points, 4 * sharpness)[0], kind="stable")
                points = points[order[: int(np.ceil(share * len(order)))]]
        return points
