"""What the planner foresees of one device, whatever the beams."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from beambook.planner.forecast import Forecast, forecast
from beambook.planner.history import RECENT, History
from beambook.planner.likeness import as_entries
from beambook.planner.past import Past
from beambook.record.window import Window

FALLBACKS = {
    None: "planned from like moments in the history",
    "short history": "the history is too short to hold a match; planned from the latest estimates",
    "new place": "the device is on new ground; planned mainly from the latest estimates",
}


@dataclass(frozen=True)
class Foresight:
    history: History
    past: Past
    futures: Forecast
    fallback: str | None

    @classmethod
    def of(cls, history: History, window: Window, silence_s: float = 0.0) -> "Foresight":
        """The snapshots that were due in `silence_s` since the newest estimate add to the delay."""
        rows, interval = history.rows, history.interval()
        delay, horizon = window.seconds(interval)
        delay += interval * int(silence_s / interval + 0.01)
        past = Past.of(rows, interval, horizon)
        tick = past.tick_length
        futures = forecast(past, delay / tick, horizon / tick, history.parts)
        short = not futures.matched or rows.clock[-1] - rows.clock[0] < 3 * horizon + delay
        return cls(
            history,
            past,
            futures,
            "short history" if short else "new place" if futures.novel else None,
        )

    def likely(self) -> tuple[np.ndarray, np.ndarray]:
        """The entries of the likely rows, as the hardware would see them now, and their norms."""
        rows, futures = self.past.rows, self.futures
        channels = rows.unit[futures.rows].astype(complex)
        channels = channels if futures.turn is None else channels * futures.turn
        return as_entries(channels, rows.norm[futures.rows], self.history.parts)

    @property
    def rows(self) -> np.ndarray:
        return self.futures.rows + self.history.forgotten

    @property
    def status(self) -> str:
        return "; ".join([FALLBACKS[self.fallback], *self._remarks()])

    def _remarks(self) -> Iterator[str]:
        """What the planner has seen of the site's faults."""
        past, futures = self.past, self.futures
        if len(past.reboots):
            ago = len(past.junk) - 1 - past.reboots[-1]
            yield f"the antennas' phases jumped {ago} estimates ago, as at a reboot"
        if futures.turn is not None and not (past.reboots > futures.rows[0]).any():
            yield "the antennas' phases drift, which the beams allow for"
        if count := np.count_nonzero(recent := past.junk[-RECENT:]):
            newest = ", the newest included" if past.junk[-1] else ""
            yield f"{count} of the latest {len(recent)} estimates look like junk{newest}"
