"""Baselines: the paper's MRT and EBF, clustered eigenbeams, and beams of a DFT codebook."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beambook.checks import MAX_BEAMS, one_of, positive_number, unit_rows, whole_number
from beambook.codebook.hardware import pool
from beambook.codebook.hardware.criterion import Criterion
from beambook.codebook.hardware.limits import Limits
from beambook.codebook.linalg import combine, dominant_directions
from beambook.codebook.problem import Problem
from beambook.errors import InputError

BASELINES = ("mrt", "ebf", "cluster", "dft")


def mrt(estimate: ArrayLike, size: int = 1, *, power: float = 1.0) -> np.ndarray:
    """The beam matched to one estimate, sent `size` times: a codebook (antennas, size)."""
    rows, _ = unit_rows(estimate, "estimate")
    if len(rows) != 1:
        raise InputError(f"estimate must be one channel, not {len(rows)}")
    whole_number(size, "size", 1, MAX_BEAMS)
    return np.repeat(rows.T, size, axis=1) * np.sqrt(positive_number(power, "power"))


def eigenbeams(rows: np.ndarray, size: int) -> np.ndarray:
    """Unit x, (antennas, size), that make |rows @ x| largest in turn."""
    strongest = dominant_directions(rows, size)
    beams = np.zeros((rows.shape[1], min(size, rows.shape[1])), dtype=complex)
    beams[:, : strongest.shape[1]] = strongest
    basis = np.linalg.qr(beams)[0]
    return basis[:, np.arange(size) % basis.shape[1]]


def ebf(
    channels: ArrayLike, size: int = 1, *, power: float = 1.0, normalise: bool = False
) -> np.ndarray:
    """The `size` dominant eigenvectors of the channels' covariance, each with `power`.

    `normalise` scales the channels to norm one first. Beams beyond the covariance's rank lie in its
    null space, and beyond the number of antennas the eigenvectors repeat.
    """
    rows, norms = unit_rows(channels, "channels")
    whole_number(size, "size", 1, MAX_BEAMS)
    if not normalise:
        rows *= (norms / norms.max())[:, None]
    return eigenbeams(rows, size).conj() * np.sqrt(positive_number(power, "power"))


def cluster_beams(rows: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """Lloyd's algorithm on unit rows, from far-apart seeds: each x is its cluster's eigenbeam."""
    beams = rows[rng.integers(len(rows), size=size)].conj().T
    for beam in range(1, size):
        beams[:, beam] = rows[np.abs(rows @ beams[:, :beam]).max(axis=1).argmin()].conj()
    return lloyd_steps(rows, beams, 12)


def lloyd_steps(rows: np.ndarray, beams: np.ndarray, rounds: int) -> np.ndarray:
    """Give each row to its best beam, and move each beam by one power iteration on its rows."""
    size = beams.shape[1]
    for _ in range(rounds):
        received = rows @ beams
        moved = combine(
            rows, received * (np.abs(received).argmax(axis=1)[:, None] == np.arange(size))
        )
        moved += 1e-9 * beams  # a beam without channels stays
        beams = moved / np.linalg.norm(moved, axis=0)
    return beams


def dft_beams(
    problem: Problem,
    size: int,
    objective: str,
    limits: Limits | None,
    shapes: Sequence[Sequence[int]] | None = None,
) -> np.ndarray:
    """The best x of a DFT codebook. `shapes` gives the grid of each array; by default, one line."""
    antennas, first = problem.rows.shape[1], 0
    beams = np.zeros((antennas, antennas), dtype=complex)
    for shape in shapes or [(antennas,)]:
        count = int(np.prod(shape))
        block = np.fft.fftn(
            np.eye(count).reshape(count, *shape), axes=range(1, len(shape) + 1), norm="ortho"
        )
        # With several arrays, each sends its own beam of the same number.
        beams[:, first : first + count] = block.reshape(count, count)[np.arange(antennas) % count]
        first += count
    beams = (limits or Limits.total(antennas)).project(beams)
    gains = np.abs(beams @ problem.rows.T) ** 2 / problem.need
    return beams[pool.choose(gains, size, objective, 8)].T


def baseline(
    method: str,
    channels: ArrayLike,
    size: int = 1,
    *,
    estimate: ArrayLike | None = None,
    ebf_normalise: bool = False,
    shapes: Sequence[Sequence[int]] | None = None,
    seed: int = 0,
    **options: Any,
) -> np.ndarray:
    """The codebook of "mrt" (on `estimate`), "ebf", "cluster" or "dft", under a design's limits.

    `options` are those of `design` that describe the problem, such as `power` and `constraint`.
    """
    one_of(method, "method", BASELINES)
    rows, norms = unit_rows(channels, "channels")
    whole_number(size, "size", 1, MAX_BEAMS)
    criterion = Criterion.of(rows.shape[1], **options)
    if method == "mrt":
        if estimate is None:
            raise InputError("the baseline 'mrt' needs an estimate")
        beams = mrt(estimate, size).conj()
    elif method == "ebf":
        beams = ebf(channels, size, normalise=ebf_normalise).conj()
    elif method == "cluster":
        beams = cluster_beams(rows, size, np.random.default_rng(seed))
    else:
        if shapes and sum(np.prod(shape) for shape in shapes) != rows.shape[1]:
            raise InputError(f"shapes {shapes} do not add up to {rows.shape[1]} antennas")
        beams = dft_beams(
            criterion.problem(rows, norms), size, criterion.objective, criterion.limits, shapes
        )
    beams = beams if criterion.limits is None else criterion.limits.project(beams.T).T
    return beams.conj() * np.sqrt(criterion.power)
