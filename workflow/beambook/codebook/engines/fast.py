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
    DIRECT,
    NEWTON_LIMIT,
    by_ascent,
    solve_relaxation,
    strongest_first,
)
from beambook.codebook.linalg import energy, gaussian
from beambook.codebook.problem import Problem, Solution

WORTH_RESTARTS = 0.01  # a gap of 0.043 dB
STAGES = ((1, 25, 1), (3, 5, 1), (10, 15, 0.25), (40, 20, 0.01))
NEAR = 0.9  # of the relaxation's power in `size` beams, from which on a proof is in sight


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


def default_restarts(problem: Problem, size: int, batch: int) -> int:
    """A batch, or two for a long list; more where they are cheap, and fewer on a huge problem."""
    values, is_band = problem.entries.size, problem.entries.shape[1] > 1
    cheap = min(60 / size, (7e5 if is_band else 2000) / values)  # a band's other steps cost more
    wanted = max(batch * (1 if len(problem) <= DIRECT else 2), cheap)
    return int(np.clip(2e7 / (values * size), 2, wanted))


def _finish(problem: Problem, beams: np.ndarray, tolerance: float) -> Solution:
    if len(problem) <= NEWTON_LIMIT:
        # The more entries a beam has, the less each step gains, and the sooner it seems to stall.
        finer = tolerance * min(1, 30 * beams.shape[1] / len(problem))
        return refine(problem, beams, max(finer, min(tolerance, 2e-4)))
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
    beyond = energy(factor.T[size:]).sum() / energy(factor.T[:size]).sum()
    batch = int(np.clip(8 * beyond, 12, 64))  # the more of the relaxation is cut, the less it tells
    count = default_restarts(landscape.problem, size, batch) if restarts is None else restarts
    unit = factor / np.linalg.norm(factor, axis=0)
    noise = 0.1 * np.linalg.norm(factor) / np.sqrt(span.rows.shape[1])
    for turn, done in enumerate(range(0, count, batch)):
        if best.within(max(tolerance, WORTH_RESTARTS)):
            break
        draws = gaussian(rng, len(factor), min(batch, count - done) * size)
        starts = factor @ (unit.conj().T @ draws) + noise * draws
        if turn == 0:
            starts[:, :size] = factor[:, :size]
        starts = span.project(starts).T.reshape(-1, size, span.rows.shape[1])
        # Soft stages find wide peaks, but lead good starts all to one, and past any narrow peak.
        ends = landscape.climb(starts, STAGES[2 if turn % 2 else int(beyond < 0.5) :])
        best = best.merge(_finish(problem, span.lift(ends[0].T), tolerance))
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
        best = best.merge(_finish(problem, cut, tolerance))
    if best.within(max(tolerance, WORTH_RESTARTS)):
        return best
    return _restarted(problem, best, factor, tolerance, restarts, seed)
