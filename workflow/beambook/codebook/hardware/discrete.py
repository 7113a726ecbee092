"""Phases of a few bits: round a continuous design, then move one antenna at a time."""

from dataclasses import replace

import numpy as np

from beambook.codebook.engines.ascent import Landscape
from beambook.codebook.hardware import pool
from beambook.codebook.hardware.limits import Limits
from beambook.codebook.linalg import energy
from beambook.codebook.problem import over_beams, with_beam

WHOLE_POOL = 4096  # up to this many distinct beams are simply listed
TURNS = 16, 96  # fewest and most common phases to round at
MOVES = 48  # those that look best to first order are tried exactly


def is_listable(limits: Limits) -> bool:
    return limits.bits is not None and limits.bits * (len(limits.radius) - 1) <= np.log2(WHOLE_POOL)


def by_listing(landscape: Landscape, limits: Limits, size: int) -> np.ndarray:
    """The best beams (beams, antennas) among all there are; a common phase changes nothing."""
    levels, antennas = 2 ** (limits.bits or 0), len(limits.radius)
    digits = np.arange(levels ** (antennas - 1))[:, None] // levels ** np.arange(antennas) % levels
    beams = limits.radius * np.exp(2j * np.pi / levels * digits)
    gains = np.vstack([landscape.problem.each(some.T).T for some in np.array_split(beams, 16)])
    return beams[pool.choose(gains, size, landscape.objective, 128)]


def _merit(landscape: Landscape, gain: np.ndarray, size: int, sharpness: int) -> np.ndarray:
    power = size if landscape.objective == "sum" else 1
    return landscape.merits((gain + 1e-100) / (landscape.problem.need * power), sharpness)


def _pooled(landscape: Landscape, received: np.ndarray) -> np.ndarray:
    """The power of each entry, from what the rows on the last axis receive."""
    return energy(received.reshape(*received.shape[:-1], len(landscape.problem), -1))


def _descend(
    landscape: Landscape, beams: np.ndarray, turn: complex, sharpness: int, steps: int
) -> np.ndarray:
    """Steepest single moves, for a batch (starts, beams, antennas), while they help."""
    rows, (starts, size, antennas) = landscape.problem.rows, beams.shape
    every, beams = np.arange(starts), beams.copy()
    changes = np.array([turn, np.conj(turn)]) - 1
    others = np.array([np.delete(np.arange(size), beam) for beam in range(size)], dtype=int)
    for _ in range(steps):
        received = beams @ rows.T
        each = _pooled(landscape, received)
        gradient = landscape.evaluate(beams, sharpness).gradients
        promise = ((gradient.conj() * beams)[..., None] * changes).real.reshape(starts, -1)
        count = min(MOVES, promise.shape[1])
        beam, antenna, way = np.unravel_index(
            np.argpartition(-promise, count - 1)[:, :count], (size, antennas, 2)
        )
        step = beams[every[:, None], beam, antenna] * changes[way]
        moved = _pooled(
            landscape, received[every[:, None], beam] + step[..., None] * rows.T[antenna]
        )
        rest = over_beams(each[:, others], landscape.objective, -2)[every[:, None], beam]
        gain = with_beam(rest, moved, landscape.objective)
        value = _merit(landscape, gain.reshape(starts * count, -1), size, sharpness).reshape(
            starts, count
        )
        best = value.argmax(axis=1)
        better = every[
            value[every, best]
            > _merit(landscape, over_beams(each, landscape.objective, -2), size, sharpness) + 1e-6
        ]
        if len(better) == 0:
            break
        pick = better, best[better]
        beams[better, beam[pick], antenna[pick]] += step[pick]
    return beams


def quantise(
    landscape: Landscape,
    limits: Limits,
    beams: np.ndarray,
    sharpness: tuple[int, ...],
    steps: int,
) -> np.ndarray:
    """Allowed beams (starts, beams, antennas) near each of the continuous ones, best first.

    Rounding depends on a beam's common phase, so several are tried.
    """
    step, (_, size, antennas) = 2 * np.pi / 2 ** (limits.bits or 0), beams.shape
    turns = int(np.clip(8000 / beams.size, *TURNS))
    phases = step * (np.arange(1, turns + 1)[:, None] * np.sqrt(np.arange(size) + 2.3) % 1)
    rounded = limits.from_phases(np.angle(beams)[:, None] + phases[..., None]).reshape(
        -1, size, antennas
    )

    def ranked(batch: np.ndarray, sharp: int) -> np.ndarray:
        gain = over_beams(
            _pooled(landscape, batch @ landscape.problem.rows.T), landscape.objective, -2
        )
        return batch[np.argsort(-_merit(landscape, gain, size, sharp), kind="stable")]

    kept = int(np.clip(2e4 / (antennas * size * len(landscape.problem.rows)), 1, 48))
    rounded = ranked(rounded, sharpness[0])[:kept]
    free = replace(landscape, limits=None)  # its gradients are by the beams themselves
    for sharp in sharpness:
        rounded = _descend(free, rounded, np.exp(1j * step), sharp, steps)
    return limits.project(ranked(rounded, sharpness[-1]))
