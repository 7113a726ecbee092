"""Find the earlier passes that the device may be repeating: at which tick, and how fast."""

from dataclasses import dataclass

import numpy as np

from beambook.planner import likeness
from beambook.planner.past import HOLE, Past
from beambook.record.timeline import union_of_ranges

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
PLACES = 8
SELECTIVITY = 4.0  # a pass with twice the misfit has 2^-SELECTIVITY times the weight
NEGLIGIBLE = 0.01  # a weight, relative to the best
LEAST_MISFIT = 0.065  # no pass is exact, however well it fits
NOISE_MISFIT = 0.2  # added to that when the estimates are nearly all noise
SHAPE_MARGIN = 0.1  # by which magnitudes must beat the whole channel to count instead
CLEAR = 0.8  # a closeness that magnitudes, less their margin, can hardly beat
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


def _closeness(past: Past, rows: np.ndarray | slice, probes: np.ndarray) -> np.ndarray:
    table = likeness.row_by_row if past.steady_rows else likeness.table
    return table(past.rows.unit[rows], past.rows.unit[probes]) / past.ceiling


def _shape_likeness(past: Past, rows: np.ndarray | slice, probes: np.ndarray) -> np.ndarray:
    """Of the magnitudes, which no turn of phases hides; less what chance and smoothness add."""
    shape = past.rows.shape
    margin = SHAPE_MARGIN + past.flattery + 0.5 * shape.shape[1] ** -0.5
    return shape[rows] @ shape[probes].T - margin


def _probes(past: Past, delay: float) -> tuple[np.ndarray, np.ndarray]:
    """Of the kept rows: those to compare, and the ends of the latest bursts among them.

    Sparser, older probes join where the speed matters more: across holes, and for a long delay.
    """
    trail = np.arange(max(past.first, len(past.kept) - TRAIL), len(past.kept))
    ends = np.append(trail[:-1][np.diff(past.tick[trail]) > HOLE], trail[-1])[-3:]
    older = trail[::-1][PROBES::3][: 10 if len(ends) > 1 else int(delay // 3)][:10]
    return np.concatenate([older[::-1], trail[-PROBES:]]), ends


def _anchors(past: Past, ends: np.ndarray, most: int) -> tuple[np.ndarray, bool]:
    """Ticks that may stand for the present, and whether it took magnitudes to find them.

    Each burst proposes some, even inside a hole.
    """
    like, found = _closeness(past, slice(None), past.kept[ends]), []
    if by_shape := like[: past.kept[-TRAIL:][0], -1].max(initial=0) < CLEAR:
        like = np.maximum(like, _shape_likeness(past, slice(None), past.kept[ends]))
    like = like.take(past.kept, axis=0)
    for column, end in zip(like.T, past.tick[ends], strict=True):
        earlier = column[: max(1, past.tick.searchsorted(end - HOLE))]
        count = min(len(earlier), most)
        found.append(past.tick[earlier.argpartition(-count)[-count:]] - end)
    # A burst long ago places the present only roughly.
    spread = [0] if len(ends) == 1 else [-4, -2, 0, 2, 4]
    return np.unique(np.concatenate(found)[:, None] + spread), bool(by_shape)


def _misfits(
    past: Past, anchors: np.ndarray, probes: np.ndarray, holes: bool, by_shape: bool
) -> tuple[np.ndarray, np.ndarray]:
    """How unlike the probes each pass was, (anchors, speeds); and each anchor's own likeness."""
    age, rank = past.tick[probes], probes[-1] - probes
    reach = 1 - 1.2 * age[0]  # at a higher speed the oldest probes weigh too little to matter
    starts = np.maximum(past.tick.searchsorted(anchors - reach) - 1, 0)
    stops = np.minimum(past.tick.searchsorted(anchors + reach) + 1, len(past.tick))
    near = union_of_ranges(starts, stops)
    table, ticks = _closeness(past, past.kept[near], past.kept[probes]), past.tick[near]
    if by_shape:
        table = np.maximum(table, _shape_likeness(past, past.kept[near], past.kept[probes]))
    # Laid end to end on one axis, all probes are interpolated in a single call.
    shifts = (ticks[-1] - ticks[0] + 6 * reach + 20) * np.arange(len(probes))[:, None]
    wanted = (age[:, None] * SPEEDS)[..., None] + anchors
    like = np.interp(wanted + shifts[..., None], (ticks + shifts).ravel(), table.T.ravel()).T
    long, short, least = LONG_MEMORY**rank + 0.03, SHORT_MEMORY**rank, least_misfit(past)
    if holes:
        weight = long / (1 + past.locate(wanted).unheard.T ** 2)
        fit = (np.vecdot(like, weight) + UNHEARD / 2) / (weight.sum(-1) + UNHEARD)
        return np.maximum(1 - fit, 0) + least, fit.max(axis=1)
    steady, changed = (like @ (w / w.sum()) for w in (long, short))
    # Where fading passes for noise the ceiling is too low, and all passes would seem perfect.
    steady, changed = (
        np.maximum(1 - f / max(1, steady.max()), 0) + least for f in (steady, changed)
    )
    return np.minimum(steady, CHANGE * changed), like[:, 0, -1]


def _peaks(values: np.ndarray, rivals: np.ndarray, most: int) -> np.ndarray:
    """The largest positive values that none of their rivals beats."""
    found = np.flatnonzero(
        ((rivals * values).argmax(axis=1) == np.arange(len(values))) & (values > 0)
    )
    return found[np.argsort(-values[found], kind="stable")[:most]]


def find_passes(past: Past, delay: float, horizon: float) -> Passes:
    """Passes that fit the latest estimates, and that went on for the window, given in ticks."""
    probes, ends = _probes(past, delay)
    anchors, by_shape = _anchors(past, ends, int(ANCHORS * min(max(horizon / 10, 1), 3)))
    misfit, alike = _misfits(past, anchors, probes, len(ends) > 1, by_shape)
    misfit *= PRIOR
    last = anchors[:, None] + SPEEDS * (delay + horizon)
    latest = anchors[:, None] + np.maximum(SPEEDS * past.tick[probes[0]], 0)
    usable = (past.tick[0] <= last) & (last <= past.tick[-1] + horizon / 4)
    fit = (usable & (latest < past.tick[-1] - 1)) / misfit
    best, way = fit.max(axis=1), np.sign(SPEEDS[fit.argmax(axis=1)])
    # Anchors within the channel's own reach of a better one are the same pass.
    apart = np.abs(anchors[:, None] - anchors)
    rivals = apart <= 1 + min(4, 0.6 / past.decay)
    places = anchors[_peaks(alike, rivals, PLACES)]
    peaks = _peaks(best, rivals & (way[:, None] == way), PASSES)
    peaks = peaks[best[peaks] ** SELECTIVITY > NEGLIGIBLE * best.max() ** SELECTIVITY]
    # A sharp mean over each peak's surroundings finds the anchor and speed between grid points.
    near, ahead = apart[peaks] <= 2, way[peaks, None] * SPEEDS > 0
    share = (fit / (best.max() + 1e-30)) ** 12
    total, anchor, speed = (
        ((near @ each) * ahead).sum(axis=1)
        for each in (share, share * anchors[:, None], share * SPEEDS)
    )
    return Passes(anchor / total, speed / total, 1 / best[peaks], places, by_shape)
