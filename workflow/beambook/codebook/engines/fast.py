"""The fast engine: stop at a proof, and spend more only where a gap is left.

1. The relaxation, by Newton steps on ever more beams. It is optimal if its rank fits the codebook.
2. Newton steps from its strongest directions.
3. Restarts drawn from it.
"""

from dataclasses import replace

import numpy as np

from beambook.codebook.engines.ascent import Landscape
from beambook.codebook.engines.newton import probes, refine
from beambook.codebook.engines.relaxation import (
    NEWTON_LIMIT,
    by_ascent,
    solve_relaxation,
    strongest_first,
)
from beambook.codebook.linalg import energy, gaussian
from beambook.codebook.problem import Problem, Solution

WORTH_RESTARTS = 0.01  # a gap of 0.043 dB
STAGES = ((1, 10, 1), (3, 10, 0.35), (10, 15, 0.35), (40, 20, 0.01))
NEAR = 0.9  # of the bound, or of the relaxation's power, from which on a proof is in sight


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


def default_restarts(problem: Problem, size: int, strengths: np.ndarray) -> int:
    """More where more of the relaxation lies beyond `size` beams, and where they are cheap."""
    beyond = strengths.sum() / strengths[:size].sum() - 1
    wanted = max(12 + 20 * beyond, min(48, 4000 / problem.entries.size))
    return int(np.clip(2e7 / (problem.entries.size * size), 2, min(wanted, 64)))


def _finish(problem: Problem, beams: np.ndarray, tolerance: float, provable: bool) -> Solution:
    """Newton steps are worth their cost where they may meet the bound, or for precision."""
    if len(problem) <= NEWTON_LIMIT and (provable or tolerance < 1e-3):
        return refine(problem, beams, tolerance / 3)  # away from the bound, steps stall early
    return by_ascent(problem, beams)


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
    left = default_restarts(plain.reduced, size, energy(factor.T)) if restarts is None else restarts
    first, unit = True, factor / np.linalg.norm(factor, axis=0)
    noise = 0.1 * np.linalg.norm(factor) / np.sqrt(span.rows.shape[1])
    while left > 0 and not best.within(max(tolerance, WORTH_RESTARTS)):
        batch = min(left, 64)
        left -= batch
        draws = gaussian(rng, len(factor), batch * size)
        starts = factor @ (unit.conj().T @ draws) + noise * draws
        starts[:, :size] = factor[:, :size] if first else starts[:, :size]
        starts, first = span.project(starts), False
        ends = landscape.climb(starts.T.reshape(batch, size, -1), STAGES)
        beams = span.lift(ends[0].T)
        best = best.merge(
            _finish(problem, beams, tolerance, problem.gains(beams).min() > NEAR * best.bound)
        )
    return best


def solve(
    problem: Problem, size: int, *, tolerance: float, restarts: int | None, certify: bool, seed: int
) -> Solution:
    """At most `size` beams of unit total power. `tolerance` is the relative gap that ends it."""
    relaxed = solve_relaxation(problem, tolerance, certify, seed)
    if relaxed.beams.shape[1] <= size and relaxed.converged:
        return relaxed
    factor = strongest_first(relaxed.beams, 1e-12)
    cut = factor[:, :size]
    provable = energy(cut.T).sum() > NEAR * energy(factor.T).sum()
    best = replace(relaxed, beams=cut, gain=float(problem.gains(cut).min()), converged=True)
    if provable or restarts == 0:
        best = best.merge(_finish(problem, cut, tolerance, provable))
    if best.within(max(tolerance, WORTH_RESTARTS)):
        return best
    return _restarted(problem, best, factor, tolerance, restarts, seed)
