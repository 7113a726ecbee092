"""Walk through one device's record, and let a method design from the past alone."""

import copy
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from types import MappingProxyType
from typing import Any

import numpy as np
import xarray as xr

from beambook.errors import BeambookWarning
from beambook.record.axes import dims_of
from beambook.record.record import Record
from beambook.record.timeline import COARSE, GAP_FACTOR, NO_GAPS, RECENT, segments, spread, ticks_in
from beambook.record.window import Window
from beambook.replay.trigger import Trigger, read_only


class Walk:
    """`truth`, `time` and `segment` have a row for every moment; `heard` lists those estimated."""

    def __init__(self, record: Record, window: Window, warm_up: float) -> None:
        """What counts as a gap is learnt from the rows that no trigger precedes."""
        actual = record.truth or record
        self.record, self.window, self.truth = record, window, actual.channels
        self.heard = np.arange(len(record)) if record.heard is None else record.heard
        window.require_time(actual.time)
        self.time, gap = actual.time, NO_GAPS
        if self.time is not None:
            runs = segments(len(actual), actual.segment)
            if ((np.diff(self.time) == 0) & (np.diff(runs) == 0)).any():
                warnings.warn(COARSE, BeambookWarning, stacklevel=2)
                self.time = spread(self.time, runs)
            steps = np.diff(self.time[: int(warm_up * len(actual)) + 1])
            if not record.gaps_marked and steps.max(initial=0) > 0:
                gap = GAP_FACTOR * float(np.median(steps[steps > 0]))
        self.segment = segments(len(actual), actual.segment, self.time, gap)

    @property
    def sleeps(self) -> bool:
        return len(self.heard) < len(self.truth)

    @property
    def advice_on_breaks(self) -> str:
        if self.time is None or self.segment[-1] == 0:
            return ""
        return (
            f". It has {self.segment[-1]} breaks; if they are only pauses between bursts, read it "
            "with a longer --max-gap-s (option 'max_gap_s')"
        )

    def future(self, row: int) -> slice | None:
        """The rows that a trigger is scored on, or None if the record breaks off before them."""
        return self.window.rows(
            row, int(self.segment.searchsorted(self.segment[row], "right")), self.time
        )

    def _steps(self, rows: slice) -> np.ndarray:
        """The times between these rows, without the breaks."""
        assert self.time is not None
        return np.diff(self.time[rows])[np.diff(self.segment[rows]) == 0]

    def interval(self, row: int) -> float:
        """The mean time between the latest snapshots."""
        if self.time is None:
            return 1.0
        steps = self._steps(slice(max(0, row - RECENT), row + 1))
        return float(steps.mean()) if steps.any() else self.window.horizon_s or 1.0

    def duration(self, row: int) -> float:
        """Of a trigger's window, in which each row stands for the time since the one before."""
        window = self.future(row)
        assert window
        return float(self._steps(slice(window.start - 1, window.stop)).sum())

    def before(self, row: int) -> xr.Dataset:
        """A copy of the estimates before `row`, as a record of their own."""
        rows = self.heard[self.heard < row]
        values = self.record.channels[: len(rows)].copy()
        record = xr.Dataset({"segment": ("snapshot", self.segment[rows])})
        if self.time is not None:
            record["time"] = "snapshot", self.time[rows]
        if self.record.is_power:
            return record.assign(power=(("snapshot", "beam"), values))
        return record.assign(channel=(dims_of(values), values))

    def unfolding(
        self, moments: Iterable[tuple[int, float | None]], task: dict[str, Any], seeing: bool
    ) -> Iterator[Trigger]:
        """Triggers on a copy that is filled as time passes, so that no array holds the future.

        A moment is this device's latest row, and the time if another device sets it. The snapshots
        that were due since the newest estimate add to the delay. `task` holds the fields that never
        change. If `seeing`, the true window is the history.
        """
        estimates = self.record.channels
        history, filled = np.zeros(estimates.shape, estimates.dtype), 0
        task = copy.deepcopy(task) | {"_planners": {}}
        task |= {"shapes": self.record.shapes, "is_power": self.record.is_power}
        task |= {name: MappingProxyType(task[name]) for name in ("options", "rule")}
        for row, now in moments:
            end = int(self.heard.searchsorted(row, "right"))
            history[filled:end], filled = estimates[filled:end], end
            interval, window, newest = self.interval(row), self.window, self.heard[end - 1]
            silence = row - newest
            if now is not None and self.time is not None:
                silence = ticks_in(now - self.time[newest], interval)
            if self.sleeps or (silence and self.time is not None):  # rows no longer count the time
                delay_s, horizon_s = window.seconds(interval)
                window = Window(None, horizon_s, 0, delay_s + silence * interval)
            delay, horizon = window.steps(interval)
            yield Trigger(
                history=self.truth[self.future(row)] if seeing else read_only(history[:end]),
                time=None if self.time is None else read_only(self.time[self.heard[:end]]),
                segment=read_only(self.segment[self.heard[:end]]),
                horizon=horizon,
                delay=delay,
                interval=interval,
                window=MappingProxyType(asdict(window)),
                **task,
            )
