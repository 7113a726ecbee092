"""The fast engine: stop at a proof, and spend more only where a gap is left.

1. The relaxation, by Newton steps on ever more beams. It is optimal if its rank fits the codebook.
2. Newton steps from its strongest directions.
3. Restarts drawn from it.
"""

from dataclasses import replace

import numpy as np

from beambook.codebook.engines.ascent import Landscape
from beambook.codebook.engines.newton import probes, refine
from beambook.codebook.engines.relaxation import DIRECT, by_ascent, solve_relaxation
from beambook.codebook.linalg import energy, gaussian, top_eigenvectors
from beambook.codebook.problem import Problem, Solution

WORTH_RESTARTS = 0.01  # a gap of 0.043 dB
STAGES = ((2, 15, 1), (6, 25, 0.5), (20, 30, 0.25), (80, 40, 0.5))
LAST_STAGES = ((300, 100, 1), (1500, 150, 1))
NEWTON_LIMIT = 600  # most entries that Newton steps are quick for


def canonical(problem: Problem) -> Problem:
    """The problem with a fixed order of entries and phase of rows, and no duplicates.

    A search among local optima then does not depend on how the list was written down.
    """
    marks = problem.entries @ probes(problem.entries.shape[2])
    order = np.argsort(energy(marks), kind="stable")
    entries, need = problem.entries[order], problem.need[order]
    entries *= np.exp(-1j * np.angle(marks[order]))[..., None]
    differs = np.abs(np.vecdot(entries[1:], entries[:-1])).sum(axis=1) < 1 - 1e-12
    if differs.all():
        return Problem(entries, need)
    firsts = np.flatnonzero(np.append(True, differs))
    return Problem(entries[firsts], np.maximum.reduceat(need, firsts))


def default_restarts(problem: Problem, size: int) -> int:
    return int(np.clip(2e7 / (problem.entries.size * size), 2, 48))


def _finish(problem: Problem, beams: np.ndarray, tolerance: float) -> Solution:
    if len(problem) <= NEWTON_LIMIT:
        return refine(problem, beams, tolerance)
    return by_ascent(problem, beams, LAST_STAGES)


def _restarted(
    problem: Problem,
    best: Solution,
    factor: np.ndarray,
    tolerance: float,
    restarts: int | None,
    seed: int,
) -> Solution:
    """From draws whose covariance is about that of the relaxation, `factor` factor^H."""
    plain, size, rng = canonical(problem), best.beams.shape[1], np.random.default_rng(seed)
    landscape, span = Landscape(plain.reduced), plain.span
    left = default_restarts(plain.reduced, size) if restarts is None else restarts
    unit = factor / np.linalg.norm(factor, axis=0)
    noise = 0.1 * np.linalg.norm(factor) / np.sqrt(span.rows.shape[1])
    while left > 0 and not best.within(max(tolerance, WORTH_RESTARTS)):
        batch = min(left, 64)
        left -= batch
        draws = gaussian(rng, len(factor), batch * size)
        starts = span.project(factor @ (unit.conj().T @ draws) + noise * draws)
        ends = landscape.climb(starts.T.reshape(batch, size, -1), STAGES)
        for beams in ends[: 2 if len(plain) <= DIRECT else 1]:
            best = best.merge(_finish(problem, span.lift(beams.T), tolerance))
    return best


def solve(
    problem: Problem, size: int, *, tolerance: float, restarts: int | None, certify: bool, seed: int
) -> Solution:
    """At most `size` beams of unit total power. `tolerance` is the relative gap that ends it."""
    relaxed = solve_relaxation(problem, tolerance, certify, seed)
    rank = relaxed.beams.shape[1]
    if rank <= size and relaxed.converged:
        return relaxed
    factor = relaxed.beams @ top_eigenvectors(relaxed.beams.conj().T @ relaxed.beams, rank)
    strength = energy(factor.T)
    factor = factor[:, strength > 1e-12 * strength[0]]
    best = _finish(problem, factor[:, :size], tolerance).merge(replace(relaxed, gain=-1))
    if best.within(max(tolerance, WORTH_RESTARTS)):
        return best
    return _restarted(problem, best, factor, tolerance, restarts, seed)
