"""Checks of arguments, and safe normalisation of channel vectors."""

import math
from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike

from beambook.errors import InputError

MAX_ANTENNAS = 65_536
MAX_SNAPSHOTS = 50_000_000
MAX_NEIGHBORHOOD = 100_000
MAX_BEAMS = 1_024
MAX_DESIGN_ELEMENTS = 2**27  # channels x antennas
MAX_RECORD_ELEMENTS = 2**30  # snapshots x antennas held in memory

_REAL = (float, int, np.floating, np.integer)


def whole_number(value: object, name: str, least: int = 0, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if int(value) > most:
        raise InputError(f"{name} is {value}, above the limit of {most}")
    return int(value)


def real_number(value: object, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, _REAL) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if not low <= float(value) <= high:
        raise InputError(f"{name} must lie between {low:g} and {high:g}, not {value!r}")
    return float(value)


def positive_number(value: object, name: str) -> float:
    number = real_number(value, name)
    if number <= 0:
        raise InputError(f"{name} must be positive, not {value!r}")
    return number


def one_of(value: object, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def numeric(values: ArrayLike, name: str) -> np.ndarray:
    """`values` as an array of numbers, without a copy if it is one. Masked entries become NaN."""
    try:
        array = np.asarray(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not a rectangular array of numbers") from error
    if array.dtype.kind not in "iufc":
        raise InputError(f"{name} must hold numbers, not values of type {array.dtype}")
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, array)
    return array


def as_rows(values: ArrayLike, name: str) -> np.ndarray:
    """`values` as a (snapshots, antennas) array; a single vector is one row."""
    array = numeric(values, name)
    if array.ndim not in (1, 2):
        raise InputError(f"{name} must have shape (snapshots, antennas), not {array.shape}")
    if array.size == 0:
        raise InputError(f"{name} is empty: its shape is {array.shape}, so row 0 has no values")
    array = array.reshape(1, -1) if array.ndim == 1 else array
    whole_number(array.shape[1], f"the number of antennas in {name}", 1, MAX_ANTENNAS)
    whole_number(array.shape[0], f"the number of snapshots in {name}", 1, MAX_SNAPSHOTS)
    return array


def row_norms(rows: np.ndarray, name: str, first: int = 0) -> np.ndarray:
    """The norm of each row, at any scale. A zero or non-finite row is an error.

    `first` is the number that messages give the first row.
    """
    parts = np.ascontiguousarray(rows, dtype=complex).view(float)
    with np.errstate(all="ignore"):
        norms = np.sqrt(np.vecdot(parts, parts))
    if norms[norms.argmin()] > 1e-140 and norms[norms.argmax()] < 1e140:
        return norms
    for row in np.flatnonzero(~((norms > 1e-140) & (norms < 1e140))):
        peak = np.abs(parts[row]).max()
        if not np.isfinite(peak):
            raise InputError(f"{name}: row {first + row} holds NaN or infinite values")
        if peak < 1e-300:
            raise InputError(f"{name}: row {first + row} is all zero, so it has no direction")
        norms[row] = peak * np.linalg.norm(parts[row] / peak)
    return norms


def unit_rows(values: ArrayLike, name: str) -> tuple[np.ndarray, np.ndarray]:
    """A double-precision complex copy with rows of norm one, and the norms that they had."""
    rows = np.array(as_rows(values, name), dtype=complex, order="C")
    norms = row_norms(rows, name)
    parts = rows.view(float)
    parts *= (1 / norms)[:, None]
    return rows, norms


def decibels(gain: ArrayLike) -> np.ndarray:
    """10 log10, with a floor of -300 dB so that an exact null stays a number."""
    return 10 * np.log10(np.maximum(gain, 1e-30))
