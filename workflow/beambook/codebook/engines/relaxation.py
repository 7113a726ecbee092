"""The relaxation without a limit on rank, for any number of channels.

Few channels decide the optimum, so a long list is solved on a working set that takes in the
channels left behind and lets go of those served well.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beambook.codebook.bound import proven_bound
from beambook.codebook.engines.ascent import Landscape, Stage
from beambook.codebook.engines.newton import staircase
from beambook.codebook.linalg import gaussian, leading, mixed_rows, pivoted_cholesky
from beambook.codebook.problem import Problem, Solution

DIRECT = 128  # lists up to this length are solved whole
LARGEST_WORKING_SET = 500
MAX_ROUNDS = 60
SMOOTH_RANK = 24
SMOOTH_STAGES = ((20, 30, 1), (100, 60, 1), (400, 100, 1))


def _unlike(problem: Problem, candidates: np.ndarray, count: int) -> np.ndarray:
    """The weakest channels tend to be near copies of each other; take those that differ most."""
    candidates = candidates[: 4 * count]
    return candidates[pivoted_cholesky(leading(problem.entries[candidates]), 1e-7)[1][:count]]


def by_ascent(problem: Problem, beams: np.ndarray, stages: Sequence[Stage]) -> Solution:
    """A first-order approximation, for lists that are too long for Newton steps."""
    landscape = Landscape(problem)
    best = landscape.climb(beams.T[None], stages)
    weights = landscape.evaluate(best, stages[-1][0]).weights[0]
    gain = float(problem.gains(best[0].T).min())
    return Solution(best[0].T, gain, weights, proven_bound(problem, weights))


def _smoothed(problem: Problem, beams: np.ndarray, seed: int) -> Solution:
    start = gaussian(np.random.default_rng(seed), len(beams), SMOOTH_RANK)
    start *= 0.1 * np.linalg.norm(beams) / np.linalg.norm(start)
    start[:, : beams.shape[1]] += beams[:, :SMOOTH_RANK]
    return replace(by_ascent(problem, start, SMOOTH_STAGES), converged=False)


def solve_relaxation(problem: Problem, tolerance: float, exact: bool, seed: int) -> Solution:
    """Beams of any rank. Unless `exact`, a very large active set is smoothed."""
    count = len(problem)
    if count <= DIRECT:
        return staircase(problem, tolerance)
    beams = leading(problem.entries[:1]).conj().T
    for _ in range(3):
        beams = mixed_rows(problem.rows, problem.rows @ beams)
    order = np.argsort(problem.gains(beams))
    working = _unlike(problem, order[:: -(-count // DIRECT)], DIRECT // 4)
    weights: np.ndarray = np.zeros(count)
    bound, accuracy = np.inf, max(tolerance, 3e-3)
    for turn in range(MAX_ROUNDS):
        part = staircase(problem.subset(working), accuracy / 2)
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
            return solution.merge(_smoothed(problem, beams, seed))
    return replace(solution, converged=False)
