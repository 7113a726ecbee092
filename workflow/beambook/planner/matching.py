"""Find the earlier passes that the device may be repeating: at which tick, and how fast."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from beambook.kernels import kernel
from beambook.planner.past import HOLE, Past

#: The device's speed now over that of the earlier pass: fine steps near one, and backwards.
SPEEDS = np.array([1, 0.93, 1.07, 0.85, 1.18, 0.7, 1.42, 0.55, 1.75, -1, -0.85, -1.18, -0.7, -1.4])
ODD_SPEED = 0.3  # misfit grows by this share per squared log of the speed ...
BACKWARDS = 1.15  # ... and by this factor against the direction of the pass
PRIOR = (1 + ODD_SPEED * np.log(np.abs(SPEEDS)) ** 2) * np.where(SPEEDS < 0, BACKWARDS, 1)
PROBES = 16  # latest estimates that are compared
TRAIL = 64  # kept rows that are the device's own way here, and no earlier pass
LONG_MEMORY = 0.88  # weight of a probe over the next newer: a steady device is timed by many ...
SHORT_MEMORY = 0.65  # ... and one that has just changed its pace by few,
CHANGE = 1.2  # at this factor on the misfit
ANCHORS = 30  # rows like the newest estimate, around which the probes are compared, per ten ticks
PASSES = 8
SELECTIVITY = 4.0  # a pass with twice the misfit has 2^-SELECTIVITY times the weight
NEGLIGIBLE = 0.01  # a weight, relative to the best
LEAST_MISFIT = 0.065  # no pass is exact, however well it fits
NOISE_MISFIT = 0.2  # added to that when the estimates are nearly all noise
SHAPE_MARGIN = 0.1  # by which magnitudes must beat the whole channel to count instead
CLEAR = 0.8  # a closeness that magnitudes, less their margin, can hardly beat
CHANCE = 14  # over its number of antennas, the closeness that a sketch cannot tell from chance
UNHEARD = 0.15  # weight of a guess of one half, which decides where few probes meet a row


@dataclass(frozen=True)
class Passes:
    """Best first. On each, the tick `anchor` + `speed` * t stands for the tick t of the present."""

    anchor: np.ndarray
    speed: np.ndarray
    misfit: np.ndarray  # the share of closeness that is lost along the latest estimates
    places: np.ndarray  # ticks of the rows most like the newest, whatever led up to them
    by_shape: bool  # whether magnitudes had a say, because no earlier row was clearly alike


def least_misfit(past: Past) -> float:
    return LEAST_MISFIT + NOISE_MISFIT * (1 - past.ceiling) ** 2


def _described(past: Past, unit: np.ndarray) -> tuple[Any, ...]:
    """For the kernels. Magnitudes, which no turn of phases hides, count less what chance and
    smoothness add to their likeness.
    """
    shape = past.rows.shape
    margin = SHAPE_MARGIN + past.flattery + 0.5 * shape.shape[1] ** -0.5
    timeline = past.kept, past.tick, len(past.kept)
    site = past.steady_rows, past.ceiling, margin
    return unit, *unit.shape[1:], shape, shape.shape[1], *timeline, *site


def _probes(past: Past, delay: float) -> tuple[np.ndarray, np.ndarray]:
    """Of the kept rows: those to compare, and the ends of the latest bursts among them.

    Sparser, older probes join where the speed matters more: across holes, and for a long delay.
    """
    trail = np.arange(max(past.first, len(past.kept) - TRAIL), len(past.kept))
    ticks = past.tick[trail[0] :]
    ends = np.concatenate([trail[:-1][ticks[1:] - ticks[:-1] > HOLE][-2:], trail[-1:]])
    older = trail[::-1][PROBES::3][: 10 if len(ends) > 1 else int(delay // 3)][:10]
    return np.concatenate([older[::-1], trail[-PROBES:]]), ends


def _anchors(past: Past, ends: np.ndarray, most: int) -> tuple[np.ndarray, bool]:
    """Ticks that may stand for the present, and whether it took magnitudes to find them.

    Each burst proposes some, even inside a hole. The sketch will do if it leaves no doubt.
    """
    found, facts = np.empty(5 * len(ends) * most), np.empty(3)
    quick = past.rows.sketch.size > 0 and past.ceiling > CLEAR and len(ends) == 1
    asked = ends, len(ends), most, HOLE, TRAIL, CLEAR
    for channels in (past.rows.sketch, past.rows.unit) if quick else (past.rows.unit,):
        kernel("anchors")(*_described(past, channels), *asked, found, facts)
        count, by_shape, least = facts.tolist()
        if not by_shape and least > CHANCE / channels.shape[2]:
            break
    return found[: int(count)], bool(by_shape)


def _misfits(
    past: Past, anchors: np.ndarray, probes: np.ndarray, holes: bool, by_shape: bool
) -> tuple[np.ndarray, np.ndarray]:
    """How unlike the probes each pass was, (anchors, speeds); and each anchor's own likeness."""
    fits, own = np.empty((2, len(anchors), len(SPEEDS))), np.empty(len(anchors))
    reach = 1 - 1.2 * past.tick.item(probes[0])  # at a higher speed the oldest weigh too little
    lists = probes, len(probes), anchors, len(anchors), SPEEDS, len(SPEEDS)
    weights = LONG_MEMORY, SHORT_MEMORY, UNHEARD * holes
    kernel("fits")(*_described(past, past.rows.unit), by_shape, *lists, reach, *weights, fits, own)
    # Where fading passes for noise the ceiling is too low, and all passes would seem perfect.
    top = 1 if holes else max(1, fits.item(fits[0].argmax()))
    steady, changed = np.maximum(1 - fits * (1 / top), 0) + least_misfit(past)
    return (steady, fits[0].max(axis=1)) if holes else (np.minimum(steady, CHANGE * changed), own)


def find_passes(past: Past, delay: float, horizon: float) -> Passes:
    """Passes that fit the latest estimates, and that went on for the window, given in ticks."""
    probes, ends = _probes(past, delay)
    anchors, by_shape = _anchors(past, ends, int(ANCHORS * min(max(horizon / 10, 1), 3)))
    misfit, alike = _misfits(past, anchors, probes, len(ends) > 1, by_shape)
    start, oldest, now = map(past.tick.item, (0, probes.item(0), -1))
    usable = start, now + horizon / 4, delay + horizon, oldest, now - 1
    # Anchors within the channel's own reach of a better one are the same pass.
    chosen = 1 + min(4, 0.6 / past.decay), NEGLIGIBLE ** (1 / SELECTIVITY), PASSES
    found, sizes = np.empty((4, PASSES)), np.empty(2, np.int32)
    grid = anchors, len(anchors), SPEEDS, len(SPEEDS)
    kernel("peaks")(1 / (misfit * PRIOR), alike, *grid, *usable, *chosen, found, sizes)
    anchor, speed, misfit = found[:3, : sizes.item(0)]
    return Passes(anchor, speed, misfit, found[3, : sizes.item(1)], by_shape)
