"""Where a record is continuous, and where it has a break that no window may cross."""

from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike

from beambook.checks import positive_number
from beambook.errors import InputError

GAP_FACTOR = 10  # a pause this many times the median interval is a break
RECENT = 256  # rows that decide what is usual
NO_GAPS = 1e300  # as max_gap_s, where the breaks are marked already
COARSE = (
    "several rows have the same time stamp, as with whole seconds or single precision; they are "
    "spread evenly over the stamps' resolution"
)
#: The variables of a simulated record that say what really happened.
TRUTH = ("truth", "truth_time", "truth_segment", "heard_at", "truth_device")


def per_snapshot(values: ArrayLike, count: int, name: str) -> np.ndarray:
    array = np.asarray(values)
    if array.shape != (count,):
        raise InputError(f"{name} must have one value per snapshot ({count}), not {array.shape}")
    return array


def seconds(time: ArrayLike, count: int, name: str = "time") -> np.ndarray:
    """Timestamps as finite floats; dates count from 1970."""
    stamps = per_snapshot(time, count, name)
    if stamps.dtype.kind == "O" and all(isinstance(each, datetime) for each in stamps):
        stamps = np.array([each.timestamp() for each in stamps])
    if stamps.dtype.kind == "M":
        stamps = stamps - np.datetime64(0, "s")
    if stamps.dtype.kind == "m":
        stamps = stamps / np.timedelta64(1, "s")
    if stamps.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold seconds or dates, not values of type {stamps.dtype}")
    if not np.isfinite(stamps).all():
        where = f"{name}: row {np.isfinite(stamps).argmin()}" if count > 1 else name
        raise InputError(f"{where} is not a finite number")
    return stamps.astype(float)


def spread(stamps: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Times for rows that share a stamp within a run, taking the least step as the resolution.

    Rows beside a pause or an end fill only a part of it, at the usual pace.
    """
    firsts = np.flatnonzero(np.append(True, (np.diff(stamps) != 0) | (labels[1:] != labels[:-1])))
    counts, steps = np.diff([*firsts, len(stamps)]), np.diff(stamps[firsts])
    if not (steps > 0).any():
        return stamps
    resolution = steps[steps > 0].min()
    adjacent = (steps > 0) & (steps < 1.5 * resolution)
    before, after = np.append(False, adjacent), np.append(adjacent, False)
    full = before & after
    slots = np.where(
        full, counts, np.maximum(counts, np.median(counts[full if full.any() else ...]))
    )
    late = np.where(after & ~before, slots - counts, 0)
    place = np.arange(len(stamps)) + np.repeat(late - firsts, counts)
    return stamps + resolution * place / np.repeat(slots, counts)


def segments(
    count: int,
    segment: ArrayLike | None = None,
    time: ArrayLike | None = None,
    max_gap_s: float | None = None,
) -> np.ndarray:
    """Number the continuous stretches 0, 1, ...: one starts at a new label or after a gap."""
    breaks = np.zeros(max(count - 1, 0), dtype=bool)
    if segment is not None:
        labels = per_snapshot(segment, count, "segment")
        breaks |= labels[1:] != labels[:-1]
    if time is not None:
        steps = np.diff(seconds(time, count))
        backwards = (steps < 0) & ~breaks
        if backwards.any():
            raise InputError(f"time goes backwards at row {backwards.argmax() + 1}; sort the rows")
        usual = steps[(steps > 0) & ~breaks]
        if max_gap_s is not None:
            breaks |= steps > positive_number(max_gap_s, "max_gap_s")
        elif len(usual):
            breaks |= steps > GAP_FACTOR * np.median(usual)
    return np.concatenate([[0], breaks.cumsum()])


def ticks_in(length: float, interval: float) -> int:
    """The snapshots that are due in a time, with an allowance for rounding in the stamps."""
    return int(length / interval + 0.01)


def union_of_ranges(starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Each row in any range [start, stop), once and in order. Starts and stops must both rise."""
    starts = np.concatenate([starts[:1], np.maximum(starts[1:], stops[:-1])])
    lengths = stops - starts
    return np.arange(lengths.sum()) + np.repeat(stops - lengths.cumsum(), lengths)


def step_closeness(channels: np.ndarray) -> np.ndarray:
    """Equation (1) between each snapshot and the next."""
    rows = channels / np.maximum(np.abs(channels).max(axis=1, keepdims=True), 1e-300, dtype=float)
    energy = np.maximum(np.vecdot(rows, rows).real, 1e-100)
    return np.abs(np.vecdot(rows[:-1], rows[1:])) ** 2 / (energy[:-1] * energy[1:])
