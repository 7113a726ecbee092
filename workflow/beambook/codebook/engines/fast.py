"""The fast engine: stop at a proof, and spend more only where a gap is left.

1. Newton steps on one beam, then on a few more. On most real lists this proves the optimum.
2. The relaxation, whose strongest eigenvectors are optimal if its rank fits the codebook.
3. Newton steps from those eigenvectors.
4. Restarts drawn from the relaxation.
"""

import functools
from dataclasses import replace

import numpy as np

from beambook.codebook.bound import proven_bound
from beambook.codebook.engines.ascent import Landscape
from beambook.codebook.engines.newton import refine, staircase
from beambook.codebook.engines.relaxation import DIRECT, solve_relaxation
from beambook.codebook.linalg import Span, gaussian
from beambook.codebook.problem import Problem, Solution

WORTH_RESTARTS = 0.01  # a gap of 0.043 dB
STAGES = ((2, 15, 1), (6, 25, 0.5), (20, 30, 0.25), (80, 40, 0.5))
LAST_STAGES = ((300, 100, 1), (1500, 150, 1))
NEWTON_LIMIT = 600  # most channels whose Gram matrix is worth forming


@functools.lru_cache(maxsize=8)
def _probes(antennas: int) -> np.ndarray:
    return gaussian(np.random.default_rng(0), antennas, 3) / np.sqrt(antennas)


def canonical(problem: Problem) -> tuple[Problem, np.ndarray]:
    """The problem with a fixed row order and phase and no duplicates, and the rows it kept.

    A search among local optima then does not depend on how the list was written down.
    """
    marks = problem.rows @ _probes(problem.rows.shape[1])
    order = np.argsort(np.abs(marks[:, 0]), kind="stable")
    rows = problem.rows[order]
    rows *= np.exp(-1j * np.angle(marks[order, 0]))[:, None]
    differs = np.abs(np.vecdot(rows[1:], rows[:-1])) < 1 - 1e-12
    if differs.all():
        return Problem(rows, problem.need[order]), order
    group = np.concatenate([[0], differs.cumsum()])
    neediest = np.lexsort((-problem.need[order], group))[np.concatenate([[True], differs])]
    return Problem(rows[neediest], problem.need[order[neediest]]), order[neediest]


def default_restarts(problem: Problem, size: int) -> int:
    return int(np.clip(2e7 / (problem.rows.size * size), 2, 48))


def _finish(problem: Problem, beams: np.ndarray, tolerance: float) -> Solution:
    if len(problem.rows) <= NEWTON_LIMIT:
        return refine(problem, beams, tolerance)
    landscape = Landscape(problem)
    best = landscape.climb(beams.T[None], LAST_STAGES)
    weights = landscape.evaluate(best, LAST_STAGES[-1][0])[2][0]
    gain = float(problem.gains(best[0].T).min())
    return Solution(best[0].T, gain, weights, proven_bound(problem, weights))


def _close_gap(
    problem: Problem,
    relaxed: Solution,
    size: int,
    tolerance: float,
    restarts: int | None,
    rng: np.random.Generator,
) -> Solution:
    span = Span.of(problem.rows)
    reduced, factor = Problem(span.rows, problem.need), span.project(relaxed.beams)
    best = replace(relaxed, beams=factor[:, :size], gain=-1.0)
    best = best.merge(_finish(reduced, best.beams, tolerance))
    left = default_restarts(reduced, size) if restarts is None else restarts
    dimension = len(factor)
    root = factor @ (factor / np.linalg.norm(factor, axis=0)).conj().T
    root += 0.1 * np.linalg.norm(factor) / np.sqrt(dimension) * np.eye(dimension)
    while left > 0 and not best.within(max(tolerance, WORTH_RESTARTS)):
        batch = min(left, 64)
        left -= batch
        starts = gaussian(rng, batch, min(size, dimension), dimension) @ root.T
        starts[0, : best.beams.shape[1]] *= 0.1
        starts[0, : best.beams.shape[1]] += factor[:, : best.beams.shape[1]].T
        for beams in Landscape(reduced).climb(starts, STAGES)[
            : 2 if len(reduced.rows) <= DIRECT else 1
        ]:
            best = best.merge(_finish(reduced, beams.T, tolerance))
    return replace(best, beams=span.lift(best.beams))


def solve(
    problem: Problem, size: int, *, tolerance: float, restarts: int | None, certify: bool, seed: int
) -> Solution:
    """At most `size` beams of unit total power. `tolerance` is the relative gap that ends it."""
    first = staircase(problem, size, tolerance) if len(problem.rows) <= DIRECT else None
    if first and first.converged and first.within(max(tolerance, WORTH_RESTARTS)):
        return first
    rng = np.random.default_rng(seed)
    ordered, kept = canonical(problem)
    relaxed = solve_relaxation(ordered, tolerance / 2, certify, rng)
    vectors, values, _ = np.linalg.svd(relaxed.beams, full_matrices=False)
    factor = (vectors * values)[:, values > 1e-6 * values[0]]
    best = replace(relaxed, beams=factor[:, :size], gain=ordered.gains(factor[:, :size]).min())
    if not best.within(tolerance):
        relaxed = replace(relaxed, beams=factor)
        best = _close_gap(ordered, relaxed, size, tolerance, restarts, rng).merge(best)
    best = replace(best, weights=np.bincount(kept, best.weights, len(problem.rows)))
    return best.merge(first) if first and first.gain > best.gain * (1 + tolerance) else best
