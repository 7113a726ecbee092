"""The history as the model sees it: trusted rows on a clock of ticks, and how alike they are."""

from dataclasses import dataclass

import numpy as np

from beambook.planner.history import RECENT, Rows

HOLE = 4.5  # ticks without an estimate, beyond which the rows on either side are no neighbors
BREAK = 1e7  # ticks that stand for a break: longer than any window
FINEST = 0.05  # loss of closeness per tick, below which rows are thinned out for a long horizon
RESOLUTION = 10  # ticks in a horizon that are enough to trace it
SAME_PLACE = 0.5  # the likeness of magnitudes that shows a jump to be one of phases alone


def unit(rows: np.ndarray) -> np.ndarray:
    return rows * (np.vecdot(rows, rows).real[..., None] + 1e-20) ** -0.5


def aligned(rows: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Each estimate has a common phase of its own; take that of the reference."""
    overlap = np.vecdot(rows, reference) + 1e-20
    return rows * (overlap / np.abs(overlap))[..., None]


def middle(values: np.ndarray) -> float:
    """A median, for a tenth of the overhead of NumPy's."""
    return float(np.sort(values)[len(values) // 2]) if len(values) else 1.0


def _faults(rows: Rows, ticks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which rows are junk, and at which the channel jumps for good.

    A step is broken if it is far below the usual and near what chance gives. Junk lies between two
    broken steps. The newest row has one, and is believed if an earlier row vouches for it.
    """
    antennas, recent = rows.unit.shape[1], rows.step[-RECENT:]
    usual = middle(recent)
    level = min(usual / 2, 6 / antennas, usual - 4 * middle(np.abs(recent - usual)))
    broken = rows.step < (level if usual > 3 / antennas else 0)
    near = np.append(False, np.diff(ticks) < HOLE)
    junk = broken & np.append(broken[1:], True) & (near | np.append(near[1:], False))
    if junk[-1]:
        earlier = np.abs(rows.unit[:-1] @ rows.unit[-1].conj()) ** 2
        known = earlier.max() > max(usual / 2, 2 * np.log(len(ticks)) / antennas)
        vouched = earlier[-4:].max() >= level or rows.shape[-1] @ rows.shape[-2] > SAME_PLACE
        junk[-1] = not (known or vouched or junk[:-1].all())
    return junk, broken & near & ~junk & ~np.append(False, junk[:-1])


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
    junk: np.ndarray
    reboots: np.ndarray

    @classmethod
    def of(cls, rows: Rows, interval: float, horizon: float) -> "Past":
        ticks = (rows.clock - rows.clock[-1]) / interval + BREAK * (rows.stretch - rows.stretch[-1])
        junk, jumps = _faults(rows, ticks)
        jump = np.flatnonzero(jumps)
        usual = middle(np.vecdot(rows.shape[-64:][1:], rows.shape[-64:][:-1]))
        same = np.vecdot(rows.shape[jump], rows.shape[jump - 1]) > max(SAME_PLACE, 0.7 * usual)
        reboots = jump[same & (middle(rows.step[-RECENT:]) > SAME_PLACE)]  # or any step may break
        loss = max(1 - middle(rows.step[-RECENT:]), 1e-9)  # it grows with the square of the lag
        stride = max(1, int(min(horizon / interval / RESOLUTION, (FINEST / loss) ** 0.5)))
        kept = np.flatnonzero(~junk)[::-stride][::-1]
        latest, shapes = rows.unit[kept[-64:]], rows.shape[kept[-64:]]
        one, two = (middle(np.abs(np.vecdot(latest[n:], latest[:-n])) ** 2) for n in (1, 2))
        # Extrapolate to a lag of zero, by a power between a parabola's (1/3) and a line's (1).
        smooth = one > 3 / latest.shape[1] and len(latest) > 8
        ceiling = min(1.0, one * max(1, one / (two + 1e-9)) ** 0.6) if smooth else 1.0
        start = max(jump.max(initial=0), rows.stretch.searchsorted(rows.stretch[kept[-1]]))
        return cls(
            rows,
            kept,
            ticks[kept] / stride,
            interval * stride,
            min(int(kept.searchsorted(start)), len(kept) - 1),
            ceiling,
            max(1 - one / ceiling, 0.02),
            max(0, middle(np.vecdot(shapes[2:], shapes[:-2])) - two / ceiling),
            junk,
            reboots,
        )

    def around(self, ticks: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The kept rows before and after each tick, and how far it is beyond reach of both."""
        after = np.minimum(self.tick.searchsorted(ticks), len(self.tick) - 1)
        before = np.maximum(after - 1, 0)
        nearest = np.minimum(np.abs(ticks - self.tick[before]), np.abs(ticks - self.tick[after]))
        return before, after, np.maximum(nearest - 0.5, 0)

    def nearest(self, ticks: np.ndarray) -> np.ndarray:
        """Rows of the history."""
        before, after, _ = self.around(ticks)
        return self.kept[np.where(2 * ticks < self.tick[before] + self.tick[after], before, after)]

    def at(self, ticks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The unit channel at each tick, on a line between its two rows, and its change per tick."""
        before, after, _ = self.around(ticks)
        span = np.maximum(self.tick[after] - self.tick[before], 1e-3)
        share = ((ticks - self.tick[before]) / span).clip(0, 1).astype(np.float32)
        start = self.rows.unit[self.kept[before]]
        change = aligned(self.rows.unit[self.kept[after]], start)
        change -= start
        start += share[..., None] * change
        change *= (1 / np.maximum(span, 0.5)).astype(np.float32)[..., None]
        return unit(start), change
