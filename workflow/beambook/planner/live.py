"""`Planner` for a live loop, and `plan` for one call."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from beambook import checks
from beambook.codebook.bound import proven_bound
from beambook.codebook.engines import fast
from beambook.codebook.hardware.criterion import Criterion
from beambook.codebook.hardware.proof import Proof
from beambook.codebook.problem import Design
from beambook.codebook.result import measured
from beambook.codebook.threads import single_thread
from beambook.errors import InputError
from beambook.planner.backtest import TRIALS_AT_ONCE, Backtest
from beambook.planner.beams import best_beams
from beambook.planner.forecast import Forecast, forecast
from beambook.planner.history import History, Past
from beambook.planner.settings import Settings
from beambook.record.timeline import NO_GAPS, has_breaks_marked, unpacked
from beambook.record.window import Window

DEFAULT_ELEMENTS = 2**25  # 256 MB of history
DEFAULT_CAPACITY = 100_000
STEPS = 20  # of the ascent, at most
LIKELY = 0.3  # of the largest chance, for a row to count in `gain`
PROOF_ROWS = 8
TRIAL_EVERY = 32  # estimates, at least
FALLBACKS = {
    None: "planned from like moments in the history",
    "short history": "the history is too short to hold a match; planned from the latest estimates",
    "new place": "the device is somewhere new; planned mainly from the latest estimates",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan(Design):
    """A Design for channels that are yet to come.

    The codebook maximises the expected worst gain over many possible futures. `gain`, `bound` and
    `weights` refer to the likely part of them, `history[rows]`, and promise nothing of the future.

    Attributes:
        rows: of the history, counted from the first estimate that was ever added.
        fallback: None, "short history" or "new place"; `status` says it in words.
        settings: what the backtests chose.
        backtest_db: their mean worst gain on unseen estimates, or None if there were none.
    """

    rows: np.ndarray = field(repr=False)
    fallback: str | None
    settings: Settings = field(repr=False)
    backtest_db: float | None

    def scaled(self, factor: float) -> Self:
        shifted = None if self.backtest_db is None else self.backtest_db + 10 * np.log10(factor)
        return replace(super().scaled(factor), backtest_db=shifted)


class Planner:
    """Append estimates as they come, and ask for a codebook at any time.

    Args:
        size: the number of beams.
        horizon: how many snapshots the codebook must last; or give `horizon_s`, and times.
        capacity: the most estimates kept. By default 100,000, or what fits in 256 MB.
        max_gap_s: the longest pause that is no break; ten median intervals by default.
        certify: tighten `bound` to the relaxation's value for the likely rows.
        options: those of `design` that describe the problem: power, objective, constraint, bits,
            access_points, access_point_power, normalise and outliers.
    """

    def __init__(
        self,
        size: int = 1,
        *,
        horizon: int | None = None,
        horizon_s: float | None = None,
        delay: int = 0,
        delay_s: float | None = None,
        capacity: int | None = None,
        max_gap_s: float | None = None,
        certify: bool = False,
        seed: int = 0,
        **options: Any,
    ) -> None:
        self.size = checks.whole_number(size, "size", 1, checks.MAX_BEAMS)
        window = Window.of(horizon, horizon_s, delay, delay_s)
        self.horizon = window.horizon and window.horizon + window.delay
        self.horizon_s = window.horizon_s and window.horizon_s + (window.delay_s or 0)
        self._capacity = (
            capacity
            if capacity is None
            else checks.whole_number(capacity, "capacity", 1, checks.MAX_SNAPSHOTS)
        )
        self._certify, self._seed = certify, checks.whole_number(seed, "seed")
        self._options, self._max_gap_s = Criterion.known(options, "the planner"), max_gap_s
        self._history: History | None = None
        self._tried = 0  # estimates that there were at the last backtest

    def __len__(self) -> int:
        return self._history.count if self._history else 0

    def append(self, estimate: ArrayLike, time: Any = None, segment: Any = None) -> None:
        """Add the newest estimate. A new `segment` label, like a long pause, is a break."""
        rows = checks.as_rows(estimate, "estimate")
        if len(rows) != 1:
            raise InputError(f"append takes one estimate, not {len(rows)}; use extend")
        self.extend(rows, *(None if each is None else [each] for each in (time, segment)))

    def extend(
        self, channels: ArrayLike, time: ArrayLike | None = None, segment: ArrayLike | None = None
    ) -> None:
        """Add estimates (snapshots, antennas), oldest first, or a result of `read_channels`."""
        gap = NO_GAPS if has_breaks_marked(channels, segment) else self._max_gap_s
        channels, time, segment = unpacked(channels, time, segment)
        rows, history = checks.as_rows(channels, "history"), self._history
        if self.horizon_s is not None and time is None:
            raise InputError("horizon_s needs the time of each estimate")
        if history is None:
            antennas = rows.shape[1]
            self._backtest = Backtest(Criterion.of(antennas, **self._options), self.size)
            capacity = self._capacity or min(DEFAULT_CAPACITY, DEFAULT_ELEMENTS // antennas)
            checks.whole_number(
                capacity * antennas, "capacity x antennas", 1, checks.MAX_RECORD_ELEMENTS
            )
            history = History(antennas, capacity, time is not None)
        history.extend(rows, time, segment, gap)
        self._history = history
        fresh = history.count + history.forgotten - self._tried
        if fresh >= max(TRIAL_EVERY, self.horizon or 0):
            self._tried += fresh
            with single_thread:
                self._run_trials(history.past, fresh)

    def _span(self, past: Past) -> tuple[float, float]:
        """The horizon on the history's clock, and the mean interval."""
        interval = past.interval()
        return self.horizon_s or (self.horizon or 1) * interval, interval

    def _run_trials(self, past: Past, fresh: int) -> None:
        """Backtest at moments spread over the newer half of the history that has not been tried."""
        span, interval = self._span(past)
        last = (
            len(past) - 1 - self.horizon
            if self.horizon
            else int(past.clock.searchsorted(past.clock[-1] - span)) - 1
        )
        count = min(TRIALS_AT_ONCE, fresh // TRIAL_EVERY)
        spacing = max(1, min(fresh, len(past) // 2) // count)
        for row in range(last, 0, -spacing)[:count][::-1]:
            stop = (
                row + 1 + self.horizon
                if self.horizon
                else int(past.clock.searchsorted(past.clock[row] + span, "right"))
            )
            if stop > row + 1 and past.stretch[stop - 1] == past.stretch[row]:
                self._backtest.trial(past, row, stop, span, interval)

    def _measured(self, futures: Forecast, beams: np.ndarray) -> tuple[np.ndarray, dict[str, Any]]:
        criterion, chance = self._backtest.criterion, futures.chance[0, : len(futures.rows)]
        likely = np.flatnonzero(chance >= LIKELY * chance.max())
        norms = futures.norms[likely]
        problem = criterion.problem(futures.channels[likely], norms)
        if self._certify:
            solution = fast.solve(
                problem, self.size, tolerance=2e-4, restarts=0, certify=True, seed=self._seed
            )
            proof = Proof(solution.bound, solution.weights)
        else:
            worst = criterion.gains(problem, beams).argsort()[:PROOF_ROWS]
            weights = np.bincount(worst, minlength=len(likely)) / len(worst)
            proof = Proof(proven_bound(problem, weights), weights)
        return futures.rows[likely], measured(problem, norms, criterion, beams, proof)

    def plan(self) -> Plan:
        """The codebook for the horizon that follows the newest estimate."""
        if self._history is None:
            raise InputError("the history is empty; append an estimate first")
        past, backtest = self._history.past, self._backtest
        with single_thread:
            span, interval = self._span(past)
            futures = forecast(past, span, interval, [backtest.settings])
            rows, fields = self._measured(
                futures,
                best_beams(futures, backtest.criterion, self.size, STEPS)[0],
            )
        short = not futures.matched or past.clock[-1] - past.clock[0] < 3 * span
        fallback = "short history" if short else "new place" if futures.novel else None
        mean_db = backtest.mean_db
        return Plan(
            **fields,
            converged=True,
            solver="planner",
            status=FALLBACKS[fallback],
            history=np.empty(0),
            rows=rows + self._history.forgotten,
            fallback=fallback,
            settings=backtest.settings,
            backtest_db=None
            if mean_db is None
            else mean_db + float(checks.decibels(backtest.criterion.power)),
        )


def plan(
    history: ArrayLike,
    size: int = 1,
    *,
    horizon: int | None = None,
    horizon_s: float | None = None,
    time: ArrayLike | None = None,
    segment: ArrayLike | None = None,
    **options: Any,
) -> Plan:
    """The codebook for the `horizon` snapshots, or `horizon_s` seconds, after `history[-1]`.

    `history` is (snapshots, antennas), oldest first, or a result of `read_channels`. `time` gives
    each row's seconds or date; windows stop at a long pause, and where `segment` changes. Nothing
    needs tuning. The other options are those of `Planner`.
    """
    rows = checks.as_rows(unpacked(history, None, None)[0], "history")
    planner = Planner(
        size, horizon=horizon, horizon_s=horizon_s, **{"capacity": len(rows), **options}
    )
    planner.extend(history, time, segment)
    return planner.plan()
