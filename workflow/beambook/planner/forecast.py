"""Possible futures, each a set of channels with a probability."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beambook.checks import decibels
from beambook.planner import matching, tracks
from beambook.planner.likeness import as_entries, table
from beambook.planner.matching import Passes
from beambook.planner.past import RESOLUTION, Past

PACES = np.array([-0.2, -0.08, 0, 0.08, 0.2])  # logs of the speeds at which a track may unfold
STEADY = 0.05  # their spread where passes agree ...
UNSTEADY = 0.25  # ... and what it grows by where they part
STRAY = 0.3  # the chance that the device leaves all passes, where they are wholly at odds ...
WOBBLE = 0.2  # ... counted from this much disagreement on, which sway alone can cause
STRAY_REACH = 1.1  # in windows, since it may be faster than they were
STRAY_STEPS = 8  # rows that trace each way
COVERED_DB = (-21, -11)  # hedging fades out as the likely beams come to serve those rows anyway
MIX = 0.55  # the mix's share of the weight where passes agree; a mix of branches is no route
OWN_DOUBT = 3.0  # an extrapolation looks this much better on the trail that it learnt from
LOST = 0.8  # the misfit at which a pass is no better than the trail itself
LIKELY = 0.3  # of the best weight, for a pass to count in `Plan.gain`
FAINT = 0.012  # the weight below which a track is left out
BACK = np.arange(6) * 0.1  # in windows: the way that the device came, if nothing else is known
FLOOR = 0.002  # a gain below this is lost either way, and is not fought for
CERTAIN = np.ones(1)


@dataclass(frozen=True)
class Forecast:
    channels: np.ndarray  # entries of norm one
    norms: np.ndarray
    cover: np.ndarray  # (futures, channels): one where a future passes a channel
    weight: np.ndarray  # of each future
    made: np.ndarray  # whether a channel was computed, and not seen before
    rows: np.ndarray  # of the history, in the likely futures
    turn: np.ndarray | None  # of the antennas since then, if they have clearly turned
    misfit: float  # of the best track
    parting: float  # of the passes by the end of the window, 0 to 1
    novel: bool
    matched: bool

    @property
    def chance(self) -> np.ndarray:
        """That each channel is passed."""
        return self.weight @ self.cover


class Branch(NamedTuple):
    """Futures along some tracks."""

    tracks: list[np.ndarray]
    norms: np.ndarray  # of all their channels
    cover: np.ndarray  # of each track
    weight: np.ndarray  # of all their futures
    made: bool = False  # whether the first track was computed, and not seen before


class Grid(NamedTuple):
    """The ticks at which tracks are taken."""

    ticks: np.ndarray
    window: slice  # of them, at the usual pace
    cover: np.ndarray  # which of them the window covers at each of PACES


@functools.lru_cache(maxsize=8)
def _grid(delay: float, horizon: float) -> Grid:
    inner = delay + np.linspace(min(1, horizon), horizon, min(max(round(horizon), 1), RESOLUTION))
    inner[-1] = delay + horizon
    ends, half = np.outer(np.exp(PACES), inner[[0, -1]]), 0.45 * max(1, horizon / RESOLUTION)
    ticks = np.union1d(inner, ends[(ends < inner[0] - half) | (ends > inner[-1] + 0.1)])
    low, high = ends[:, :1] - half, ends[:, 1:] + np.where(PACES < 0, half, 0.01)[:, None]
    cover = ((ticks >= low) & (ticks <= high)).astype(float)
    (usual,) = cover[len(PACES) // 2].nonzero()
    return Grid(ticks, slice(int(usual[0]), int(usual[-1]) + 1), cover)


def _shares(values: np.ndarray) -> np.ndarray:
    return values / sum(values.tolist())


def _distinct(rows: np.ndarray) -> np.ndarray:
    """`np.unique`, for a fifth of its overhead."""
    return np.array(sorted(set(rows.ravel().tolist())), np.int64)


@dataclass(frozen=True)
class Repeats:
    """What the earlier passes foretell."""

    branch: Branch | None
    misfit: float
    parting: float
    erratic: float  # 0 to 1: the passes part, or differ in speed and direction
    rows: np.ndarray
    turn: np.ndarray | None


def _repeats(past: Past, passes: Passes, grid: Grid) -> Repeats:
    recent = slice(max(past.first, len(past.kept) - tracks.FITTED_ON), None)
    latest, both = past.kept[recent], np.concatenate([past.tick[recent], grid.ticks])
    count, moments = len(latest), passes.anchor[:, None] + passes.speed[:, None] * both
    track = past.along(moments)
    turn, belief = tracks.turned(past, latest, track) if passes.by_shape else (None, None)
    weight, (least, parting, spread) = tracks.weighed(past, latest, track, grid.window, passes)
    erratic = max(0, min(1, max(parting, spread)) * max(0, 1 - least) ** 0.5 - WOBBLE)
    mix, best = tracks.mixed(past, latest, both, track, passes.speed, weight), weight.argmax()
    share = (1 - (1 - MIX) * past.ceiling) * (1 - parting)
    share /= mix.shape[1] ** 0.5  # over a band, a mix would smooth away the fading of its rows
    rows, (heavy,) = past.nearest(moments)[:, count:], (weight > FAINT).nonzero()
    norms = past.rows.norm[rows]
    pace = _shares(np.exp(np.abs(PACES) / -(STEADY + UNSTEADY * parting)))
    branch = Branch(
        [mix, *[track.channels[at, count:] for at in heavy.tolist()]],
        np.concatenate([weight.dot(norms), norms.take(heavy, 0).ravel()]),
        grid.cover,
        (np.array([share, *((1 - share) * weight[heavy]).tolist()])[:, None] * pace).ravel(),
        made=True,
    )
    turned = turn[best] if turn is not None and belief is not None and belief[best] > 0.3 else None
    # Turned passes each have a turn of their own, so there the best stands alone.
    likely = weight >= weight[best] * (LIKELY if turned is None else 1)
    return Repeats(branch, least, parting, erratic, _distinct(rows[likely, grid.window]), turned)


def _strays(past: Past, places: np.ndarray, reach: float, known: Repeats) -> Branch:
    """One future, the paper's: either way from every like place, and back along the trail."""
    ticks = np.linspace(-reach, reach, 2 * STRAY_STEPS + 1)
    trail = _distinct(past.nearest(ticks[: STRAY_STEPS + 1])).tolist()
    earlier = sorted({*past.nearest(places[:, None] + ticks).ravel().tolist()} - {*trail})
    rows = np.array([*earlier, *trail])
    channels = past.rows.unit[rows]
    if known.turn is not None:
        channels[: len(earlier)] *= known.turn
    assert known.branch
    served = table(channels, known.branch.tracks[0]).max(axis=1).min() / past.ceiling
    need = np.interp(decibels(served), COVERED_DB, (1, 0))
    return Branch([channels], past.rows.norm[rows], np.ones((1, len(rows))), np.array([need]))


