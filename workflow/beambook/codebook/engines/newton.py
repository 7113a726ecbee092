"""Local solver: damped Newton steps in the span of the channels, by kernels/newton.c."""

import functools
from dataclasses import replace

import numpy as np

from beambook.codebook.bound import proven_bound
from beambook.codebook.linalg import gaussian
from beambook.codebook.problem import Problem, Solution
from beambook.kernels import kernel

STEPS = 400


@functools.lru_cache(maxsize=8)
def probes(antennas: int) -> np.ndarray:
    """A fixed direction, by which rows can be told apart whatever their order and phases."""
    return gaussian(np.random.default_rng(0), antennas) / np.sqrt(antennas)


def _climb(problem: Problem, start: np.ndarray, rank: int, most: int, tolerance: float) -> Solution:
    rows, (count, width, _) = problem.span.rows, problem.entries.shape
    beams, weights, report = np.empty((most, rows.shape[1]), complex), np.empty(count), np.empty(4)
    beams[: len(start)] = start
    shape = count, width, rows.shape[1]
    kernel("newton")(
        rows, problem.need, *shape, beams, rank, most, STEPS, tolerance, weights, report
    )
    used, gain, bound, ended = report.tolist()
    if rows.shape[1] < min(count * width, problem.entries.shape[2]):  # the span left a little out
        bound = proven_bound(problem, weights)
    return Solution(problem.span.lift(beams[: int(used)].T), gain, weights, bound, bool(ended))


def staircase(
    problem: Problem, tolerance: float, most: int, start: np.ndarray | None = None
) -> Solution:
    """The relaxation: from one beam, or from `start`, add beams until the bound is met.

    `converged` says that it was, with at most `most` beams.
    """
    if start is None:
        some = problem.rows[:, :: problem.entries.shape[2] // 16 + 1]
        hint = np.abs(some @ probes(some.shape[1])).argmax()
        found = _climb(problem, problem.span.rows[hint, None].conj(), 0, most, tolerance)
    else:
        found = _climb(problem, problem.span.project(start).T, start.shape[1], most, tolerance)
    return found if found.within(1.01 * tolerance) else replace(found, converged=False)


def refine(problem: Problem, beams: np.ndarray, tolerance: float) -> Solution:
    """The local optimum that `beams` lead to."""
    rank = beams.shape[1]
    return _climb(problem, problem.span.project(beams).T, rank, rank, tolerance)
