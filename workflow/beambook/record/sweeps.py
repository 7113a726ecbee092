"""Sweeps of beam powers, (snapshots, beams), with NaN for what was not measured."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from beambook import checks
from beambook.errors import InputError

MAX_SWEPT = 4096  # beams
# Equation (1) of docs/powers.md, for scores and methods. The planner has values of its own.
SPREAD = 1.5  # beams over which a measured one tells of others
DEPTH = 0.36  # the amplitude of a beam far from all measured ones, over the weakest of those
PRIOR = 0.27  # the weight of that guess, against one for a measured beam itself


def as_powers(values: ArrayLike, name: str) -> np.ndarray:
    """Checked; a single vector is one sweep."""
    if getattr(values, "dims", None) in (("beam", "snapshot"), ("beam", "time")):
        values = np.transpose(values)
    powers = checks.numeric(values, name)
    powers = powers[None] if powers.ndim == 1 else powers
    if powers.dtype.kind == "c" or powers.ndim != 2 or powers.size == 0:
        raise InputError(
            f"{name} must be real powers of shape (snapshots, beams), not {powers.dtype} values of "
            f"shape {powers.shape}"
        )
    checks.whole_number(powers.shape[1], f"the number of beams in {name}", 1, MAX_SWEPT)
    checks.whole_number(powers.size, f"the size of {name}", 1, checks.MAX_RECORD_ELEMENTS)
    if (wrong := (powers < 0) | np.isinf(powers)).any():
        row, beam = np.argwhere(wrong)[0]
        raise InputError(
            f"{name}: beam {beam} of row {row} is {powers[row, beam]:g}, but a linear power is "
            "finite and never negative; convert values in dB with 10 ** (x / 10)"
        )
    return powers.astype(float, copy=False)


def is_heard(powers: np.ndarray) -> np.ndarray:
    """Whether each sweep has any power."""
    return np.asarray((powers > 0).any(axis=1))


def require_beams(size: int, measured: np.ndarray) -> None:
    """`measured` marks the beams that can be chosen."""
    if size > len(measured):
        raise InputError(f"size is {size}, but there are only {len(measured)} beams")
    if not measured.any():
        raise InputError("no power has been measured: every value is NaN or zero")


def amplitudes(
    powers: np.ndarray, spread: float = SPREAD, depth: float = DEPTH, prior: float = PRIOR
) -> np.ndarray:
    """Roots of the powers over each sweep's best, with the unmeasured ones estimated by (1).

    A sweep with nothing in it favours no beam.
    """
    heard = is_heard(powers)
    found = np.ones(powers.shape)
    found[heard] = np.sqrt(powers[heard] / np.nanmax(powers[heard], axis=1, keepdims=True))
    partial = np.flatnonzero(np.isnan(found).any(axis=1))
    if len(partial):
        rows, side = found[partial], int(4 * spread) + 1
        known, kernel = ~np.isnan(rows), np.exp(-((np.arange(-side, side + 1) / spread) ** 2) / 2)
        both = np.pad([np.nan_to_num(rows), known], [(0, 0), (0, 0), (side, side)])
        total, weight = sliding_window_view(both, len(kernel), axis=2) @ kernel
        far = depth * np.nanmin(rows, axis=1, keepdims=True)
        found[partial] = np.where(known, rows, (total + prior * far) / (weight + prior))
    return found


def as_if_channels(powers: np.ndarray, *filling: float) -> np.ndarray:
    """The amplitudes, for code that compares channels. No closeness depends on their common phase,
    but without one they would be taken for magnitudes that were passed by mistake.
    """
    return 1j * amplitudes(powers, *filling)
