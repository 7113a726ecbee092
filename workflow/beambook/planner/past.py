"""The history as it was at one moment, which is all that a plan or a backtest may see."""

from typing import TYPE_CHECKING

import numpy as np

from beambook.planner._rows import Rows
from beambook.planner.clock import usual_step
from beambook.record.timeline import RECENT

if TYPE_CHECKING:
    from beambook.planner.history import History

#: Rows at the end of a Past that may yet be judged otherwise, when their neighbors have come.
UNSETTLED = 2


class Past(Rows):
    """Later estimates leave it as it is, but for the verdict on its last `UNSETTLED` rows.

    Rows are numbered from the oldest one that is held. `History` explains the fields.
    """

    def __init__(self, history: "History") -> None:
        columns = history.columns
        super().__init__(
            history.forgotten,
            columns,
            history.unit,
            history.compared,
            history.profile,
            history.turn,
        )
        self.clock = columns["clock"]
        self.stretch = columns["stretch"]
        self.norm = columns["norm"]
        self.trusted = columns["trusted"]
        self.measured = columns["measured"]
        self.timed = history.clock.timed
        self.layout = history.layout
        self.parts = history.parts
        self.settings = history.settings
        self.memo = history.memo
        self._newest_tick: float | None = None

    def tick(self, end: int) -> float:
        """The usual interval between the latest rows before `end`."""
        if not self.timed:
            return 1.0
        if end == self.count and self._newest_tick:
            return self._newest_tick
        recent = slice(max(0, end - RECENT), end)
        tick = usual_step(self.clock[recent], self.stretch[recent]) or 1.0
        if end == self.count:
            self._newest_tick = tick
        return tick

    def turned(self, rows: np.ndarray) -> np.ndarray:
        """The channels u[t] of these rows, each in phase with the trusted row before it."""
        return self.unit.take(rows) * self.turn.take(rows)[..., None]
