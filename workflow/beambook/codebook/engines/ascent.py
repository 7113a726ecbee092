"""Global search: ascent on a soft minimum of log gains, sharpened in stages, from many starts.

The objective is equation (6) of docs/method.md, and (7) keeps the beams within their limits.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from beambook.codebook.engines._ascent import Ascent, SoftMinimum
from beambook.codebook.hardware.limits import Limits
from beambook.codebook.problem import Problem

#: A stage is (sharpness, steps, share of the starts that goes on to the next).
Stage = tuple[int, int, float]
SETTLED = 0.003  # a rise of log gain, times the sharpness, that is not worth more steps
RANKING = 4  # times a stage's sharpness, at which its starts are compared: nearer the true minimum
POLISH_SHARPNESS, POLISH_STEPS = 250, 300  # sharper minima take ever more steps to climb
POLISHED = 5e-5  # a rise of log gain that ends a round of polishing: 0.0002 dB
CARRIED = 0.3  # of a prior, into the next: an entry that loses its weight at once is left behind
LEAST_PRIOR, LEAST_WEIGHT = 1e-6, 1e-7  # no entry is ever lost; and less is left out of a bound


class Expectation(NamedTuple):
    """The expected log of the worst gain, over futures that each pass some of the entries."""

    cover: np.ndarray  # (futures, entries): one where a future passes an entry
    chance: np.ndarray  # of each future
    floor: float = 0.0  # added to every gain


class Interference(NamedTuple):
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
class SmoothGain:
    """The smoothed problem, on batches of free parameters shaped (starts, beams, dimension).

    Without `limits` the parameters are the beams, which share a total power of one. Gains are per
    unit of the power that a channel can collect: that of all beams, or for "best" of one.
    """

    problem: Problem
    limits: Limits | None = None
    objective: str = "sum"
    expectation: Expectation | None = None  # by default, the soft minimum over all entries
    interference: Interference | None = None  # makes the gain an SINR
    _by_size: dict[int, Ascent] = field(default_factory=dict, init=False)

    @cached_property
    def soft_minimum(self) -> SoftMinimum:
        one_future = Expectation(np.ones((1, len(self.problem))), np.ones(1))
        return SoftMinimum(*self.expectation or one_future)

    def _compiled(self, size: int) -> Ascent:
        if size not in self._by_size:
            self._by_size[size] = Ascent(self, size)
        return self._by_size[size]

    def evaluate(self, points: np.ndarray, sharpness: int) -> Evaluation:
        points = np.array(points, complex, order="C")
        return Evaluation(*self._compiled(points.shape[1]).evaluate(points, sharpness))

    def pull(self, beams: np.ndarray, chance: np.ndarray) -> int:
        """Move `beams` of power one, in place, towards the largest mean log gain of the entries.

        They become the sum of what each entry receives, matched, times its `chance` over its gain
        plus the mean gain. Limits are ignored. It returns the entry with the largest such factor.
        """
        return int(self._compiled(len(beams)).pull(beams[None], chance))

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
        self._compiled(points.shape[1]).rise(points, sharpness, steps, enough, flat)
        return points

    def climb(self, points: np.ndarray, stages: Sequence[Stage], enough: float = 0.0) -> np.ndarray:
        """Run the stages. The survivors come back best first."""
        for sharpness, steps, share in stages:
            points = self.rise(points, sharpness, steps, max(enough, SETTLED / sharpness))
            if len(points) > 1:
                order = np.argsort(
                    -self.evaluate(points, RANKING * sharpness).values, kind="stable"
                )
                points = points[order[: int(np.ceil(share * len(order)))]]
        return points

    def polish(
        self, point: np.ndarray, rounds: int, enough: float = POLISHED
    ) -> tuple[np.ndarray, np.ndarray]:
        """Near a peak of the true minimum, and the weights there.

        A sharper soft minimum would be ever harder to climb. So, as in the method of multipliers,
        each round's weights are the next one's prior.
        """
        prior = np.ones((1, len(self.problem)))
        smooth, points = replace(self, expectation=Expectation(prior, np.ones(1))), point[None]
        for _ in range(rounds):
            points = smooth.rise(points, POLISH_SHARPNESS, POLISH_STEPS, enough)
            weights = smooth.evaluate(points, POLISH_SHARPNESS).weights[0]
            prior[0] = weights + CARRIED * prior[0] / prior.sum() + LEAST_PRIOR / len(weights)
        return points[0], weights * (weights > LEAST_WEIGHT)
