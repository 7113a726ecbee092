"""What live planners share: a history that grows, a window, a ledger, and a file."""

import copy
import warnings
from abc import ABC, abstractmethod
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from beambook.codebook.threads import single_thread
from beambook.errors import BeambookWarning, InputError
from beambook.options import picked
from beambook.options.groups import WindowOptions
from beambook.options.values import checked_size
from beambook.planner import status
from beambook.planner.history import History
from beambook.planner.ledger import Ledger
from beambook.planner.moment import Moment
from beambook.planner.risk import Choice
from beambook.planner.settings import Settings
from beambook.planner.task import Task
from beambook.record.record import Record
from beambook.record.window import Window

#: The attributes of the window in snapshots, and the ones in seconds that they replace.
IN_SECONDS = {"horizon": "horizon_s", "delay": "delay_s"}
WINDOW = (*IN_SECONDS, *IN_SECONDS.values())


class LivePlanner(ABC):
    """`size` and the window are attributes, which may be changed between plans."""

    _default: ClassVar[Settings]
    _kind: ClassVar[str]  # of its rows

    def __init__(self, size: int, settings: Settings | None, options: dict[str, Any]) -> None:
        window = Window.of(**picked(options, WindowOptions))
        self.size = checked_size(size)
        self.horizon = window.horizon
        self.horizon_s = window.horizon_s
        self.delay = window.delay
        self.delay_s = window.delay_s
        self._settings = settings or self._default
        self._options = options
        self._history: History | None = None
        self._ledger: Ledger | None = None
        self._measured: list[bool] = []  # of beam powers: whether each beam ever was

    @abstractmethod
    def _begin(self, channels: np.ndarray, timed: bool) -> History:
        """An empty history for such rows."""

    @abstractmethod
    def _task(self, history: History) -> Task:
        """What a plan must do. The ledger is kept as long as this stays equal."""

    @abstractmethod
    def _remarks(self, moment: Moment) -> list[str]:
        """What only this kind of planner has to say of its rows."""

    def __setattr__(self, name: str, value: Any) -> None:
        """Of a length in snapshots and one in seconds, the one that was assigned last counts."""
        if name not in WINDOW and name in vars(self).get("_options", ()):
            message = f"{name} is fixed when a planner is made; assigning it changes no plan"
            warnings.warn(message, BeambookWarning, stacklevel=2)
        super().__setattr__(name, value)
        if name in IN_SECONDS and value is not None:
            super().__setattr__(IN_SECONDS[name], None)

    @property
    def _window(self) -> Window:
        horizon = self.horizon if self.horizon_s is None else None
        delay = self.delay if self.delay_s is None else 0
        return Window.of(horizon, self.horizon_s, delay, self.delay_s)

    def __len__(self) -> int:
        return 0 if self._history is None else len(self._history)

    def _add(self, record: Record) -> None:
        history = self._history
        if history is None:
            self._window.require_time(record.time)
            history = self._begin(record.channels, record.time is not None)
        with single_thread:
            history.extend(record, self._options["max_gap_s"])
            self._history = history
            if self._ledger:
                self._ledger.keep_up(history.past)

    def _ledger_for(self, task: Task, window: Window) -> Ledger:
        """Backtests hold for any delay, but only for one task and one horizon."""
        horizon = Window(window.horizon, window.horizon_s)
        if self._ledger is None or (self._ledger.task, self._ledger.horizon) != (task, horizon):
            self._ledger = Ledger(task, horizon)
        return self._ledger

    def _choose(self, now: Any) -> Choice:
        """For the window that is counted from `now`, or else from the newest estimate."""
        history = self._history
        if history is None:
            raise InputError("the history is empty; append an estimate first")
        checked_size(self.size)
        window = self._window
        window.require_time(history.clock.stamp)
        age_s = 0.0 if now is None else history.age_s(now)
        moment = Moment.after(history.past, window, age_s)
        task = self._task(history)
        futures = task.futures(moment)
        beams = task.best_beams(futures)
        remarks = status.remarks_on(moment, futures, self._options["max_gap_s"])
        remarks += self._remarks(moment)
        return Choice(moment, futures, beams, self._ledger_for(task, window), remarks)

    def __copy__(self) -> Self:
        """Two planners cannot share a history."""
        return copy.deepcopy(self)

    def save(self, path: str | Path) -> None:
        """Write the options, the history and the ledger to a NetCDF file, whole or not at all."""
        from beambook.io import planners

        changed = asdict(self._settings).items() - asdict(self._default).items()
        facts: dict[str, Any] = {
            "kind": self._kind,
            "options": {"size": checked_size(self.size), **self._options, **asdict(self._window)},
            "settings": dict(changed),
            "measured": self._measured,
            "state": None,
        }
        arrays: dict[str, np.ndarray] = {}
        if self._history is not None:
            ledger = self._ledger_for(self._task(self._history), self._window)
            facts["state"], arrays = self._history.stored()
            facts["ledger"] = {"first_delay": ledger.first_delay, "is_kept_up": ledger.is_kept_up}
            arrays |= ledger.stored()
        planners.write(path, facts, arrays)

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """The planner that `save` wrote. It gives the same plans."""
        from beambook.io import planners

        facts, arrays = planners.read(path)
        if facts["kind"] != cls._kind:
            raise InputError(f"{path} holds a planner for {facts['kind']}, and no {cls.__name__}")
        planner = cls(**facts["options"], settings=replace(cls._default, **facts["settings"]))
        planner._measured = facts["measured"]
        if facts["state"] is None:
            return planner
        planner._history = planner._begin(arrays["unit"], facts["state"]["timed"])
        planner._history.restore(facts["state"], arrays)
        if "ledger" in facts:
            ledger = planner._ledger_for(planner._task(planner._history), planner._window)
            ledger.first_delay = facts["ledger"]["first_delay"]
            ledger.is_kept_up = facts["ledger"]["is_kept_up"]
            ledger.restore(arrays)
        return planner
