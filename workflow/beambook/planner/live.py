"""`Planner` for a live loop, and `plan` for one call."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from beambook import checks
from beambook.codebook.engines import fast
from beambook.codebook.hardware.criterion import Criterion
from beambook.codebook.hardware.proof import Proof
from beambook.codebook.problem import Design
from beambook.codebook.result import design_fields
from beambook.codebook.threads import single_thread
from beambook.errors import InputError
from beambook.options import checked, documented, picked
from beambook.options.groups import (
    PlannerOptions,
    PlanOptions,
    ProblemOptions,
    TimelineOptions,
)
from beambook.planner import status
from beambook.planner.beams import ChannelTask
from beambook.planner.deferred import Deferring, Later
from beambook.planner.history import History
from beambook.planner.loop import LivePlanner
from beambook.planner.moment import Moment
from beambook.planner.risk import RISK_FIELDS, Choice
from beambook.planner.settings import Settings
from beambook.record.convention import conjugated_if
from beambook.record.record import Record

REPORTED_FIELDS = (
    "rows",
    "channels",
    "gain",
    "channel_gains",
    "bound",
    "weights",
    "antenna_weights",
    "serving",
    "dropped",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan(Design, Deferring):
    """A Design for channels that are yet to come.

    The codebook maximises the expected worst gain over many possible futures. `gain`, `bound` and
    `weights` refer to the likely ones, `history[rows]`, and promise nothing of the future. If the
    antennas' phases have changed since, those rows are taken as the hardware would see them now.

    The risk, the status and those gains are worked out when they are first read. Until then the
    plan keeps its history in memory, as that was when the plan was made.

    Attributes:
        expected_db: the mean of the worst gain over the window, calibrated by how earlier plans
            fared on the estimates of this history.
        low_db: its 10th percentile.
        rows: of the history, counted from the first estimate that was ever added.
        channels: those rows, as the hardware would see them now. The device hears them as h^H f.
        fallback: None, "short history" or "new place"; `status` says it in words, and also tells
            of changed phases, of junk, and of any reason why the risk may not be true.
        settings: the numbers of the model.

    Example:
        >>> beambook.plan([[1, 1j]], horizon=3).fallback
        'short history'
    """

    expected_db: float
    low_db: float
    rows: np.ndarray = field(repr=False)
    channels: np.ndarray = field(repr=False)
    fallback: str | None
    settings: Settings = field(repr=False, default=Settings())

    @property
    def backtest_db(self) -> float | None:
        """Another name of `expected_db`; None while the history is too short to judge by."""
        return None if self.fallback == "short history" else self.expected_db

    def scaled(self, factor: float) -> Self:
        shift = float(checks.decibels(factor))
        return replace(
            super().scaled(factor), expected_db=self.expected_db + shift, low_db=self.low_db + shift
        )


def _report(choice: Choice, criterion: Criterion, options: Mapping[str, Any]) -> dict[str, Any]:
    """The `REPORTED_FIELDS` of a plan, which tell how its beams do on the likely rows."""
    past = choice.moment.past
    repeat = status.likely(choice.moment, choice.futures)
    entries, norms = status.entries_of(choice.moment, repeat)
    problem = criterion.problem(entries, norms)
    proof = None
    with single_thread:
        if options["certify"]:
            size = choice.beams.shape[1]
            seed = options["seed"]
            solution = fast.solve(
                problem, size, tolerance=fast.FINEST, restarts=0, certify=True, seed=seed
            )
            proof = Proof(solution.bound, solution.weights)
        fields = design_fields(problem, norms, criterion, choice.beams, proof)
    channels = (entries * norms[:, None, None]).reshape(len(repeat.rows), -1)
    fields["channels"] = checks.in_layout(channels, past.layout)
    fields["rows"] = repeat.rows + past.forgotten
    return {name: fields[name] for name in REPORTED_FIELDS}


class Planner(LivePlanner):
    """Append estimates as they come, and ask for a codebook at any time.

    Args:
        size: the number of beams.
        settings: the numbers of the model, for research on it. The default needs no tuning.

    Raises:
        InputError: there is not exactly one of `horizon` and `horizon_s`, or an option is unknown.

    Example:
        >>> planner = beambook.Planner(size=2, horizon=3)
        >>> for estimate in beambook.simulate("small_array", snapshots=400)["channel"].values:
        ...     planner.append(estimate)
        >>> planner.plan().codebook.shape
        (32, 2)
    """

    _default = Settings()
    _kind = "channels"

    @documented
    def __init__(
        self, size: int = 1, *, settings: Settings | None = None, **options: Unpack[PlannerOptions]
    ) -> None:
        """`size` and the window are attributes, which may be changed between plans."""
        super().__init__(size, settings, checked(PlannerOptions, options, "the planner"))

    def append(self, estimate: ArrayLike, time: Any = None, segment: Any = None) -> None:
        """Add the newest estimate. A new `segment` label is a break, unless it follows a pause."""
        estimate = conjugated_if(estimate, self._options["conjugate"])
        values = checks.one_estimate(estimate, "estimate")
        takes_vectors = self._history is not None and self._history.unit.row_shape[0] == 1
        if takes_vectors and values.ndim == 3 and values.shape[1] > 1:
            raise InputError(f"append takes one estimate, not {values.shape[1]}; use extend")
        times = None if time is None else [time]
        labels = None if segment is None else [segment]
        self._add(Record.of(values, "history", time=times, segment=labels))

    def extend(
        self, channels: ArrayLike, time: ArrayLike | None = None, segment: ArrayLike | None = None
    ) -> None:
        """Add estimates, shaped as for `design` and oldest first, or a whole record."""
        channels = conjugated_if(channels, self._options["conjugate"])
        self._add(Record.of(channels, "history", time=time, segment=segment))

    def _add(self, record: Record) -> None:
        checks.warn_of_sign(record.unconjugated)
        super()._add(record)

    def _begin(self, channels: np.ndarray, timed: bool) -> History:
        self._criterion = Criterion.of(channels.shape[-1], **picked(self._options, ProblemOptions))
        capacity = self._options["capacity"]
        return History(channels, self._criterion.combine, capacity, timed, self._settings)

    def _task(self, history: History) -> ChannelTask:
        return ChannelTask(self.size, self._criterion, history.parts, self._settings.floor)

    def _remarks(self, moment: Moment) -> list[str]:
        return status.lacking_antennas(moment)

    def plan(self, now: Any = None) -> Plan:
        """The codebook for the window that is counted from `now`.

        Args:
            now: a moment on the clock of the estimates; by default that of the newest.

        Raises:
            InputError: `now` is before the newest estimate, or the estimates have no times.
        """
        with single_thread:
            choice = self._choose(now)
        power = self._criterion.power
        report = partial(_report, choice, self._criterion, self._options)
        return Plan.deferring(
            Later(RISK_FIELDS, partial(choice.risk, 10 * math.log10(power))),
            Later(REPORTED_FIELDS, report),
            codebook=choice.beams.conj() * math.sqrt(power),
            power=power,
            converged=True,
            solver="planner",
            history=np.empty(0),
            fallback=status.fallback_of(choice.moment, choice.futures),
            settings=self._settings,
        )


@documented
def plan(
    history: ArrayLike,
    size: int = 1,
    *,
    settings: Settings | None = None,
    **options: Unpack[PlanOptions],
) -> Plan:
    """The codebook for the channels that follow `now` or the newest estimate; see docs/planner.md.

    Windows stop where `segment` changes, unless that follows a pause: the device is taken to go on
    through every pause up to `max_gap_s`. In a loop, a `Planner` is many times quicker.

    Args:
        history: estimates (snapshots, ..., antennas), oldest first, or a result of `read_channels`.
        size: the number of beams.
        settings: the numbers of the model, for research on it. The default needs no tuning.

    Returns:
        The codebook (antennas, size), with the worst gain to expect of it and its 10th percentile.

    Raises:
        InputError: there is not exactly one of `horizon` and `horizon_s`, an estimate is zero,
            infinite or all NaN, or time goes backwards.

    Example:
        >>> result = beambook.plan(beambook.simulate("small_array"), size=2, horizon=10)
        >>> result.codebook.shape, result.low_db < result.expected_db
        ((32, 2), True)
    """
    chosen = checked(PlanOptions, options, "the planner")
    history = conjugated_if(history, chosen["conjugate"])
    record = Record.of(history, "history", **picked(chosen, TimelineOptions))
    chosen["capacity"] = options.get("capacity", len(record))
    planner = Planner(size, settings=settings, **picked(chosen, PlannerOptions))
    planner._add(record)
    return planner.plan(chosen["now"])
