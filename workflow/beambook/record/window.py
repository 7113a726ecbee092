"""The stretch of the future that a codebook must serve."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from beambook.checks import MAX_SNAPSHOTS
from beambook.errors import InputError
from beambook.options import options_of
from beambook.options.groups import WindowOptions


def _in_seconds(count: Any, seconds: Any) -> tuple[Any, Any]:
    """A timedelta is a length in seconds, under either name."""
    given = count if seconds is None else seconds
    if isinstance(given, timedelta | np.timedelta64):
        return None, np.timedelta64(given, "ns") / np.timedelta64(1, "s")
    return count, seconds


@dataclass(frozen=True)
class Window:
    """It starts after a delay and lasts for a horizon. Each is in snapshots, or else in seconds."""

    horizon: int | None
    horizon_s: float | None
    delay: int = 0
    delay_s: float | None = None

    @classmethod
    def of(
        cls, horizon: Any = None, horizon_s: Any = None, delay: Any = 0, delay_s: Any = None
    ) -> "Window":
        if (horizon is None) == (horizon_s is None):
            raise InputError("give either horizon, in snapshots, or horizon_s, in seconds")
        if delay and delay_s is not None:
            raise InputError("give either delay, in snapshots, or delay_s, in seconds")
        horizon, horizon_s = _in_seconds(horizon, horizon_s)
        delay, delay_s = _in_seconds(delay, delay_s)
        known, name = options_of(WindowOptions), "{0} (in snapshots; {0}_s is in seconds)".format
        return cls(
            known["horizon"].check(horizon, name("horizon")),
            known["horizon_s"].check(horizon_s, "horizon_s"),
            known["delay"].check(0 if delay is None else delay, name("delay")),
            known["delay_s"].check(delay_s, "delay_s") or None,
        )

    def require_time(self, time: object) -> None:
        for name in ("horizon_s", "delay_s"):
            if getattr(self, name) is not None and time is None:
                raise InputError(f"{name} needs the time of each estimate")

    def seconds(self, interval: float) -> tuple[float, float]:
        """The delay and the horizon, if snapshots are `interval` apart."""
        return self.delay_s or self.delay * interval, self.horizon_s or (
            self.horizon or 1
        ) * interval

    def steps(self, interval: float, age_s: float = 0.0) -> tuple[int, int]:
        """The same in whole snapshots, for an estimate that is already `age_s` old."""
        delay, horizon = self.seconds(interval)
        if max(delay, horizon) > MAX_SNAPSHOTS * interval:
            raise InputError(f"the window is longer than the limit of {MAX_SNAPSHOTS} snapshots")
        late = min((age_s + delay) / interval, MAX_SNAPSHOTS)  # no history is longer
        return round(late), self.length(interval)

    def length(self, interval: float) -> int:
        """The horizon in whole snapshots."""
        return self.horizon or max(1, round(self.seconds(interval)[1] / interval))

    def rows(self, row: int, end: int, time: Any) -> slice | None:
        """The window after `row`, or None if it is empty or not whole before the row `end`."""

        def after(moment: float, length: float) -> int:
            rounding = 1e-9 * length + 2 * np.spacing(abs(moment))  # a Unix time is coarse
            return row + int(time[row:end].searchsorted(moment + length + rounding, "right"))

        first = after(time[row], self.delay_s) if self.delay_s else row + self.delay + 1
        if self.horizon is not None:
            return slice(first, first + self.horizon) if first + self.horizon <= end else None
        if first >= end or self.horizon_s is None:
            return None
        start = time[row] if self.delay_s else time[first - 1]
        stop = after(start, (self.delay_s or 0) + self.horizon_s)
        return slice(first, stop) if first < stop < end else None
