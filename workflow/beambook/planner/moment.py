"""The moment of a plan: its window, and the probes (4) on which passes are tested."""

from typing import NamedTuple, Self

import numpy as np

from beambook.planner.past import Past
from beambook.record.window import Window

ROUNDING = 1e-3  # of a tick: moments that are closer are the same, since a Unix clock is coarse


class Passes(NamedTuple):
    """On each, the history at the clock's `moment` + `pace` t stands for the time t from now."""

    moment: np.ndarray  # tau in (3)
    pace: np.ndarray  # p in (3)
    anchor: np.ndarray  # a row on the pass, whose stretch it cannot leave

    def subset(self, which: np.ndarray) -> "Passes":
        return Passes(self.moment[which], self.pace[which], self.anchor[which])

    @classmethod
    def joined(cls, *parts: Self) -> Self:
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))


class Probes(NamedTuple):
    """The latest trusted rows, newest first."""

    rows: np.ndarray
    times: np.ndarray  # t, in ticks from now
    weights: np.ndarray  # w[t], which sum to one

    def newest(self, count: int) -> "Probes":
        weights = self.weights[:count]
        return Probes(self.rows[:count], self.times[:count], weights / weights.sum())


def probes_before(past: Past, end: int, tick: float) -> Probes:
    """The newest `probes` rows, and then as many that lie ever further apart, back to a break."""
    settings = past.settings
    trusted = past.latest_trusted(end, settings.probe_places[-1] + 1)
    if len(trusted) == 0:
        trusted = np.array([end - 1])
    rows = trusted[settings.probe_places[settings.probe_places < len(trusted)]]
    rows = rows[past.stretch[rows] == past.stretch[rows[0]]]
    times = (past.clock[rows] - past.clock[end - 1]) / tick
    weights = 1 / (settings.memory + times[0] - times)  # (4)
    return Probes(rows, times, weights / weights.sum())


class Moment:
    """The time t = 0 is that of the row `end` - 1. Times are in ticks, as the window is.

    Attributes:
        age_s: the part of the delay that is the age of that row, in seconds.
        leads: the times d at which the window is sampled.
        probes: all of them, which tell the pace of a pass.
        fitted: the newest of them, on which the offsets (7) and the blend (8) are fitted.
        channels: u[t] at these, as (probes, rows, antennas).
    """

    def __init__(self, past: Past, end: int, delay: int, horizon: int, age_s: float = 0) -> None:
        self.past = past
        self.settings = past.settings
        self.end = end
        self.age_s = age_s
        self.now = past.clock[end - 1]
        self.tick = past.tick(end)
        self.present = {"now": self.now, "tick": self.tick, "end": end}
        self.delay = delay
        self.horizon = horizon
        self.reach = delay + horizon
        samples = min(horizon, self.settings.leads)
        stride = (horizon - 1) / max(samples - 1, 1)
        self.leads = delay + 1 + np.rint(stride * np.arange(samples))
        self.probes = probes_before(past, end, self.tick)
        self.fitted = self.probes.newest(self.settings.probes)
        self.channels = past.turned(self.fitted.rows)

    @classmethod
    def after(cls, past: Past, window: Window, age_s: float) -> Self:
        """For the window that is counted from `age_s` after the newest row."""
        delay, horizon = window.steps(past.tick(past.count), age_s)
        return cls(past, past.count, delay, horizon, age_s)

    def just_before(self, t: float) -> float:
        """On the clock. What lies before this is earlier than the time t, however it is rounded."""
        return float(self.now + (t - ROUNDING) * self.tick)

    def rows_on(self, passes: Passes, times: np.ndarray) -> np.ndarray:
        """(passes, times): the nearest row of the history, or -1 where a pass is not known."""
        return self.past.places(passes, times, self.present)

    def tracks(self, passes: Passes, times: np.ndarray) -> np.ndarray:
        """Equation (3): a[t] as (passes, times, rows, antennas), or zero where it is not known."""
        return self.past.tracks(passes, times, self.present)
