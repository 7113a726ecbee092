"""Best-beam and hardware-limited designs: the same ascent as the plain problem's, under `Limits`."""

from dataclasses import replace

import numpy as np

from beambook.codebook import discrete, fast
from beambook.codebook.ascent import Landscape
from beambook.codebook.baselines import cluster_beams, dft_beams, eigenbeams
from beambook.codebook.criterion import Criterion
from beambook.codebook.limits import Limits
from beambook.codebook.linalg import Span, gaussian
from beambook.codebook.problem import Problem

SEARCH = ((3, 10, 0.5), (10, 15, 0.35), (40, 20, 0.01))
POLISH = ((200, 30, 1), (1000, 20, 1))


def default_starts(problem: Problem, size: int) -> int:
    dimension = problem.rows.shape[1]
    return int(np.clip(6e4 / (dimension * size * (1 + len(problem.rows) / 40)) / 12, 3, 32))


def _starts(
    problem: Problem, plain: np.ndarray, objective: str, count: int, rng: np.random.Generator
) -> np.ndarray:
    """(starts, beams, dimension): the plain optimum, shaken more and more, and for "best" clusters."""
    rows, size = problem.rows, plain.shape[1]
    mixes = gaussian(rng, count, size, len(rows)) @ rows.conj()
    mixes /= np.linalg.norm(mixes, axis=2, keepdims=True) + 1e-100
    starts = plain.T + np.geomspace(0.05, 3, count)[:, None, None] * mixes
    if objective == "best" and size > 1:
        for at in range(count - 1):
            if at < 3:
                starts[at] = cluster_beams(rows, size, rng).T + 0.05 * mixes[at]
            else:
                starts[at] = (
                    rows[rng.choice(len(rows), size, replace=size > len(rows))].conj()
                    + 0.3 * mixes[at]
                )
    return starts


def _each_cluster(problem: Problem, beams: np.ndarray, tolerance: float) -> np.ndarray:
    """Under a total power limit, solve exactly for the channels that each beam serves."""
    beams, known = beams.copy(), {}

    def solved(members: np.ndarray) -> tuple[float, np.ndarray]:
        if members.tobytes() not in known:
            best = fast.solve(
                problem.subset(members), 1, tolerance=tolerance, restarts=0, certify=False, seed=0
            )
            known[members.tobytes()] = best.gain, best.beams[:, 0] / np.linalg.norm(best.beams)
        return known[members.tobytes()]

    for _ in range(3):
        each = np.abs(problem.rows @ beams) ** 2 / problem.need[:, None]
        serving, served = each.argmax(axis=1), each.max(axis=1)
        for beam in range(beams.shape[1]):
            members = np.flatnonzero(serving == beam)
            if len(members) == 0:  # an idle beam takes over the worst channel
                beams[:, beam] = problem.rows[served.argmin()].conj()
                served[served.argmin()] = np.inf
            elif solved(members)[0] > each[members, beam].min():
                beams[:, beam] = solved(members)[1]
    return beams


def _ascend(
    problem: Problem, criterion: Criterion, limits: Limits, starts: np.ndarray
) -> np.ndarray:
    """Allowed beams (dimension, beams) that the starts lead to."""
    landscape = Landscape(problem, limits, criterion.objective)
    if limits.bits:
        points = landscape.climb(limits.unconstrained(starts), (*SEARCH[:-1], (40, 20, 1)))
        return discrete.quantise(landscape, limits, limits.apply(points)[0], (15, 150))[0].T
    points = landscape.climb(limits.unconstrained(starts), SEARCH)
    return limits.apply(points if limits.is_total else landscape.climb(points, POLISH))[0][0].T


def solve(
    problem: Problem,
    criterion: Criterion,
    plain: np.ndarray,
    *,
    tolerance: float,
    restarts: int | None,
    seed: int,
) -> np.ndarray:
    """Beams (antennas, beams) of power one at most. `plain` is the optimum without limits.

    The baselines take part, so the result is never worse than one of them.
    """
    limits, size, rng = criterion.limits, plain.shape[1], np.random.default_rng(seed)
    assert limits is not None
    if limits.is_total and (size == 1 or criterion.objective == "sum"):
        return plain
    problem, criterion = fast.canonical(problem)[0], replace(criterion, outliers=0.0)
    found = [limits.project(beams.T).T for beams in (plain, eigenbeams(problem.rows, size))]
    if discrete.is_listable(limits):
        found.append(
            discrete.by_listing(Landscape(problem, limits, criterion.objective), limits, size).T
        )
    span = Span.of(problem.rows) if limits.is_total else Span(problem.rows)
    reduced = Problem(span.rows, problem.need)
    count = default_starts(reduced, size) if restarts is None else restarts + 1
    starts = _starts(reduced, span.project(plain), criterion.objective, count, rng)
    if limits.is_total:
        beams = _ascend(reduced, criterion, Limits.total(span.rows.shape[1]), starts)
        beams = span.lift(_each_cluster(reduced, beams, tolerance))
        found.append(limits.saturate(beams.T).T)
    else:
        found.append(_ascend(problem, criterion, limits, starts))
    if problem.rows.shape[1] <= 64:  # a larger DFT codebook costs time, and is far behind
        found.append(dft_beams(problem, size, criterion.objective, limits))
    return max(found, key=lambda beams: criterion.worst(problem, beams))
