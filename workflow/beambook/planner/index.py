"""An inverted file over the old rows of a long history, which never has to be rebuilt."""

import numpy as np

from beambook.planner._rows import Rows
from beambook.planner.settings import GOLDEN

PIVOTS = 32  # of each block


class Index:
    """The rows of each block are grouped into cells, by the pivot that they are closest to.

    A block's pivots are rows of the block after it, so they are forgotten later than its rows are.
    The cells only save time: they follow from the rows alone.
    """

    def __init__(self, searched: int) -> None:
        self.searched = searched
        self.length = max(1, searched // 2)  # of a block, so that the next one is whole when needed
        spread = np.arange(PIVOTS) * GOLDEN % 1
        self.pivots = np.unique((spread * self.length).astype(int))
        self.cells: dict[int, list[np.ndarray]] = {}

    def _pivots_of(self, rows: Rows, blocks: np.ndarray | int) -> np.ndarray:
        firsts = (np.asarray(blocks) + 1) * self.length - rows.forgotten
        return firsts[..., None] + self.pivots

    def _cells_of(self, rows: Rows, block: int) -> list[np.ndarray]:
        """The members of each cell, counted from the first row that was ever added."""
        if block not in self.cells:
            first = block * self.length - rows.forgotten
            members = np.arange(max(first, 0), first + self.length)
            pivots = self._pivots_of(rows, block)
            homes = np.argmax([rows.likeness(pivot, members) for pivot in pivots], axis=0)
            members += rows.forgotten
            self.cells[block] = [members[homes == cell] for cell in range(len(self.pivots))]
        return self.cells[block]

    def forget(self, forgotten: int) -> None:
        """Let go of the blocks that lie before this row."""
        if self.cells and next(iter(self.cells)) < forgotten // self.length:
            self.cells = {n: c for n, c in self.cells.items() if n >= forgotten // self.length}

    def near(self, rows: Rows, probe: int, end: int) -> np.ndarray:
        """Up to `searched` rows before `end`, in order, from the cells that are closest to `probe`.

        At least `searched` rows must follow `end`.
        """
        if end <= self.searched:
            return np.arange(end)
        first_block = rows.forgotten // self.length
        blocks = np.arange(first_block, (rows.forgotten + end - 1) // self.length + 1)
        cells = [self._cells_of(rows, block) for block in blocks.tolist()]
        pivots = self._pivots_of(rows, blocks)
        cosines = rows.likeness(probe, pivots.ravel())
        chosen = []
        lacking = self.searched
        for pivot in np.argsort(-cosines, kind="stable").tolist():
            block, cell = divmod(pivot, len(self.pivots))
            members = cells[block][cell] - rows.forgotten
            chosen.append(members[(members >= 0) & (members < end)][-lacking:])
            lacking -= len(chosen[-1])
            if lacking == 0:
                break
        return np.sort(np.concatenate(chosen))