def _laid_out(branches: list[Branch]) -> tuple[np.ndarray, np.ndarray]:
    """The cover of all futures, with the tracks side by side; and which channels were made."""
    count = sum([len(each.norms) for each in branches])
    whole = np.zeros((sum([len(each.weight) for each in branches]), count))
    made = np.zeros(count, bool)
    row = column = 0
    for each in branches:
        futures, length = each.cover.shape
        made[column : column + length] = each.made
        for _ in each.tracks:
            whole[row : (row := row + futures), column : (column := column + length)] = each.cover
    return whole, made


def forecast(past: Past, delay: float, horizon: float, parts: int) -> Forecast:
    """The futures of a window, given in ticks. Each channel makes `parts` entries."""
    grid, passes = _grid(delay, horizon), matching.find_passes(past, delay, horizon)
    back = np.maximum(past.tick[-1] - BACK * (delay + horizon), past.tick[past.first])
    window, trail, matched = grid.ticks[grid.window], past.nearest(back), len(passes.anchor) > 0
    known = _repeats(past, passes, grid) if matched else Repeats(None, LOST, 1, 0, trail, None)
    # Beside passes that fit this well, an extrapolation would have too little weight to matter.
    needed = known.misfit > 0.75 * OWN_DOUBT * matching.least_misfit(past)
    extrapolation, own_misfit = (needed and tracks.extrapolated(past, window)) or (None, 1.0)
    doubted = min(OWN_DOUBT * (own_misfit + matching.least_misfit(past)), LOST)
    own = 1 / (1 + (doubted / known.misfit) ** matching.SELECTIVITY) if matched else 1.0
    if extrapolation is None:  # all that is known is the way that the device came
        seen, level = past.rows.unit.take(trail, 0), past.rows.norm[trail]
    else:
        seen, level = extrapolation, np.full(len(window), past.rows.norm[trail[0]])
    alone = Branch([seen], level, CERTAIN.repeat(len(seen))[None], CERTAIN, seen is extrapolation)
    shared, stray = [(alone, own)], STRAY * known.erratic * (1 - own)
    if stray > FAINT:
        anywhere = _strays(past, passes.places, STRAY_REACH * (delay + horizon), known)
        shared += [(anywhere, stray)] if stray * anywhere.weight[0] > FAINT else []
    if known.branch:
        shared.append(
            (known.branch, max(0, 1 - sum([share * each.weight.item() for each, share in shared])))
        )
    branches = [each for each, _ in shared]
    channels = np.concatenate(
        [part for each in branches for part in each.tracks], dtype=np.complex64
    )
    (cover, made), novel = _laid_out(branches), own > 0.5 or known.misfit > 0.75 * LOST
    return Forecast(
        *as_entries(channels, np.concatenate([each.norms for each in branches]), parts),
        cover if parts == 1 else cover.repeat(parts, axis=1),
        _shares(np.concatenate([share * each.weight for each, share in shared])),
        made.repeat(parts),
        _distinct(trail) if own > 0.5 else known.rows,
        None if own > 0.5 else known.turn,
        min(known.misfit, doubted),
        known.parting,
        novel,
        matched,
    )
