"""`design`: check the arguments, run an engine, and verify what it returns."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from beambook import checks
from beambook.codebook import fast
from beambook.codebook.linalg import combine, dominant_directions, gaussian
from beambook.codebook.problem import Design, Problem, Solution, spread_power
from beambook.codebook.solvers import solver_name
from beambook.errors import BeambookWarning, InputError
from beambook.threads import single_thread

ENGINES = ("fast", "conic")
STARTS = ("fast", "eigen", "random")


def _plain_start(problem: Problem, size: int, start: str | ArrayLike, seed: int) -> np.ndarray:
    """Unit beams for Algorithm 1 that owe nothing to the fast engine."""
    count, antennas = problem.rows.shape
    if isinstance(start, str):
        beams = combine(problem.rows, gaussian(np.random.default_rng(seed), count, size))
        if start == "eigen":
            # The random part keeps every channel out of an exact null, which the algorithm
            # could never leave.
            strongest = dominant_directions(problem.rows, size)
            lengths = np.linalg.norm(strongest, axis=0)
            real = lengths > 1e-6 * lengths[0]
            strongest = spread_power(strongest[:, real] / lengths[real], size)
            beams = strongest + 0.1 * beams / np.linalg.norm(beams, axis=0)
    else:
        beams = checks.numeric(start, "start")
        if beams.shape != (antennas, size):
            raise InputError(f"start must have shape ({antennas}, {size}), not {beams.shape}")
        beams = checks.unit_rows(beams.T, "start, transposed")[0].conj().T
    return beams / np.linalg.norm(beams, axis=0)


def design(
    channels: ArrayLike,
    size: int = 1,
    *,
    power: float = 1.0,
    engine: str = "fast",
    objective: str = "sum",
    constraint: str = "total",
    certify: bool = False,
    seed: int = 0,
    restarts: int | None = None,
    tolerance_db: float = 0.01,
    start: str | ArrayLike = "eigen",
    solver: str = "auto",
    max_iterations: int = 200,
) -> Design:
    """The codebook of `size` beams that maximises the worst gain over `channels`.

    Args:
        channels: (snapshots, antennas), real or complex, at any scale.
        size: the number of beams, L.
        power: the limit on each beam's squared norm, P.
        engine: "fast", or "conic" for the paper's Algorithm 1 through CVXPY.
        certify: tighten `bound` to the value of the semidefinite relaxation.
        seed: of all random starts.
        restarts: starts to try where a gap remains. None chooses up to 48, by problem size.
        tolerance_db: the gap, and for Algorithm 1 the progress, at which to stop.
        start: for Algorithm 1: "fast", "eigen", "random" or a codebook.
        solver: for Algorithm 1: "mosek", "clarabel", or "auto" for MOSEK when it is licensed.
        max_iterations: for Algorithm 1.
    """
    channels = checks.as_rows(channels, "channels")
    checks.whole_number(len(channels), "the number of channels", 1, checks.MAX_NEIGHBORHOOD)
    checks.whole_number(channels.size, "channels x antennas", 1, checks.MAX_DESIGN_ELEMENTS)
    size = checks.whole_number(size, "size", 1, checks.MAX_BEAMS)
    power = checks.positive_number(power, "power")
    checks.one_of(engine, "engine", ENGINES)
    checks.one_of(objective, "objective", ("sum",))
    checks.one_of(constraint, "constraint", ("total",))
    checks.whole_number(seed, "seed")
    checks.whole_number(max_iterations, "max_iterations", 1)
    if restarts is not None:
        checks.whole_number(restarts, "restarts")
    if isinstance(start, str):
        checks.one_of(start, "start", STARTS)
    solver = solver_name(solver)
    tolerance = 10 ** (checks.real_number(tolerance_db, "tolerance_db", 1e-6, 10) / 10) - 1
    tolerance = min(tolerance, 2e-4) if certify else tolerance

    with single_thread:
        rows, _ = checks.unit_rows(channels, "channels")
        problem = Problem(rows, np.ones(len(rows)))
        from_fast = engine == "fast" or (isinstance(start, str) and start == "fast")
        if from_fast or certify:
            best = fast.solve(
                problem, size, tolerance=tolerance, restarts=restarts, certify=certify, seed=seed
            )
            beams, weights, bound = spread_power(best.beams, size), best.weights, best.bound
            name, history = "fast", []
            status = "converged" if best.converged else "stopped at the cap on Newton steps"
        else:
            weights, bound = np.full(len(rows), 1 / len(rows)), np.inf
        if engine == "conic":
            from beambook.codebook.conic import algorithm1

            beams = beams if from_fast else _plain_start(problem, size, start, seed)
            first = Solution(beams, float(problem.gains(beams).min()), weights, bound)
            run = algorithm1(
                problem,
                first,
                solver=solver,
                tolerance=tolerance / 10,
                max_iterations=max_iterations,
            )
            best, name, history, status = run.solution, run.solver, run.history, run.status
            beams, weights, bound = best.beams, best.weights, best.bound
        total = size * power
        gain = total * float(problem.gains(best.beams).min())
        bound = max(gain, total * bound)

    optimal = bound <= gain * (1 + tolerance)
    converged = best.converged or (optimal and engine == "fast")
    if not converged:
        warnings.warn(f"the design did not converge: {status}", BeambookWarning, stacklevel=2)
    return Design(
        codebook=np.sqrt(power) * beams.conj(),
        gain=gain,
        bound=bound,
        weights=weights,
        converged=converged,
        solver=name,
        status="optimal" if optimal and converged else status,
        history=total * np.array(history),
    )
