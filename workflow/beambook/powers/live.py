"""`BeamPlanner` for a live loop, and `plan_beams` for one call."""

from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from beambook.codebook.threads import single_thread
from beambook.errors import InputError
from beambook.notebook import Summarised
from beambook.options import checked, documented, picked
from beambook.options.groups import BeamPlannerOptions, PlanBeamsOptions, TimelineOptions
from beambook.options.values import checked_size
from beambook.planner import status
from beambook.planner.deferred import Deferring, Later
from beambook.planner.history import History
from beambook.planner.loop import LivePlanner
from beambook.planner.moment import Moment
from beambook.planner.risk import RISK_FIELDS
from beambook.powers.model import PowerHistory, PowerSettings
from beambook.powers.task import PowerTask
from beambook.record.record import Record
from beambook.record.sweeps import is_heard, require_beams


@dataclass(frozen=True, eq=False)
class BeamPlan(Summarised, Deferring):
    """Beams of a fixed codebook for the sweeps that are yet to come.

    As for a `Plan`, `expected_db`, `low_db` and `status` are worked out when one is first read.

    Attributes:
        beams: their columns, in rising order.
        expected_db: the mean of their worst gain over the window, against the best of all beams.
            It is calibrated on this history.
        low_db: its 10th percentile.
        fallback: as for a `Plan`, and so is `status`.
        rows: of the history, the window on the earlier passes that fit.

    Example:
        >>> beambook.plan_beams([[1, 5, 2]], horizon=3).fallback
        'short history'
    """

    beams: np.ndarray
    expected_db: float
    low_db: float
    fallback: str | None
    status: str
    rows: np.ndarray = field(repr=False)


class BeamPlanner(LivePlanner):
    """Append sweeps as they come, and ask for beams at any time. It can be saved and loaded.

    Args:
        size: how many beams to choose.
        settings: the numbers of the model, for research on it. The default needs no tuning.

    Raises:
        InputError: there is not exactly one of `horizon` and `horizon_s`, or an option is unknown.

    Example:
        >>> planner = beambook.BeamPlanner(horizon=1, delay=2)
        >>> for step in range(100):
        ...     planner.append(np.roll([9, 3, 1, 1, 1, 1, 1, 3], step))
        >>> planner.plan().beams.tolist()
        [6]
    """

    _default = PowerSettings()
    _kind = "beam powers"
    _settings: PowerSettings

    @documented
    def __init__(
        self,
        size: int = 1,
        *,
        settings: PowerSettings | None = None,
        **options: Unpack[BeamPlannerOptions],
    ) -> None:
        """`size` and the window are attributes, which may be changed between plans."""
        super().__init__(size, settings, checked(BeamPlannerOptions, options, "the beam planner"))

    def append(self, sweep: ArrayLike, time: Any = None, segment: Any = None) -> None:
        """Add the newest linear powers, (beams,), with NaN where a beam was not measured."""
        if np.ndim(sweep) != 1:
            raise InputError(f"append takes one sweep, not the shape {np.shape(sweep)}; use extend")
        self.extend(sweep, None if time is None else [time], None if segment is None else [segment])

    def extend(self, powers: Any, time: Any = None, segment: Any = None) -> None:
        """Add sweeps (snapshots, beams), oldest first, or a whole record."""
        self._add(Record.of(powers, "history", True, time=time, segment=segment))

    def _add(self, record: Record) -> None:
        measured = is_heard(record.channels.T)
        if self._measured and len(measured) != len(self._measured):
            raise InputError(
                f"the sweep has {len(measured)} beams, but the history has {len(self._measured)}"
            )
        super()._add(record)
        self._measured = (measured | (self._measured or False)).tolist()

    def _begin(self, channels: np.ndarray, timed: bool) -> History:
        return PowerHistory(channels, "sum", self._options["capacity"], timed, self._settings)

    def _task(self, history: History) -> PowerTask:
        return PowerTask(self.size, tuple(self._measured), self._settings.floor)

    def _remarks(self, moment: Moment) -> list[str]:
        if self.size > sum(self._measured):
            return [f"only {sum(self._measured)} beams were ever measured"]
        return []

    def plan(self, now: Any = None) -> BeamPlan:
        """The beams for the window that is counted from `now`.

        Args:
            now: a moment on the clock of the sweeps; by default that of the newest.

        Raises:
            InputError: `now` is before the newest sweep, or the sweeps have no times.
        """
        if self._measured:
            require_beams(checked_size(self.size), np.array(self._measured))
        with single_thread:
            choice = self._choose(now)
        repeat = choice.futures.repeat
        rows = repeat.rows if repeat else np.empty(0, int)
        return BeamPlan.deferring(
            Later(RISK_FIELDS, choice.risk),
            beams=choice.beams.copy(),
            fallback=status.fallback_of(choice.moment, choice.futures),
            rows=rows + choice.moment.past.forgotten,
        )


@documented
def plan_beams(
    history: Any,
    size: int = 1,
    *,
    settings: PowerSettings | None = None,
    **options: Unpack[PlanBeamsOptions],
) -> BeamPlan:
    """The beams of a fixed codebook that will serve best after `now` or the newest sweep.

    docs/powers.md has the model. In a loop, a `BeamPlanner` is many times quicker.

    Args:
        history: linear powers (snapshots, beams), oldest first, with NaN for what was not measured
            or not reported; or a result of `read_powers`. `segment` labels the passes.
        size: how many beams to choose.
        settings: the numbers of the model, for research on it. The default needs no tuning.

    Returns:
        The beams' columns, with the worst gain to expect of them and its 10th percentile.

    Raises:
        InputError: a power is negative, none was measured, there are fewer beams than `size`, or
            there is not exactly one of `horizon` and `horizon_s`.

    Example:
        >>> sweeps = [np.roll([9, 3, 1, 1, 1, 1, 1, 3], step) for step in range(100)]
        >>> beambook.plan_beams(sweeps, size=2, horizon=2).beams.tolist()
        [4, 5]
    """
    chosen = checked(PlanBeamsOptions, options, "the beam planner")
    record = Record.of(history, "history", True, **picked(chosen, TimelineOptions))
    chosen["capacity"] = options.get("capacity", len(record))
    planner = BeamPlanner(size, settings=settings, **picked(chosen, BeamPlannerOptions))
    planner._add(record)
    return planner.plan(chosen["now"])
