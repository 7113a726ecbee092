"""Find moments in the past at which the device did what it has just done."""

from dataclasses import dataclass

import numpy as np

from beambook.planner.history import Past
from beambook.record.timeline import union_of_ranges

SEQUENCE = 12  # most recent estimates that are compared
#: The fewest and most rows closest to the newest estimate, whose surroundings are compared.
ANCHORS = 28, 80
#: The device's speed now, over that of the earlier pass.
SPEEDS = np.array([1.0, 0.85, 1.18, 0.7, 1.42, 0.55, 1.75, -1.0, -0.85, -1.18, -0.7, -1.4])
PLACES = 3
LEAST_FUTURE = 0.75  # of the horizon, that the record must hold after a match


@dataclass(frozen=True)
class Matches:
    anchor: np.ndarray  # rows that may stand for the newest estimate
    closeness: np.ndarray  # (anchors, speeds, sequence): how each earlier estimate fits too
    usable: np.ndarray  # (anchors, speeds): whether the record goes on for long enough
    age: np.ndarray  # of the estimates in the sequence, in mean intervals
    places: np.ndarray  # the anchors most like the newest estimate, from different passes
    surprise: float  # how much worse the best sequence fits than the best single row
    novel: bool  # the device has not been here before


def _is_novel(past: Past, cosines: np.ndarray, recent: np.ndarray, span: float) -> bool:
    """No row from before the device's own trail comes near the likeness of consecutive rows."""
    trail = max(past.clock.searchsorted(past.clock[-1] - 2 * span), past.edges(-1)[0])
    if trail == 0:
        return True
    best, antennas = float(cosines[:trail].max()) ** 2, past.rows.shape[1]
    steps = np.abs(np.vecdot(recent[1:], recent[:-1])) ** 2
    usual = float(steps.sum()) / len(steps) if len(steps) else 1.0
    chance = 1 - (0.3 / trail) ** (1 / (antennas - 1)) if antennas >= 16 else 0.0
    own_trail = (
        cosines[:trail].argmax() >= trail - 2 and past.stretch[trail - 1] == past.stretch[-1]
    )
    return bool(best < max(0.6 * usual, chance) or (own_trail and best < 0.9 * usual))


def _places(anchor: np.ndarray, closeness: np.ndarray) -> np.ndarray:
    rivals = (np.abs(anchor[:, None] - anchor) <= 3) * closeness
    peaks = np.flatnonzero(rivals.argmax(axis=1) == np.arange(len(anchor)))
    return anchor[peaks[np.argsort(-closeness[peaks], kind="stable")[:PLACES]]]


def find_matches(past: Past, span: float, interval: float) -> Matches:
    """`span` is the horizon on the history's clock."""
    rows, clock, newest = past.rows, past.clock, len(past) - 1
    first = max(int(past.edges(newest)[0]), newest + 1 - min(SEQUENCE, 5 + round(span / interval)))
    recent, age = rows[first:][::-1], clock[newest] - clock[first:][::-1]
    cosines = np.abs(rows @ rows[newest].conj())
    novel = _is_novel(past, cosines, recent, span)
    # The latest rows have no future yet. Where the device stands still they would crowd out all.
    cosines[max(first, min(newest - 1, clock.searchsorted(clock[newest] - 0.5 * span))) :] = 0
    count = int(min(max(8 * span / interval, ANCHORS[0]), ANCHORS[1], len(rows)))
    anchor = np.sort(cosines.argpartition(-count)[-count:])
    low, high = past.edges(anchor)
    begin, now, end = clock[low, None], clock[anchor, None], clock[high, None]
    usable = np.where(SPEEDS > 0, end - now, now - begin) >= LEAST_FUTURE * span * np.abs(SPEEDS)
    usable &= cosines[anchor, None] > 0

    # Only the rows around the anchors are compared with the whole sequence.
    margin = SPEEDS.max() * age[-1]
    starts = np.maximum(clock.searchsorted(now[:, 0] - margin) - 1, low)
    stops = np.minimum(clock.searchsorted(now[:, 0] + margin), high) + 1
    near = union_of_ranges(starts, stops)
    products = np.abs(rows.take(near, 0) @ recent.conj().T) ** 2
    # Laid end to end on one axis, all sequences are interpolated in a single call.
    times = clock[near]
    shifts = (times[-1] - times[0] + 2 * margin + interval) * np.arange(len(age))
    wanted = now[:, 0] - (SPEEDS * age[:, None])[..., None]
    closeness = np.interp(
        wanted + shifts[:, None, None], (times + shifts[:, None]).ravel(), products.T.ravel()
    )
    closeness[(wanted < begin[:, 0]) | (wanted > end[:, 0])] = products.sum() / products.size
    emphasis = 0.75 ** (age / interval)
    single = cosines[anchor] ** 2
    sequence = (closeness.T @ emphasis).max() / emphasis.sum()
    surprise = max(0.0, float(1 - sequence / (single.max() + 1e-30)))
    return Matches(
        anchor, closeness.T, usable, age / interval, _places(anchor, single), surprise, novel
    )
