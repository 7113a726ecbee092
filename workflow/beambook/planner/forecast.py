"""Possible futures, each a set of channels with a probability."""

import functools
from dataclasses import dataclass

import numpy as np

from beambook.checks import decibels
from beambook.planner import matching, tracks
from beambook.planner.likeness import alike, as_entries, table
from beambook.planner.matching import Passes
from beambook.planner.past import RESOLUTION, Past

PACES = np.array([-0.2, -0.08, 0, 0.08, 0.2])  # logs of the speeds at which a track may unfold
STEADY = 0.05  # their spread where passes agree ...
UNSTEADY = 0.25  # ... and what it grows by where they part
HEDGE = 0.8  # where passes that fit well part wholly, their weights flatten by this share
STRAY = 0.3  # the chance that the device leaves all passes, where they are wholly at odds ...
WOBBLE = 0.2  # ... counted from this much disagreement on, which sway alone can cause
STRAY_REACH = 1.1  # in windows, since it may be faster than they were
STRAY_STEPS = 8  # rows that trace each way
COVERED_DB = (-21, -11)  # hedging fades out as the likely beams come to serve those rows anyway
MIX = 0.55  # the mix's share of the weight where passes agree; a mix of branches is no route
NEWEST = 0.4  # share of a misfit that is taken afresh, from the track at the newest three estimates
OWN_DOUBT = 3.0  # an extrapolation looks this much better on the trail that it learnt from
LOST = 0.8  # the misfit at which a pass is no better than the trail itself
LIKELY = 0.3  # of the best weight, for a pass to count in `Plan.gain`
FAINT = 0.012  # the weight below which a track is left out
FLOOR = 0.002  # a gain below this is lost either way, and is not fought for


@dataclass(frozen=True)
class Forecast:
    channels: np.ndarray  # entries of norm one
    norms: np.ndarray
    cover: np.ndarray  # (futures, channels): one where a future passes a channel
    weight: np.ndarray  # of each future
    made: np.ndarray  # whether a future was computed, and not seen before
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


@dataclass(frozen=True)
class Branch:
    """Futures along one track."""

    channels: np.ndarray
    norms: np.ndarray
    cover: np.ndarray
    weight: np.ndarray
    made: bool = False


@functools.lru_cache(maxsize=8)
def _ticks(delay: float, horizon: float) -> tuple[np.ndarray, np.ndarray]:
    """The ticks at which tracks are taken, and which of them the window covers at each of PACES."""
    inner = delay + np.linspace(min(1, horizon), horizon, min(max(round(horizon), 1), RESOLUTION))
    inner[-1] = delay + horizon
    ends, half = np.outer(np.exp(PACES), inner[[0, -1]]), 0.45 * max(1, horizon / RESOLUTION)
    ticks = np.union1d(inner, ends[(ends < inner[0] - half) | (ends > inner[-1] + 0.1)])
    low, high = ends[:, :1] - half, ends[:, 1:] + np.where(PACES < 0, half, 0.01)[:, None]
    return ticks, ((ticks >= low) & (ticks <= high)).astype(float)


def _parting(now: np.ndarray, then: np.ndarray, weight: np.ndarray, ceiling: float) -> float:
    """The share of the closeness between passes that they lose. One pass alone leaves a doubt."""
    pairs = np.sqrt(weight[:, None] * weight) / ceiling
    pairs.flat[:: len(weight) + 1] = 0
    before, after = (np.vdot(pairs, table(rows, rows)) for rows in (now, then))
    return max(0.0, float(1 - (after + 0.02) / (before + 0.025)))


@dataclass(frozen=True)
class Repeats:
    """What the earlier passes foretell."""

    branches: list[Branch]
    misfit: float
    parting: float
    erratic: float  # 0 to 1: the passes part, or differ in speed and direction
    rows: np.ndarray
    turn: np.ndarray | None


