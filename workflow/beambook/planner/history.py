"""The planner's memory: the latest estimates with their clock, and what follows from them alone."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from beambook import checks
from beambook.codebook.linalg import energy
from beambook.errors import BeambookWarning
from beambook.norms import CACHED, row_norms
from beambook.planner._blocks import Blocks
from beambook.planner._passes import Likenesses
from beambook.planner._rows import PROFILE_NORM
from beambook.planner.clock import Clock, Times
from beambook.planner.columns import Columns
from beambook.planner.index import Index
from beambook.planner.past import UNSETTLED, Past
from beambook.planner.settings import Settings
from beambook.record.record import Record
from beambook.record.timeline import RECENT

DEFAULT_ELEMENTS = 2**25  # 256 MB of channels
DEFAULT_CAPACITY = 100_000
LACKING = "some antennas of an estimate are NaN; they are taken as not heard, and count as zero"
COLUMNS = {
    "clock": float,  # never falls; in seconds, or in snapshots
    "stretch": np.int64,  # rises at each break
    "norm": float,  # what the estimate was divided by
    "measured": np.float32,  # the share of its values that were; NaN if that is not known
    "trusted": bool,  # it is no junk
    "step": np.float32,  # the cosine to the trusted row before
    "last": np.float32,  # the closeness to the row before
    "second_last": np.float32,  # and to the one before that
    "scale": np.float32,  # of a band: 1 / tr(R_u^2)^(1/4)
}
STORED_COLUMNS = ("clock", "stretch", "norm", "measured", "trusted")


class Memo(NamedTuple):
    """What is kept from plan to plan to save time. It changes no result."""

    old_rows: Index
    cosines: Likenesses
    correlations: Likenesses


class History:
    """Holds the newest `capacity` estimates. Each further one displaces the oldest.

    Attributes:
        unit: each snapshot at norm one, as (subcarriers x device antennas, antennas).
        compared: the same, at no more than `leads` of the subcarriers.
        profile: its magnitudes over the antennas, less their mean, at the norm `PROFILE_NORM`.
        turn: for each of its rows, the factor that puts it in phase with the trusted one before.
        columns: the numbers that `COLUMNS` lists.
        forgotten: how many rows have been displaced.
        past: all of these as they are now.
    """

    def __init__(
        self, like: np.ndarray, combine: str, capacity: int | None, timed: bool, settings: Settings
    ) -> None:
        """For snapshots shaped as those of `like`."""
        self.layout = checks.layout_of(like)
        tones, devices, antennas = self.layout
        values = math.prod(self.layout)
        self.capacity = capacity or min(DEFAULT_CAPACITY, max(4, DEFAULT_ELEMENTS // values))
        checks.whole_number(
            self.capacity * values, "capacity x antennas", 1, checks.MAX_RECORD_ELEMENTS
        )
        self.combine = combine
        self.parts = checks.entry_count(like, combine)
        self.settings = settings
        self.clock = Clock(timed)
        self.forgotten = 0
        self.columns = Columns.of(COLUMNS)
        self.unit = Blocks((tones * devices, antennas), np.complex64)
        self.profile = Blocks((antennas,), np.int16)
        self.turn = Blocks((tones * devices,), np.complex64)
        self.tone_stride = math.ceil(tones / settings.leads)
        self.compared = self.unit
        if self.tone_stride > 1:
            compared_tones = math.ceil(tones / self.tone_stride)
            self.compared = Blocks((compared_tones * devices, antennas), np.complex64)
        self.memo = Memo(Index(settings.searched), Likenesses(False), Likenesses(True))
        self.past = Past(self)

    def __len__(self) -> int:
        return self.unit.count

    def age_s(self, now: Any) -> float:
        """Of the newest estimate, at the stamp `now`."""
        return self.clock.since(float(self.past.clock[-1]), now)

    def extend(self, record: Record, max_gap_s: float | None = None) -> None:
        """Add rows. On an error nothing changes."""
        layout = checks.layout_of(record.channels)
        checks.require_layout(layout, "the estimate", self.layout, "the history")
        channels, measured = self._completed(record.channels)
        norms = row_norms(channels, "history", self.parts)
        if self.parts > 1:
            norms = np.hypot.reduce(norms.reshape(len(record), -1), axis=1)
        earlier = Times(self.past.clock, self.past.stretch)
        times, self.clock = self.clock.read(record, earlier, max_gap_s)

        skipped = max(0, len(record) - self.capacity)
        first = self._make_room(len(record) - skipped)
        self.forgotten += skipped
        self.columns["clock"][first:] = times.clock[skipped:]
        self.columns["stretch"][first:] = times.stretch[skipped:]
        self.columns["norm"][first:] = norms[skipped:]
        self.columns["measured"][first:] = measured[skipped:]
        self._put(first, channels[skipped:], norms[skipped:])

        self.past = Past(self)
        self.past.compare(first)
        self._judge(max(first - UNSETTLED, 0))
        self.past.align(first - UNSETTLED)

    def _completed(self, channels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows with zeros in place of NaN, and the share of each that is not zero."""
        is_lacking = np.isnan(channels)
        if is_lacking.any():
            by_entry = is_lacking.reshape(len(channels) * self.parts, -1)
            is_left = ~by_entry.all(axis=1, keepdims=True)  # an entry that is all NaN is refused
            channels = np.where((by_entry & is_left).reshape(channels.shape), 0, channels)
            if is_left.all():
                warnings.warn(LACKING, BeambookWarning, stacklevel=6)
        if channels.all():
            return channels, np.ones(len(channels))
        return channels, (channels != 0).reshape(len(channels), -1).mean(axis=1)

    def _make_room(self, added: int) -> int:
        """Forget as many rows as must go, and give the number of the first new one."""
        dropped = max(0, len(self) + added - self.capacity)
        self.forgotten += dropped
        self.memo.old_rows.forget(self.forgotten)
        self.columns = self.columns.slid(dropped, added)
        self.unit = self.unit.slid(dropped, added)
        self.profile = self.profile.slid(dropped, added)
        self.turn = self.turn.slid(dropped, added)
        self.compared = self.compared.slid(dropped, added) if self.tone_stride > 1 else self.unit
        return len(self) - added

    def _put(self, first: int, channels: np.ndarray, norms: np.ndarray) -> None:
        """Write `unit`, `compared` and `profile`, in batches that stay in the cache."""
        batch = max(1, CACHED // math.prod(self.layout))
        for start in range(0, len(channels), batch):
            band = channels[start : start + batch].reshape(-1, *self.layout)
            band = (band * (1 / norms[start : start + batch, None, None, None])).astype(
                np.complex64
            )
            unit = band.reshape(-1, *self.unit.row_shape)
            self.unit.put(first + start, unit)
            if self.tone_stride > 1:
                compared = band[:, :: self.tone_stride].reshape(-1, *self.compared.row_shape)
                self.compared.put(first + start, compared)
            self.profile.put(first + start, _profiles(unit))

    def _judge(self, first: int) -> None:
        self.past.judge(first, self.settings.junk, RECENT)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy or a pickle is made as a file is, since the blocks are held by their addresses."""
        like = np.empty((0, *self.layout))
        arguments = like, self.combine, self.capacity, self.clock.timed, self.settings
        return type(self), arguments, self.stored()

    def __setstate__(self, state: tuple[Mapping[str, Any], Mapping[str, np.ndarray]]) -> None:
        self.restore(*state)

    def stored(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """The facts and the arrays that `restore` needs."""
        rows = np.arange(len(self))
        facts = vars(self.clock) | {"forgotten": self.forgotten}
        arrays = {name: self.columns[name] for name in STORED_COLUMNS}
        arrays["unit"] = checks.in_layout(self.unit.take(rows), self.layout)
        arrays["turn"] = self.turn.take(rows)
        return facts, arrays

    def restore(self, facts: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
        """Into an empty history. Without `trusted` and `turn`, these are worked out afresh."""
        count = len(arrays["unit"])
        self._make_room(count)
        self.forgotten = facts["forgotten"]
        self.clock = Clock(facts["timed"], facts["stamp"], facts["origin"], facts["label"])
        for name in arrays.keys() & STORED_COLUMNS:
            self.columns[name][:] = arrays[name]
        self._put(0, arrays["unit"], np.ones(count))
        self.past = Past(self)
        self.past.compare(0)
        if "trusted" not in arrays:
            self._judge(0)
        self.past.align(0)
        if "turn" in arrays:
            self.turn.put(0, arrays["turn"])


def _profiles(unit: np.ndarray) -> np.ndarray:
    """Whole numbers take half the room, and are multiplied faster."""
    magnitudes = np.abs(unit[:, 0]) if unit.shape[1] == 1 else np.linalg.norm(unit, axis=1)
    magnitudes -= magnitudes.sum(axis=1, keepdims=True) / magnitudes.shape[1]
    magnitudes *= PROFILE_NORM / (np.sqrt(energy(magnitudes))[:, None] + 1e-6)
    return np.rint(magnitudes)
