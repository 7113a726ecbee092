"""One number for each row of a sliding window, in contiguous arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

SPARE = 64  # rows of room in a new buffer, beyond a quarter of those that it holds


@dataclass(frozen=True)
class Columns:
    """`slid` leaves the old object as it was, although the two may share their buffers."""

    buffers: Mapping[str, np.ndarray]
    room: int = 0
    start: int = 0
    stop: int = 0

    @classmethod
    def of(cls, types: Mapping[str, type]) -> Self:
        return cls({name: np.empty(0, kind) for name, kind in types.items()})

    def __getitem__(self, name: str) -> np.ndarray:
        return self.buffers[name][self.start : self.stop]

    def slid(self, dropped: int, added: int) -> "Columns":
        """Without the oldest `dropped` rows, and with room for `added` new ones."""
        start = self.start + dropped
        if self.stop + added <= self.room:
            return Columns(self.buffers, self.room, start, self.stop + added)
        kept = self.stop - start
        count = kept + added
        room = count + count // 4 + SPARE
        buffers = {name: np.zeros(room, old.dtype) for name, old in self.buffers.items()}
        for name, old in self.buffers.items():
            buffers[name][:kept] = old[start : self.stop]
        return Columns(buffers, room, 0, count)
