"""A replay of one device or several: its triggers, and the scores of a method at them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np
import xarray as xr

from beambook.codebook import multiuser
from beambook.errors import InputError
from beambook.record.sweeps import is_heard
from beambook.replay.methods import Method, built_in
from beambook.replay.scores import Score
from beambook.replay.user_code import described, imports_of
from beambook.replay.walk import Walk


@dataclass(frozen=True)
class Replay:
    """Triggers are rows of the first device. `task` holds a Trigger's fields that never change."""

    walks: Sequence[Walk]
    score: Score
    task: dict[str, Any]

    @cached_property
    def _timed(self) -> bool:
        return all(each.time is not None for each in self.walks)

    @cached_property
    def _clocks(self) -> list[Any]:
        """The devices go by their times if all have them, and otherwise by their rows."""
        return [each.time if self._timed else np.arange(len(each.truth)) for each in self.walks]

    def _moments(self, row: int) -> list[tuple[int, float | None]]:
        """Each device's latest row at a trigger, and for all but the first, the time."""
        first, *others = self._clocks
        now = float(first[row]) if self._timed else None
        latest = (int(clock.searchsorted(first[row], "right")) - 1 for clock in others)
        return [(row, None), *((each, now) for each in latest)]

    def _windows(self, row: int) -> list[np.ndarray] | None:
        """The true channels that a trigger is scored on; None if any device has no whole window."""
        found = []
        for walk, (latest, _) in zip(self.walks, self._moments(row), strict=True):
            if latest < walk.heard[0] or not (rows := walk.future(latest)):
                return None
            if walk.record.is_power and not is_heard(walk.truth[rows]).any():
                return None
            found.append(walk.truth[rows])
        return found

    def _span(self) -> range:
        """The rows at which all devices were being recorded."""
        clocks = self._clocks
        if len(clocks) == 1:  # its clock may start again after a break
            return range(len(clocks[0]))
        start, end = max(each[0] for each in clocks), min(each[-1] for each in clocks)
        span = range(clocks[0].searchsorted(start), clocks[0].searchsorted(end, "right"))
        if not span or any((np.diff(each) < 0).any() for each in clocks):
            raise InputError(
                "the devices were not recorded at the same time, on one rising clock; to pair "
                "their rows by number instead, leave out the times, as with --time none"
            )
        return span

    def _first(self, warm_up: float) -> float:
        span = self._span()
        return span.start + min(warm_up * len(span), len(span) - 1)

    def warm_up_records(self, warm_up: float) -> tuple[xr.Dataset, ...]:
        """For each device, its estimates from before the earliest row that can be a trigger."""
        moments = self._moments(int(self._first(warm_up)))
        return tuple(walk.before(row) for walk, (row, _) in zip(self.walks, moments, strict=True))

    def triggers(self, count: int, warm_up: float) -> np.ndarray:
        """Evenly spaced rows after the warm-up that can be scored; in sleep, the ends of bursts."""
        walk, span, first = self.walks[0], self._span(), self._first(warm_up)
        last = span.stop - sum(walk.window.steps(walk.interval(int(first)))) - 2
        rows = np.linspace(first, last, count if last >= int(first) else 0).astype(int)
        if walk.sleeps:
            ends = walk.heard[:-1][np.diff(walk.heard) > 1]
            ends = ends[(ends >= first) & (ends <= last)]
            rows = ends[np.linspace(0, len(ends) - 1, min(count, len(ends))).astype(int)]
        usable = np.array([row for row in np.unique(rows) if self._windows(row)], dtype=int)
        if len(usable) == 0:
            raise InputError(
                f"the record is too short: after the first {warm_up:.0%} of its {len(span)} "
                "snapshots, none has a whole window ahead without a break; shorten the horizon, "
                "the delay or the warm-up, or lengthen a horizon that is shorter than the time "
                "between snapshots" + walk.advice_on_breaks
            )
        return usable

    def scores(self, name: str, method: Method, rows: Sequence[int]) -> np.ndarray:
        """For each row: the score's columns, the call's seconds, and any fallback."""
        seeing = method is built_in("clairvoyant", self.score.methods)
        moments = [self._moments(row) for row in rows]
        devices = (
            walk.unfolding([each[at] for each in moments], self.task, seeing)
            for at, walk in enumerate(self.walks)
        )
        found = np.empty((len(rows), len(self.score.columns) + 2))
        with imports_of(method), multiuser.scored():
            for at, triggers in enumerate(zip(*devices, strict=True)):
                try:
                    start = perf_counter()
                    answer = method(self.score.argument(triggers))
                    spent = perf_counter() - start
                    scores = self.score(answer, self._windows(rows[at]) or ())
                except (Exception, SystemExit) as error:
                    where = f"method '{name}' failed at the trigger in row {rows[at]}"
                    raise InputError(f"{where}: {described(error)}") from error
                fell_back = name == "planner" and bool(getattr(answer, "fallback", None))
                found[at] = *scores, spent, fell_back
        return found
