"""From the stamps and labels of the estimates to one clock that never goes back, with breaks."""

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from beambook.errors import BeambookWarning, InputError
from beambook.record.record import Record
from beambook.record.timeline import COARSE, GAP_FACTOR, RECENT, seconds, spread

REPEATED = "an estimate has the time stamp of the one before; give finer times, or none"
RESTART_S = 1.0  # taken to pass when the stamps start again; it is a break, so any length would do
SAME_STAMP_S = 2e-9  # a step below this is none; formats 2 and 3 gave 1 ns to equal stamps


def usual_step(clock: np.ndarray, stretch: np.ndarray) -> float | None:
    """The mean step between these rows, without breaks and long pauses. None if there is none."""
    steps = (clock[1:] - clock[:-1])[stretch[1:] == stretch[:-1]]
    steps.sort()
    moving = steps[steps.searchsorted(SAME_STAMP_S) :]  # equal stamps say nothing of pauses
    if len(moving) == 0:
        return None
    short = steps[: steps.searchsorted(GAP_FACTOR * moving[len(moving) // 2], "right")]
    return float(short.sum() / len(short))


class Times(NamedTuple):
    """Of consecutive rows."""

    clock: np.ndarray  # in seconds from the first estimate, or in snapshots
    stretch: np.ndarray  # rises at each break


@dataclass(frozen=True)
class Clock:
    """What must be remembered of the stamps and labels so far."""

    timed: bool
    stamp: float | None = None  # of the newest estimate
    origin: float = 0.0  # the stamp at which the clock would be zero
    label: Any = None  # of the newest estimate that had one

    def since(self, newest: float, now: Any) -> float:
        """The seconds from the `newest` estimate's place on this clock to the stamp `now`.

        That place is later than the estimate's stamp if equal stamps were spread out.
        """
        if self.stamp is None:
            raise InputError("now needs the time of each estimate; without times, give a delay")
        if np.ndim(now) != 0:
            raise InputError(f"now must be one moment, not {np.size(now)}")
        now = float(seconds([now], 1, "now")[0])
        if (early := self.stamp - now) > 2 * np.spacing(abs(self.stamp)):
            raise InputError(
                f"now is {early:.6g} s before the newest estimate; give it on the estimates' clock"
            )
        return max(now - self.origin - newest, 0.0)

    def read(
        self, record: Record, earlier: Times, max_gap_s: float | None
    ) -> tuple[Times, "Clock"]:
        """The times of new rows that follow `earlier` ones, and the clock after them."""
        if self.timed != (record.time is not None):
            raise InputError("give a time with every estimate, or with none")
        is_first = len(earlier.clock) == 0
        last_clock = 0.0 if is_first else earlier.clock[-1]
        last_stretch = 0 if is_first else earlier.stretch[-1]
        label = self.label
        breaks = np.zeros(len(record), bool)
        if record.segment is not None:
            label = record.segment[-1]
            breaks[1:] = record.segment[1:] != record.segment[:-1]
            breaks[0] = self.label is not None and record.segment[0] != self.label
        if record.time is None:
            clock = last_clock + np.arange(1.0, len(record) + 1)
            return Times(clock, last_stretch + breaks.cumsum()), Clock(False, label=label)

        stamps = record.time
        steps = stamps - np.concatenate([stamps[:1] if is_first else [self.stamp], stamps[:-1]])
        origins = np.full(len(record), stamps[0] if is_first else self.origin)
        is_still = steps <= 0
        is_still[0] &= not is_first
        if is_still.any():
            # The first label of all marks no break, unless the stamps start again with it.
            breaks[0] |= steps[0] < 0 and record.segment is not None and self.label is None
            origins += np.where(is_still & breaks, steps - RESTART_S, 0).cumsum()
            stamps = _without_ties(stamps, steps, is_still & ~breaks, breaks)
        clock = np.maximum.accumulate(np.maximum(stamps - origins, last_clock))
        if breaks.any() and not record.is_power:  # with powers, each label is a new pass
            breaks &= is_still | ~_after_pause(clock, earlier.clock, breaks)
        if max_gap_s is not None:
            breaks |= steps > max_gap_s
        after = Clock(True, float(record.time[-1]), float(origins[-1]), label)
        return Times(clock, last_stretch + breaks.cumsum()), after


def _without_ties(
    stamps: np.ndarray, steps: np.ndarray, is_still: np.ndarray, breaks: np.ndarray
) -> np.ndarray:
    """The stamps, with those that are equal spread out. `is_still` marks where they do not rise."""
    if (is_backwards := is_still & (steps < 0)).any():
        raise InputError(
            f"time goes backwards at row {is_backwards.argmax()}; sort the rows, or if the clock "
            "has started again, give them a new segment"
        )
    if not is_still.any():
        return stamps
    warnings.warn(COARSE if len(stamps) > 1 else REPEATED, BeambookWarning, stacklevel=7)
    return spread(stamps, breaks.cumsum())


def _after_pause(new: np.ndarray, earlier: np.ndarray, relabelled: np.ndarray) -> np.ndarray:
    """Which of the `relabelled` rows follow a pause. Their new label only marks that pause."""
    clock = np.concatenate([earlier[-RECENT:], new])
    steps = np.diff(clock, prepend=clock[0])
    count = len(clock) - len(new)
    shortest = steps.min(where=steps > SAME_STAMP_S, initial=np.inf)
    is_after_pause = relabelled & (steps[count:] > GAP_FACTOR * shortest)
    for row in np.flatnonzero(is_after_pause):
        before = clock[max(0, count + row - RECENT) : count + row]
        usual = usual_step(before, np.zeros(len(before)))
        is_after_pause[row] = usual is not None and steps[count + row] > GAP_FACTOR * usual
    return is_after_pause
