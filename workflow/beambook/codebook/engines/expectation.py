"""Beams with the largest expected log of the worst gain, over futures that each have a chance.

That is equation (10) of docs/planner.md, smoothed as (6) of docs/method.md.
"""

from collections.abc import Sequence

import numpy as np

from beambook.codebook.baselines import cluster_beams
from beambook.codebook.engines.ascent import SETTLED, Expectation, SmoothGain
from beambook.codebook.hardware import discrete
from beambook.codebook.hardware.criterion import Criterion
from beambook.codebook.linalg import dominant_directions, leading
from beambook.codebook.problem import Problem, spread_power

SHARPNESS = 18  # of the soft minimum along a future
STEPS = 100  # of the ascent, at most
FLAT = 0.1  # a relative gradient at which the expected gain is within about 0.01 dB of its peak
FREE_RANK = 3  # beams that share their power freely gain nothing from more directions than this
WARM_UP = 3  # steps towards the largest mean log gain, from which the ascent starts
LIMITED_STAGES = ((6, 50, 1), (SHARPNESS, 25, 1))  # limits add local optima, so begin softer
MOVES = 20  # of single quantised phases; the futures are too uncertain for more to matter
JOINT_FUTURES = 128  # drawn for several devices


def joint(expectations: Sequence[Expectation], rng: np.random.Generator) -> Expectation:
    """Devices move independently, so their futures are paired at random, each by its chance."""
    levels = (np.arange(JOINT_FUTURES) + 0.5) / JOINT_FUTURES
    covers = [
        m.cover[rng.permutation(m.chance.cumsum().searchsorted(levels))] for m in expectations
    ]
    return Expectation(
        np.hstack(covers), np.full(JOINT_FUTURES, 1 / JOINT_FUTURES), expectations[0].floor
    )


def _start(smooth: SmoothGain, chance: np.ndarray, size: int) -> np.ndarray:
    """(beams, antennas), given the `chance` of each entry."""
    entries = smooth.problem.entries
    if smooth.objective == "best" and size > 1:
        likely = entries[np.argsort(-chance)[: max(size, len(entries) // 2)]]
        return cluster_beams(likely.astype(complex), size, np.random.default_rng(0)).T

    def matched(entry: int) -> np.ndarray:
        rows = entries[entry] if entries.shape[1] == 1 else leading(entries[entry, None])
        return rows[0].conj()

    beams = np.zeros((size, entries.shape[2]), complex)
    beams[0] = matched(int(chance.argmax()))
    for step in range(1, max(WARM_UP, size) + 1):
        neediest = smooth.pull(beams, chance)
        if step < size:
            beams[step] = matched(neediest) / 2
    return beams


def _without_outliers(
    problem: Problem, expectation: Expectation, criterion: Criterion, size: int
) -> Expectation:
    """In each future, give up the entries that the dominant directions of all serve worst."""
    likely = problem.entries * np.sqrt(expectation.chance @ expectation.cover)[:, None, None]
    gains = problem.gains(dominant_directions(likely.reshape(-1, likely.shape[2]), size))
    order, cover = np.argsort(gains), expectation.cover.copy()
    counts = [[criterion.given_up(int(count))] for count in cover.sum(axis=1)]
    cover[:, order] *= cover[:, order].cumsum(axis=1) > counts
    return expectation._replace(cover=cover)


def maximise(
    problem: Problem, expectation: Expectation, criterion: Criterion, size: int
) -> np.ndarray:
    """Allowed beams (antennas, size) of power one."""
    if criterion.outliers:
        expectation = _without_outliers(problem, expectation, criterion, size)
    limits, chance = criterion.limits, expectation.chance @ expectation.cover
    smooth = SmoothGain(problem, limits, criterion.objective, expectation)
    if limits is None:
        start = _start(smooth, chance, min(size, FREE_RANK))
        found = smooth.rise(start[None], SHARPNESS, STEPS, SETTLED / SHARPNESS, FLAT)
        return spread_power(found[0].T, size)
    start = _start(smooth, chance, size)
    if criterion.objective == "sum":
        start[1:] += start[:1]
    ends = smooth.climb(limits.unconstrained(start[None]), LIMITED_STAGES)
    beams = smooth.evaluate(ends, 1).beams
    if limits.bits:
        beams = limits.project(discrete.quantise(smooth, limits, beams, (SHARPNESS,), MOVES))
    return beams[0].T
