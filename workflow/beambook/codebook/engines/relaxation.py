"""The relaxation without a limit on rank, for any number of channels.

Few channels decide the optimum, so a long list is solved on a working set that takes in the
channels left behind and lets go of those served well.
"""

from dataclasses import replace

import numpy as np

from beambook.codebook.bound import proven_bound
from beambook.codebook.engines.ascent import Landscape
from beambook.codebook.engines.interior import relax
from beambook.codebook.engines.newton import MOST_BEAMS, staircase
from beambook.codebook.linalg import Span, combine, gaussian, pivoted_cholesky
from beambook.codebook.problem import Problem, Solution

DIRECT = 128  # lists up to this length are solved whole
LARGEST_WORKING_SET = 500
MAX_ROUNDS = 60
SMOOTH_RANK = 24
SMOOTH_STAGES = ((20, 30, 1), (100, 60, 1), (400, 100, 1))


def _by_interior_point(problem: Problem, tolerance: float) -> Solution:
    span = Span.of(problem.rows)
    solution = relax(Problem(span.rows, problem.need), tolerance)
    bound = proven_bound(problem, solution.weights)
    return replace(solution, beams=span.lift(solution.beams), bound=bound)


def _unlike(problem: Problem, candidates: np.ndarray, count: int) -> np.ndarray:
    """The weakest channels tend to be near copies of each other; take those that differ most."""
    candidates = candidates[: 4 * count]
    return candidates[pivoted_cholesky(problem.rows[candidates], 1e-7)[1][:count]]


def _smoothed(problem: Problem, beams: np.ndarray, rng: np.random.Generator) -> Solution:
    """A first-order approximation, for lists on which too many channels are active."""
    start = gaussian(rng, SMOOTH_RANK, len(beams))
    start *= 0.1 * np.linalg.norm(beams) / np.linalg.norm(start)
    start[: beams.shape[1]] += beams.T[:SMOOTH_RANK]
    landscape = Landscape(problem)
    best = landscape.climb(start[None], SMOOTH_STAGES)
    weights = landscape.evaluate(best, SMOOTH_STAGES[-1][0])[2][0]
    beams = best[0].T
    gain = float(problem.gains(beams).min())
    return Solution(beams, gain, weights, proven_bound(problem, weights), False)


def solve_relaxation(
    problem: Problem, tolerance: float, exact: bool, rng: np.random.Generator
) -> Solution:
    """Beams of any rank. Unless `exact`, a very large active set is smoothed."""
    count = len(problem.rows)
    if count <= DIRECT:
        return _by_interior_point(problem, tolerance)
    beams = problem.rows[:1].conj().T
    for _ in range(3):
        beams = combine(problem.rows, problem.rows @ beams)
    order = np.argsort(problem.gains(beams))
    working = _unlike(problem, order[:: -(-count // DIRECT)], DIRECT // 4)
    weights: np.ndarray = np.zeros(count)
    bound, accuracy = np.inf, max(tolerance, 3e-3)
    low_rank = True
    for turn in range(MAX_ROUNDS):
        subset = problem.subset(working)
        if low_rank:
            part = staircase(subset, MOST_BEAMS, accuracy / 2)
            low_rank = part.converged
        if not low_rank:
            part = _by_interior_point(subset, accuracy / 2)
        beams, each = part.beams, problem.gains(part.beams)
        if part.bound < bound:
            weights, bound = np.bincount(working, part.weights, count), part.bound
        solution = Solution(beams, float(each.min()), weights, bound)
        behind = np.setdiff1d(np.flatnonzero(each < part.gain * (1 - tolerance / 2)), working)
        if solution.within(tolerance) or (len(behind) == 0 and accuracy == tolerance):
            return solution
        if solution.within(0.02) or len(behind) == 0:
            accuracy = tolerance
        elif turn < 12:  # later rounds only add, so they cannot cycle
            working = working[each[working] < 1.1 * part.gain]
        if len(behind):
            behind = behind[np.argsort(each[behind])]
            working = np.append(working, _unlike(problem, behind, max(32, len(working))))
        if len(working) > LARGEST_WORKING_SET and not exact:
            return solution.merge(_smoothed(problem, beams, rng))
    return replace(solution, converged=False)
