"""Global search: ascent on a soft minimum of log gains, sharpened in stages, from many starts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from beambook.codebook.hardware.limits import Limits
from beambook.codebook.problem import Problem
from beambook.kernels import kernel

#: A stage is (sharpness, steps, share of the starts that goes on to the next).
Stage = tuple[int, int, float]
SETTLED = 0.003  # a rise of log gain, times the sharpness, that is not worth more steps
POLISH_SHARPNESS, POLISH_STEPS = 250, 300
CARRIED = 0.3  # of a prior, into the next: an entry that loses its weight at once is left behind
OBJECTIVES = ("sum", "best", "sinr")


class Merit(NamedTuple):
    """The expected log of the worst gain, over futures that each pass some of the entries."""

    cover: np.ndarray  # (futures, entries): one where a future passes an entry
    chance: np.ndarray  # of each future
    floor: float = 0.0  # added to every gain

    @classmethod
    def worst_of(cls, count: int) -> "Merit":
        return cls(np.ones((1, count)), np.ones(1))


class Sharing(NamedTuple):
    """Beam l is meant for device l % devices, and disturbs the others. `need` is then the noise."""

    owner: np.ndarray  # the device of each entry
    devices: int
    metric: np.ndarray  # the power that a unit of each coordinate costs


class Evaluation(NamedTuple):
    values: np.ndarray  # (starts,)
    gradients: np.ndarray  # by the parameters
    weights: np.ndarray  # (starts, entries): the derivatives by log gain
    beams: np.ndarray  # under the limits


@dataclass(frozen=True)
class Landscape:
    """The smoothed problem, on batches of free parameters shaped (starts, beams, dimension).

    Without `limits` the parameters are the beams, which share a total power of one. Gains are per
    unit of the power that a channel can collect: that of all beams, or for "best" of one.
    """

    problem: Problem
    limits: Limits | None = None
    objective: str = "sum"
    merit: Merit | None = None  # by default, the soft minimum over all entries
    sharing: Sharing | None = None  # with the objective "sinr"

    @cached_property
    def _merit(self) -> tuple[Any, ...]:
        cover, chance, floor = self.merit or Merit.worst_of(len(self.problem))
        return cover, chance, len(chance), floor

    @cached_property
    def _arguments(self) -> tuple[Any, ...]:
        entries, limits = np.ascontiguousarray(self.problem.entries, np.complex64), self.limits
        caps = limits and (
            limits.group,
            limits.radius,
            len(limits.radius),
            limits.exact,
            limits.shared,
        )
        return (
            *(entries, self.problem.need, *entries.shape, OBJECTIVES.index(self.objective)),
            *(self.sharing or (None, 1, None)),
            *self._merit,
            *(caps or (None, None, 0, 0, 0)),
        )

    def _run(self, points: np.ndarray, *stage: float) -> Evaluation:
        starts, size, _ = points.shape
        gradients, beams = np.empty((2, *points.shape), complex)
        found = Evaluation(
            np.empty(starts), gradients, np.empty((starts, len(self.problem))), beams
        )
        kernel("ascend")(*self._arguments, points, starts, size, *stage, *found)
        return found

    def evaluate(self, points: np.ndarray, sharpness: int) -> Evaluation:
        return self._run(np.ascontiguousarray(points, complex), sharpness, 0, 0, 0)

    def merits(self, gains: np.ndarray, sharpness: int) -> np.ndarray:
        """The value of each row of `gains` (batch, entries)."""
        values = np.empty(len(gains))
        kernel("merits")(np.ascontiguousarray(gains), *gains.shape, *self._merit, sharpness, values)
        return values

    def rise(
        self,
        points: np.ndarray,
        sharpness: int,
        steps: int,
        enough: float,
        flat: float = 0.0,
    ) -> np.ndarray:
        """Every start after one stage, in the same order.

        A start ends when its value rose by less than `enough` in five steps, or when its gradient
        times its length is below `flat`.
        """
        points = np.array(points, complex, order="C")
        self._run(points, sharpness, steps, enough, flat)
        return points

    def climb(self, points: np.ndarray, stages: Sequence[Stage], enough: float = 0.0) -> np.ndarray:
        """Run the stages. The survivors come back best first."""
        for sharpness, steps, share in stages:
            points = self.rise(points, sharpness, steps, max(enough, SETTLED / sharpness))
            if len(points) > 1:
                order = np.argsort(-self.evaluate(points, 4 * sharpness).values, kind="stable")
                points = points[order[: int(np.ceil(share * len(order)))]]
        return points

    def polish(
        self, point: np.ndarray, rounds: int, enough: float = 5e-5
    ) -> tuple[np.ndarray, np.ndarray]:
        """Near a peak of the true minimum, and the weights there.

        A sharper soft minimum would be ever harder to climb. So, as in the method of multipliers,
        each round's weights are the next one's prior.
        """
        prior = np.ones((1, len(self.problem)))
        landscape, points = replace(self, merit=Merit(prior, np.ones(1))), point[None]
        for _ in range(rounds):
            points = landscape.rise(points, POLISH_SHARPNESS, POLISH_STEPS, enough)
            weights = landscape.evaluate(points, POLISH_SHARPNESS).weights[0]
            prior[0] = weights + CARRIED * prior[0] / prior.sum() + 1e-6 / len(weights)
        return points[0], weights * (weights > 1e-7)
