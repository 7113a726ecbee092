"""One ledger of backtests for all delays: equation (11) of docs/planner.md."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from beambook.planner.moment import Moment
from beambook.planner.past import UNSETTLED, Past
from beambook.planner.sampling import is_unheard
from beambook.planner.settings import GOLDEN
from beambook.planner.task import Evidence, Task
from beambook.record.window import Window

LONGEST_DELAY = 1023  # of a backtest, in ticks
SPANS = 10  # the ledger holds this many times `backtests`
NEAR = 2  # a backtest tells of plans whose reach and tick are within this factor of its own


class Backtest(NamedTuple):
    """A plan for a window that has since been heard. Rows count from the first that was added."""

    origin: int  # the newest row that the plan may see
    first: int  # the rows of its window are the trusted ones from this one ...
    last: int  # ... to this one
    delay: int
    horizon: int
    tick: float


class Score(NamedTuple):
    error_db: float  # e in (12): the worst gain that the plan got, less the one that it foresaw
    least_misfit: float
    is_unheard: bool


STORED = [f"backtest_{name}" for name in ("row", *Backtest._fields, *Score._fields)]


def within(factor: float, values: np.ndarray, value: float) -> np.ndarray:
    return np.asarray((values <= factor * value) & (value <= factor * values))


class Ledger:
    """Which backtests there are follows from the rows alone. Each is scored when first needed.

    Attributes:
        horizon: the window that they are for, without its delay.
        listed: the backtest whose window ends at a row, or None if that one cannot be scored.
        scores: by the same rows.
        first_delay: that a plan asked about.
        is_kept_up: plans have asked about several delays, so all backtests are scored as they come.
    """

    def __init__(self, task: Task, horizon: Window) -> None:
        self.task = task
        self.horizon = horizon
        self.listed: dict[int, Backtest | None] = {}
        self.scores: dict[int, Score] = {}
        self.first_delay: int | None = None
        self.is_kept_up = False

    def _due(self, past: Past, count: int) -> dict[int, int]:
        """The latest `count` rows at which a window ends, each with its number n."""
        spacing = past.settings.spacing
        end = past.count - UNSETTLED
        horizon = self.horizon.length(past.tick(past.count))
        rows = np.arange(max(0, end - (count + 1) * math.ceil(spacing * horizon + 1)), end)
        if self.horizon.horizon_s:
            horizons = past.clock[rows] / self.horizon.horizon_s
        else:
            horizons = (rows + past.forgotten) / horizon
        numbers = np.floor(horizons / spacing + GOLDEN)  # the offset keeps even clocks off the edge
        due = np.flatnonzero(numbers[1:] != numbers[:-1]) + 1
        due = due[max(0, len(due) - count) :]
        return dict(zip((rows[due] + past.forgotten).tolist(), numbers[due].tolist(), strict=True))

    def _backtest(self, past: Past, last: int, number: int) -> Backtest | None:
        """None if the window was not mostly heard, or if no plan could have been made for it."""
        tick = past.tick(last + 1)
        horizon = self.horizon.length(tick)
        draw = number * GOLDEN % 1
        drawn_delay = math.floor((1 + LONGEST_DELAY) ** draw**2) - 1  # (11)
        edges = past.clock[last] - np.array([horizon + drawn_delay - 0.5, horizon - 0.5]) * tick
        after_origin, first = past.clock.searchsorted(edges).tolist()
        origin = after_origin - 1
        if origin < 0 or past.stretch[origin] != past.stretch[last]:
            return None
        if 2 * np.count_nonzero(past.trusted[first : last + 1]) <= horizon:
            return None
        delay = max(0, round((past.clock[last] - past.clock[origin]) / tick) - horizon)
        offset = past.forgotten
        return Backtest(origin + offset, first + offset, last + offset, delay, horizon, tick)

    def _latest(self, past: Past, count: int) -> list[Backtest]:
        """Those of the latest `count` that can be scored, newest first."""
        backtests = []
        for row, number in reversed(self._due(past, count).items()):
            if row not in self.listed:
                self.listed[row] = self._backtest(past, row - past.forgotten, number)
            backtest = self.listed[row]
            if backtest is not None and backtest.origin >= past.forgotten:
                backtests.append(backtest)
        return backtests

    def _score(self, past: Past, backtest: Backtest) -> Score:
        if (score := self.scores.get(backtest.last)) is not None:
            return score
        end = backtest.origin + 1 - past.forgotten
        moment = Moment(past, end, backtest.delay, backtest.horizon)
        futures = self.task.futures(moment)
        beams = self.task.best_beams(futures)
        window = _window_of(past, backtest)
        got_db = self.task.gains_db(past.unit.take(window), past.norm[window], beams).min()
        error_db = float(got_db) - self.task.foreseen_db(futures, beams)
        score = Score(error_db, futures.least_misfit, is_unheard(moment))
        self.scores[backtest.last] = score
        return score

    def keep_up(self, past: Past) -> None:
        """After new rows. It scores one backtest at most."""
        if self.is_kept_up:
            for backtest in self._latest(past, 1):
                self._score(past, backtest)
        length = SPANS * past.settings.backtests
        if len(self.listed) > 2 * length:
            kept = sorted(self.listed)[len(self.listed) - length :]
            self.listed = {row: self.listed[row] for row in kept}
            self.scores = {row: self.scores[row] for row in kept if row in self.scores}

    def evidence(self, moment: Moment) -> Evidence:
        """The latest `backtests` whose delays are nearest to that of this moment."""
        past = moment.past
        delay = moment.delay
        latest = self._latest(past, SPANS * past.settings.backtests)
        if self.first_delay is None:
            self.first_delay = delay
        if delay != self.first_delay and not self.is_kept_up:
            self.is_kept_up = True
            for backtest in latest:
                self._score(past, backtest)

        delays = np.array([backtest.delay for backtest in latest])
        ticks = np.array([backtest.tick for backtest in latest])
        is_near = within(NEAR, delays + moment.horizon, moment.reach)
        is_near &= within(NEAR, ticks, moment.tick)
        # The errors at delays on one side alone may be far from those at this one.
        is_near &= (delays[is_near] <= delay).any() & (delays[is_near] >= delay).any()
        nearest = np.abs(np.log((1 + delays) / (1 + delay))).argsort(kind="stable")
        chosen = [latest[at] for at in nearest[is_near[nearest]][: past.settings.backtests]]
        scores = [self._score(past, backtest) for backtest in chosen]
        measured = [past.measured[_window_of(past, backtest)] for backtest in chosen]
        return Evidence(
            errors_db=np.array([score.error_db for score in scores]),
            least_misfits=np.array([score.least_misfit for score in scores]),
            unheard=sum(score.is_unheard for score in scores),
            measured=float(np.concatenate(measured).mean()) if chosen else 1.0,
        )

    def stored(self) -> dict[str, np.ndarray]:
        """As columns. NaN stands for a backtest that cannot be scored, or has not been."""
        rows = sorted(self.listed)
        no_backtest = (math.nan,) * len(Backtest._fields)
        no_score = (math.nan,) * len(Score._fields)
        table = [
            (row, *(self.listed[row] or no_backtest), *self.scores.get(row, no_score))
            for row in rows
        ]
        columns = np.array(table, float).reshape(len(rows), len(STORED)).T
        return dict(zip(STORED, columns, strict=True))

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        table = np.column_stack([arrays[name] for name in STORED]).tolist()
        for row, *counts, tick, error_db, least_misfit, unheard in table:
            self.listed[int(row)] = None
            if not math.isnan(tick):
                self.listed[int(row)] = Backtest._make([*map(int, counts), tick])
            if not math.isnan(error_db):
                self.scores[int(row)] = Score(error_db, least_misfit, bool(unheard))


def _window_of(past: Past, backtest: Backtest) -> np.ndarray:
    rows = np.arange(backtest.first, backtest.last + 1) - past.forgotten
    return rows[past.trusted[rows]]
