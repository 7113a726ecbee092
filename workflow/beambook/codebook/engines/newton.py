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


def staircase(problem: Problem, tolerance: float) -> Solution:
    """The relaxation: start with one beam, and add more until the bound is met.

    A solution of rank at most sqrt(entries) exists. `converged` says that the bound was met.
    """
    hint = np.abs(problem.rows @ probes(problem.entries.shape[2])).argmax()
    most = min(int(len(problem) ** 0.5), problem.span.rows.shape[1]) + 2
    found = _climb(problem, problem.span.rows[hint, None].conj(), 0, most, tolerance)
    return found if found.within(1.01 * tolerance) else replace(found, converged=False)


def refine(problem: Problem, beams: np.ndarray, tolerance: float) -> Solution:
    """The local optimum that `beams` lead to."""
    rank = beams.shape[1]
    return _climb(problem, problem.span.project(beams).T, rank, rank, tolerance)
