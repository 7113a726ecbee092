"""The history as the model sees it: trusted rows on a clock of ticks, and how alike they are."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beambook.kernels import kernel
from beambook.planner.history import RECENT, Rows
from beambook.planner.likeness import table

HOLE = 4.5  # ticks without an estimate, beyond which the rows on either side are no neighbors
BREAK = 1e7  # ticks that stand for a break: longer than any window
FINEST = 0.05  # loss of closeness per tick, below which rows are thinned out for a long horizon
RESOLUTION = 10  # ticks in a horizon that are enough to trace it
STEADY = 0.75  # of the closeness between estimates, that steady rows have one by one
SAME_PLACE = 0.5  # the likeness of magnitudes that shows a jump to be one of phases alone


def middle(values: np.ndarray) -> float:
    """A median, for a tenth of the overhead of NumPy's."""
    values = values.copy()
    values.sort()
    return values.item(len(values) // 2) if len(values) else 1.0


def _faults(rows: Rows, ticks: np.ndarray, usual: float) -> tuple[np.ndarray, np.ndarray]:
    """Which rows are junk, and at which the channel jumps for good.

    A step is broken if it is far below the usual and near what chance gives. Junk lies between two
    broken steps. The newest row has one, and is believed if an earlier row vouches for it.
    """
    antennas, recent = rows.unit.shape[2], rows.step[-RECENT:]
    level = min(usual / 2, 6 / antennas, usual - 4 * middle(np.abs(recent - usual)))
    broken = rows.step < (level if usual > 3 / antennas else 0)
    if not broken[broken.argmax()]:
        return broken, broken
    near = np.append(False, np.diff(ticks) < HOLE)
    junk = broken & np.append(broken[1:], True) & (near | np.append(near[1:], False))
    if junk[-1]:
        earlier = table(rows.unit[:-1], rows.unit[-1:])
        known = earlier.max() > max(usual / 2, 2 * np.log(len(ticks)) / antennas)
        vouched = earlier[-4:].max() >= level or rows.shape[-1] @ rows.shape[-2] > SAME_PLACE
        junk[-1] = not (known or vouched or junk[:-1].all())
    return junk, broken & near & ~junk & ~np.append(False, junk[:-1])


def _reboots(rows: Rows, jumps: np.ndarray) -> np.ndarray:
    """The jumps that leave the magnitudes as they were, on a record that is otherwise smooth."""
    usual = middle(np.vecdot(rows.shape[-64:][1:], rows.shape[-64:][:-1]))
    same = np.vecdot(rows.shape[jumps], rows.shape[jumps - 1]) > max(SAME_PLACE, 0.7 * usual)
    return jumps[same & (middle(rows.step[-RECENT:]) > SAME_PLACE)]


class Track(NamedTuple):
    """What the history says of some ticks."""

    channels: np.ndarray  # on a line between the rows on either side
    steps: np.ndarray  # from the one to the other
    unheard: np.ndarray  # how far the tick is beyond the reach of both
    gaps: np.ndarray  # between them, in ticks


@dataclass(frozen=True)
class Past:
    """`kept` lists the trusted rows, and `tick` their times, where 0 is that of the newest row."""

    rows: Rows
    kept: np.ndarray
    tick: np.ndarray
    tick_length: float  # on the history's clock
    first: int  # of `kept`, the first since the last break or jump
    ceiling: float  # the closeness of two estimates of one channel; noise lowers it
    decay: float  # the share of it that is lost in one tick
    flattery: float  # how much more alike magnitudes look than channels are, a little way apart
    steady_rows: bool  # of a band: each row stays like itself from one estimate to the next
    junk: np.ndarray
    reboots: np.ndarray

    @classmethod
    def of(cls, rows: Rows, interval: float, horizon: float) -> "Past":
        ticks = (rows.clock - rows.clock.item(-1)) / interval
        if rows.stretch[0] < rows.stretch[-1]:
            ticks += BREAK * (rows.stretch - rows.stretch[-1])
        usual = middle(rows.step[-RECENT:])
        junk, jumps = _faults(rows, ticks, usual)
        (jump,) = jumps.nonzero()
        loss = max(1 - usual, 1e-9)  # it grows with the square of the lag
        stride = max(1, int(min(horizon / interval / RESOLUTION, (FINEST / loss) ** 0.5)))
        kept = np.ascontiguousarray((~junk).nonzero()[0][::-stride][::-1])
        latest, medians = kept[-32:], np.empty(4)
        arrays = rows.unit, *rows.unit.shape[1:], rows.shape, rows.shape.shape[1]
        kernel("lags")(*arrays, latest, len(latest), medians)
        one, two, by_rows, shapes = medians.tolist()
        # Extrapolate to a lag of zero, by a power between a parabola's (1/3) and a line's (1).
        smooth = one > 3 / rows.unit.shape[2] and len(latest) > 8
        ceiling = min(1.0, one * max(1, one / (two + 1e-9)) ** 0.6) if smooth else 1.0
        start = max(jump[-1] if len(jump) else 0, rows.stretch.searchsorted(rows.stretch[kept[-1]]))
        return cls(
            rows,
            kept,
            ticks if len(kept) == len(ticks) and stride == 1 else ticks[kept] / stride,
            interval * stride,
            min(int(kept.searchsorted(start)), len(kept) - 1),
            ceiling,
            max(1 - one / ceiling, 0.02),
            max(0, shapes - two / ceiling),
            rows.unit.shape[1] > 1 and by_rows > STEADY * one,
            junk,
            _reboots(rows, jump) if len(jump) else jump,
        )

    def nearest(self, ticks: np.ndarray) -> np.ndarray:
        """The rows of the history that are nearest to these ticks."""
        found = np.empty(ticks.shape, np.int64)
        kernel("nearest")(self.kept, self.tick, len(self.kept), ticks, ticks.size, found)
        return found

    def along(self, ticks: np.ndarray) -> Track:
        unit = self.rows.unit
        channels, steps = np.empty((2, *ticks.shape, *unit.shape[1:]), np.complex64)
        found = Track(channels, steps, np.empty(ticks.shape), np.empty(ticks.shape))
        kernel("follow")(
            unit, *unit.shape[1:], self.kept, self.tick, len(self.kept), ticks, ticks.size, *found
        )
        return found
