"""The planner's memory: unit channels with their clock, in a buffer of bounded size."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beambook import checks
from beambook.errors import InputError
from beambook.record.timeline import per_snapshot, seconds, segments

BLOCK_ELEMENTS = 2**18
RECENT = 256  # intervals that decide what is a usual pause


@dataclass(frozen=True)
class Past:
    """What is known at one moment. The newest estimate is the last row."""

    rows: np.ndarray  # unit channels, in single precision
    norms: np.ndarray
    clock: np.ndarray  # rising strictly, in seconds or in snapshots
    stretch: np.ndarray  # the number of each row's continuous stretch

    def __len__(self) -> int:
        return len(self.rows)

    def until(self, end: int) -> "Past":
        return Past(self.rows[:end], self.norms[:end], self.clock[:end], self.stretch[:end])

    def edges(self, rows: Any) -> tuple[Any, Any]:
        """The first and the last row of the stretches that `rows` lie in."""
        if self.stretch[0] == self.stretch[-1]:
            return rows * 0, rows * 0 + (len(self.rows) - 1)
        own = self.stretch[rows]
        return self.stretch.searchsorted(own), self.stretch.searchsorted(own, "right") - 1

    def interval(self) -> float:
        """The mean time between recent snapshots."""
        clock, stretch = self.clock[-RECENT:], self.stretch[-RECENT:]
        if stretch[0] == stretch[-1] and len(clock) > 1:
            return float(clock[-1] - clock[0]) / (len(clock) - 1)
        steps = (clock[1:] - clock[:-1])[stretch[1:] == stretch[:-1]]
        return float(steps.sum() / len(steps)) if len(steps) else 1.0


class History:
    """Holds at most `capacity` estimates; when it is full, the oldest quarter goes."""

    def __init__(self, antennas: int, capacity: int, timed: bool) -> None:
        self.capacity, self.timed, self.count, self.forgotten = capacity, timed, 0, 0
        self._all = Past(
            np.empty((capacity, antennas), np.complex64),
            np.empty(capacity),
            np.empty(capacity),
            np.empty(capacity, int),
        )
        self._stamps, self._label = np.empty(0), None

    @property
    def past(self) -> Past:
        return self._all.until(self.count)

    def _timeline(
        self, count: int, time: ArrayLike | None, segment: ArrayLike | None, max_gap_s: float | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For new rows: the step before each, whether it is a break, and the stamps to keep."""
        if self.timed != (time is not None):
            raise InputError("give a time with every estimate, or with none")
        breaks = np.zeros(count, bool)
        if segment is not None:
            labels = per_snapshot(segment, count, "segment")
            breaks[1:] = labels[1:] != labels[:-1]
            breaks[0] = self._label is not None and labels[0] != self._label
        if time is None:
            return np.ones(count), breaks, self._stamps
        fresh = seconds(time, count)
        stamps = np.concatenate([self._stamps if self.count else fresh[:1], fresh])
        steps = np.diff(stamps)[-count:]
        if ((steps < 0) & ~breaks).any():
            raise InputError(
                f"time goes backwards at row {((steps < 0) & ~breaks).argmax()}; sort the rows"
            )
        runs = np.concatenate([[0], (np.diff(stamps) < 0).cumsum()])
        breaks |= np.diff(segments(len(stamps), runs, stamps, max_gap_s))[-count:] > 0
        return steps, breaks, stamps[-RECENT:]

    def extend(
        self,
        channels: np.ndarray,
        time: ArrayLike | None,
        segment: ArrayLike | None,
        max_gap_s: float | None,
    ) -> None:
        """Add rows. On an error nothing changes."""
        count, antennas = channels.shape
        if antennas != self._all.rows.shape[1]:
            raise InputError(
                f"the estimate has {antennas} antennas, but the history has "
                f"{self._all.rows.shape[1]}"
            )
        block = max(1, BLOCK_ELEMENTS // antennas)
        norms = np.concatenate(
            [
                checks.row_norms(channels[at : at + block], "history", at)
                for at in range(0, count, block)
            ]
        )
        steps, breaks, self._stamps = self._timeline(count, time, segment, max_gap_s)
        self._label = self._label if segment is None else np.asarray(segment)[-1]
        store, last = self._all, self.count - 1
        # Equal stamps, and a clock that starts again, must still give a rising clock.
        least = 1e-6 * (float(np.abs(steps).sum()) / count or 1e-3)
        clock = np.maximum(steps, least).cumsum() + (store.clock[last] if self.count else 0)
        stretch = breaks.cumsum() + (store.stretch[last] if self.count else 0)
        skipped = max(0, count - self.capacity)
        if self.count + count > self.capacity:
            kept = max(0, min(self.count, 3 * self.capacity // 4, self.capacity - count))
            for column in (store.rows, store.norms, store.clock, store.stretch):
                column[:kept] = column[self.count - kept : self.count]
            self.forgotten, self.count = self.forgotten + self.count - kept + skipped, kept
        new = slice(self.count, self.count + count - skipped)
        store.norms[new], store.clock[new], store.stretch[new] = (
            norms[skipped:],
            clock[skipped:],
            stretch[skipped:],
        )
        scale = 1 / norms[skipped:, None]
        np.multiply(channels[skipped:], scale, out=store.rows[new], casting="same_kind")
        self.count = new.stop
