"""Local solver: damped Newton steps on the Gram matrix, each one non-negative quadratic program.

In minimum-power form the problem is: minimise ||X||^2 with ||u_k X|| >= sqrt(need_k). A step
replaces each norm by its tangent plane, which keeps X feasible, and subtracts a share of the
constraints' curvature A = sum_k y_k u_k^H u_k from the objective. With no share this is a
minorisation like Algorithm 1; with nearly all of it, Newton's method. The multipliers y are the
weights of the bound, so every step also tells how far away the optimum can be.

X is held as a mix of the channels, X = U^H mix, so a step costs nothing per antenna.
"""

import numpy as np
from scipy.linalg import lapack

from beambook.codebook.engines.qp import nonnegative_qp
from beambook.codebook.linalg import combine, gram, top_eigenvalue, top_eigenvectors
from beambook.codebook.problem import Problem, Solution

MOST_BEAMS = 4  # beyond this rank the interior-point method is quicker
STEPS = 40
FIRST_GUESS = 96
RIDGE = 1e-11  # duplicate and dependent channels would make the programs singular


class Newton:
    """The state of one local search. `gain` is the latest, `bound` the best, for unit power."""

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self.problem, self.tolerance = problem, tolerance
        self.gram = gram(problem.rows)
        self.gram.ravel()[:: len(self.gram) + 1] = 1 + RIDGE
        self.floor = np.sqrt(problem.need)
        self.bound = np.inf
        self.proof = np.arange(len(self.floor)), problem.need

    def start(self, received: np.ndarray) -> None:
        """Begin at the beams that give `received`, (channels, beams), at any scale."""
        self.received = received + 1e-14  # a channel in an exact null needs a tangent plane too
        self.amplitude = np.sqrt(np.vecdot(self.received, self.received).real)
        self.mix, self.gain = self.received, 0.0
        self.active = (self.amplitude / self.floor).argsort()[:FIRST_GUESS]
        self.top, self.damping = 0.0, 0.4

    def start_single(self) -> None:
        """Begin at one beam near the dominant eigenvector, then tilt it to the weak channels."""
        received = self.gram[:, np.vecdot(self.gram, self.gram).real.argmax()]
        received = self.gram @ (self.gram @ received)
        for _ in range(2):
            size = np.abs(received)
            received = self.gram @ (received * (size + 0.01 * size.max()) ** -2)
        self.start(received[:, None] / np.abs(received).max())

    def keep_strongest(self, count: int) -> None:
        """Begin again at the `count` strongest directions of the present beams."""
        self.start(self.received @ top_eigenvectors(self.mix.conj().T @ self.received, count))

    def add_beam(self) -> None:
        """Leave a saddle along the direction in which the bound says that gain is to be had."""
        direction = self.scaled.conj().T @ top_eigenvectors(self.curvature, 1)
        length = np.sqrt(np.vdot(self.mix, self.received).real / self.top)
        self.received = np.concatenate([self.received, direction * (0.6 * length)], axis=1)
        self.amplitude = np.sqrt(np.vecdot(self.received, self.received).real)
        self.top, self.damping = 0.0, 0.15

    @property
    def gap(self) -> float:
        return self.bound / self.gain - 1 if self.gain else np.inf

    def step(self) -> float | None:
        """One step. Returns the relative rise in gain, or None if no step can be taken."""
        direction = self.received / self.amplitude[:, None]
        alignment = direction.conj().dot(direction.T)
        gap, before = self.gap, self.active
        slack = max(0.1 * self.tolerance, 0.06 * min(gap, 0.05)) * self.floor
        while True:
            metric, levels, curved = self.gram, self.floor, self.top and self.damping < 20
            push = np.zeros(len(levels))
            if curved:  # U (I - share A)^-1 U^H, by Woodbury's identity over the active channels
                ceiling = self.top * (1 + self.damping)
                system = -self.curvature
                system.ravel()[:: len(system) + 1] += ceiling
                solved = lapack.ztrtri(lapack.zpotrf(system, 1)[0], 1)[0].dot(self.scaled)
                transposed = solved.conj().T
                metric = metric + transposed.dot(solved)
                push[before] = self.multipliers * (-1 / ceiling)
            matrix = (metric * alignment).real.copy()
            if curved:
                levels = levels - matrix.dot(push)
            found = nonnegative_qp(matrix, levels, before, slack, cold=self.gain == 0)
            if found is not None:
                active, multipliers = found
                push[active] += multipliers
                mix = push[:, None] * direction
                received = metric.dot(mix)
                if curved:  # X = U^H mix + share A X
                    mix[before] += received[before] * (self.duals / ceiling)[:, None]
                amplitude = np.sqrt(np.vecdot(received, received).real + 1e-200)
                served = amplitude / self.floor
                gain = served.item(served.argmin()) ** 2 / np.vdot(mix, received).item().real
                if not curved or gain >= self.gain * (1 - 0.1 * min(gap, 0.01)):
                    break
            elif not curved:
                return None
            self.damping *= 4
        rise = gain / self.gain - 1 if self.gain else np.inf
        self.mix, self.received, self.amplitude, self.gain = mix, received, amplitude, gain
        self.damping = max(0.6 * self.damping, 0.03)
        self._prove(active, multipliers)
        return rise

    def _prove(self, active: np.ndarray, multipliers: np.ndarray) -> None:
        self.active, self.multipliers = active, multipliers
        self.duals = multipliers / self.amplitude[active]
        root = np.sqrt(self.duals)
        self.scaled = self.gram.take(active, 0) * root[:, None]
        self.curvature = self.scaled.take(active, 1) * root
        self.top = top_eigenvalue(self.curvature)
        need = self.problem.need[active]
        bound = self.top / self.duals.dot(need).item()
        if bound < self.bound:
            self.bound, self.proof = bound, (active, self.duals * need)

    def climb(self, steps: int, most_beams: int = 0) -> bool:
        """Step until gain meets bound or stalls; False if neither happened.

        While there are fewer than `most_beams`, a stall short of the bound adds a beam.
        """
        stalls = 0
        for _ in range(steps):
            rise = self.step()
            if rise is None:
                return False
            gap = self.gap
            if gap <= self.tolerance:
                return True
            stalls = stalls + 1 if rise < 0.1 * min(gap, 1.0) else 0
            beams = self.received.shape[1]
            if beams < most_beams and stalls >= (1 if beams == 1 else 3):
                self.add_beam()
                stalls = 0
            elif beams >= most_beams and abs(rise) < 0.1 * self.tolerance:
                return True
        return False

    def solution(self, converged: bool) -> Solution:
        active, weights = self.proof
        weights = np.bincount(active, weights / weights.sum(), len(self.floor))
        beams = combine(self.problem.rows, self.mix)
        return Solution(beams, self.gain, weights, self.bound, converged)


def staircase(problem: Problem, size: int, tolerance: float) -> Solution:
    """Start with one beam and add more until the bound is met; then cut back to `size`.

    `converged` says that the bound was met, so it is the relaxation's value. The gain may have
    fallen again in the cut.
    """
    search = Newton(problem, tolerance)
    search.start_single()
    search.climb(STEPS, MOST_BEAMS)
    solved = search.gap <= tolerance
    if search.mix.shape[1] > size:
        search.keep_strongest(size)
        search.climb(STEPS if solved else 1)
    return search.solution(solved)


def refine(problem: Problem, beams: np.ndarray, tolerance: float) -> Solution:
    """The local optimum that `beams` lead to."""
    search = Newton(problem, tolerance)
    search.start(problem.rows @ beams)
    return search.solution(search.climb(5 * STEPS))