def _repeats(past: Past, passes: Passes, ticks: np.ndarray, cover: np.ndarray) -> Repeats:
    recent = slice(max(past.first, len(past.kept) - tracks.FITTED_ON), None)
    latest, window = past.rows.unit[past.kept[recent]], cover[len(PACES) // 2] > 0
    count, both = len(latest), np.append(past.tick[recent], ticks)
    spots = past.locate(passes.anchor[:, None] + passes.speed[:, None] * both)
    (track, steps), unheard = past.at(spots), spots.unheard
    turn, belief = np.ones((len(track), 1)), np.zeros(len(track))
    if passes.by_shape:
        trust = 1 / (1 + unheard[:, :count] ** 2)
        turn, belief = tracks.turns(latest, track[:, :count], trust, past.ceiling)
        track *= turn[:, None, None]
        steps *= turn[:, None, None]
    now = alike(track[:, :count][:, -3:], latest[-3:]) / past.ceiling
    afresh = np.maximum(1 - now.mean(axis=1), 0) + matching.least_misfit(past)
    misfit = (1 - NEWEST) * passes.misfit + NEWEST * afresh
    # A pass that slept through the window knows it only as far as the channel holds still.
    misfit += np.minimum(past.decay * unheard[:, count:][:, window].mean(axis=1), 1)
    weight = (misfit.min() / misfit) ** matching.SELECTIVITY
    weight /= weight.sum()
    best, end = weight.argmax(), count + np.flatnonzero(window)[-1]
    parting = _parting(track[:, count - 1], track[:, end], weight, past.ceiling)
    weight **= 1 - HEDGE * parting * max(0, 1 - misfit[best]) ** 2
    weight /= weight.sum()
    spread = np.sqrt(2 * weight @ (passes.speed - weight @ passes.speed) ** 2)
    erratic = max(0, min(1, max(parting, spread)) * max(0, 1 - misfit[best]) ** 0.5 - WOBBLE)
    pace = np.exp(-np.abs(PACES) / (STEADY + UNSTEADY * parting))
    pace /= pace.sum()
    rows = spots.nearest[:, count:]
    paces = passes.speed[:, None] / np.maximum(spots.since + spots.until, 0.5)
    # The regression does its own choosing, so it starts from flatter weights.
    mix = tracks.mixed(latest, both, track, steps, paces, weight**0.6, past.ceiling)
    norms, share = past.rows.norm[rows], (1 - (1 - MIX) * past.ceiling) * (1 - parting)
    share /= latest.shape[1] ** 0.5  # over a band, a mix would smooth away the fading of its rows
    branches = [Branch(mix, weight @ norms, cover, share * pace, made=True)]
    branches += [
        Branch(track[at, count:], norms[at], cover, (1 - share) * weight[at] * pace)
        for at in np.flatnonzero(weight > FAINT)
    ]
    turned = turn[best] if belief[best] > 0.3 else None
    # Turned passes each have a turn of their own, so there the best stands alone.
    likely = weight >= weight[best] * (LIKELY if turned is None else 1)
    return Repeats(
        branches, float(misfit[best]), parting, erratic, np.unique(rows[likely][:, window]), turned
    )


def _strays(past: Past, places: np.ndarray, reach: float, known: Repeats) -> Branch:
    """One future, the paper's: either way from every like place, and back along the trail."""
    ticks = np.linspace(-reach, reach, 2 * STRAY_STEPS + 1)
    trail = np.unique(past.locate(ticks[: STRAY_STEPS + 1]).nearest)
    earlier = np.setdiff1d(past.locate(places[:, None] + ticks).nearest, trail)
    rows = np.append(earlier, trail)
    channels, likely = past.rows.unit[rows], known.branches[0].channels
    if known.turn is not None:
        channels[: len(earlier)] *= known.turn
    served = table(channels, likely).max(axis=1).min() / past.ceiling
    need = np.interp(decibels(served), COVERED_DB, (1, 0))
    return Branch(channels, past.rows.norm[rows], np.ones((1, len(rows))), np.array([need]))


def _side_by_side(blocks: list[np.ndarray]) -> np.ndarray:
    """A block-diagonal matrix. SciPy's takes longer than the search for passes."""
    whole = np.zeros((sum(map(len, blocks)), sum(each.shape[1] for each in blocks)))
    row = column = 0
    for each in blocks:
        whole[row : (row := row + len(each)), column : (column := column + each.shape[1])] = each
    return whole


def forecast(past: Past, delay: float, horizon: float, parts: int) -> Forecast:
    """The futures of a window, given in ticks. Each channel makes `parts` entries."""
    ticks, cover = _ticks(delay, horizon)
    passes, window = matching.find_passes(past, delay, horizon), ticks[cover[len(PACES) // 2] > 0]
    back = np.maximum(past.tick[-1] - np.arange(6) * 0.1 * (delay + horizon), past.tick[past.first])
    trail, matched = past.locate(back).nearest, len(passes.anchor) > 0
    known = (
        _repeats(past, passes, ticks, cover) if matched else Repeats([], LOST, 1, 0, trail, None)
    )
    # Beside passes that fit this well, an extrapolation would have too little weight to matter.
    needed = known.misfit > 0.75 * OWN_DOUBT * matching.least_misfit(past)
    extrapolation, own_misfit = (needed and tracks.extrapolated(past, window)) or (None, 1.0)
    doubted = min(OWN_DOUBT * (own_misfit + matching.least_misfit(past)), LOST)
    own = 1 / (1 + (doubted / known.misfit) ** matching.SELECTIVITY) if matched else 1.0
    if extrapolation is None:  # all that is known is the way that the device came
        alone = Branch(
            past.rows.unit[trail], past.rows.norm[trail], np.ones((1, len(trail))), np.ones(1)
        )
    else:
        level = np.full(len(window), past.rows.norm[trail[0]])
        alone = Branch(extrapolation, level, np.ones((1, len(window))), np.ones(1), made=True)
    shared, stray = [(alone, own)], STRAY * known.erratic * (1 - own)
    if stray > FAINT:
        anywhere = _strays(past, passes.places, STRAY_REACH * (delay + horizon), known)
        shared += [(anywhere, stray)] if stray * anywhere.weight[0] > FAINT else []
    rest = 1 - sum(share * each.weight.sum() for each, share in shared)
    shared += [(each, max(rest, 0)) for each in known.branches]
    branches = [each for each, _ in shared]
    weight = np.concatenate([share * each.weight for each, share in shared])
    novel = own > 0.5 or known.misfit > 0.75 * LOST
    return Forecast(
        *as_entries(
            np.concatenate([each.channels for each in branches], dtype=np.complex64),
            np.concatenate([each.norms for each in branches]),
            parts,
        ),
        _side_by_side([each.cover for each in branches]).repeat(parts, axis=1),
        weight / weight.sum(),
        np.concatenate([np.full(len(each.weight), each.made) for each in branches]),
        np.unique(trail) if own > 0.5 else known.rows,
        None if own > 0.5 else known.turn,
        min(known.misfit, doubted),
        known.parting,
        novel,
        matched,
    )
