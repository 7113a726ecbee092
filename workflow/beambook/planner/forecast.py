"""Possible futures, each a set of channels with a probability, and the merit of beams."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from beambook.planner import extrapolation
from beambook.planner.history import Past
from beambook.planner.matching import SPEEDS, Matches, find_matches
from beambook.planner.settings import Settings

NOVEL_SHARE = 0.6  # of the weight goes to the device's own trail where it has not been before
FITTED_FROM = 10
MOST_DOUBT = 0.7
HEDGE_REACH = 1.4
FEWEST_ROWS, MOST_ROWS = 64, 512


@dataclass(frozen=True)
class Forecast:
    """One set of futures, weighted once for each of several Settings."""

    channels: np.ndarray  # unit rows: first those of the history, then made ones
    norms: np.ndarray
    rows: np.ndarray  # in the history, of the first channels
    cover: np.ndarray  # (futures, channels): the chance that a future passes a channel
    weight: np.ndarray  # (settings, futures)
    floor: np.ndarray  # (settings, 1)
    novel: bool
    matched: bool

    @property
    def chance(self) -> np.ndarray:
        """(settings, channels)."""
        return self.weight @ self.cover

    def merit(self, gain: np.ndarray, sharpness: float) -> tuple[np.ndarray, np.ndarray]:
        """The expected log of the worst gain along a future, and its derivatives by log gain."""
        lifted = gain + self.floor
        shortfall = lifted**-sharpness
        worst = shortfall.dot(self.cover.T)
        slope = (self.weight / worst).dot(self.cover) * shortfall * (gain / lifted)
        return np.vecdot(self.weight, np.log(worst)) / -sharpness, slope


def _best(matches: Matches, settings: Settings) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Anchors, speeds and weights, best match first."""
    emphasis = settings.memory**matches.age
    score = np.where(matches.usable, matches.closeness @ (emphasis / emphasis.sum()), -1)
    speed, score = SPEEDS[score.argmax(axis=1)], score.max(axis=1)
    order = np.argsort(-score, kind="stable")[: min(settings.matches, (score >= 0).sum())]
    mismatch = np.maximum(1 - score[order], 0) + 1e-3
    weight = (mismatch[:1] / mismatch) ** settings.selectivity * np.where(
        speed[order] < 0, settings.backwards, 1
    )
    return matches.anchor[order], speed[order], weight / max(weight.sum(), 1e-300)


def _windows(
    past: Past, anchor: np.ndarray, length: np.ndarray, weight: np.ndarray, interval: float
) -> tuple[np.ndarray, np.ndarray]:
    """The likeliest rows, and the cover of windows of a signed `length` from the anchors."""
    clock, size = past.clock, np.abs(length)
    soft = 0.18 * interval + 0.024 * size
    (low, high), way, start = past.edges(anchor), np.where(length > 0, 1, -1), clock[anchor]
    far = clock.searchsorted(start + way * (size + 3 * soft + 0.5 * interval))
    count = np.abs(np.minimum(np.maximum(far, low), high) - anchor)[:, None]
    stride = int(count.max()) // (MOST_ROWS // 4) + 1  # a very long horizon is sampled
    steps = np.arange(0, count.max() + 1, stride)
    index = anchor[:, None] + way[:, None] * np.minimum(steps, count)
    if stride > 1:
        index[:-1] = np.maximum(index // stride * stride, low[:, None])[:-1]
    ahead = np.abs(clock[index] - start[:, None]) - 0.5 * interval
    cover = expit(ahead / (0.18 * interval)) * expit((size[:, None] - ahead) / soft[:, None])
    cover = (cover + 1e-6) * (steps <= count)
    rows = np.sort(index, axis=None)
    rows = np.concatenate([rows[:1], rows[1:][rows[1:] != rows[:-1]]])
    flat = np.arange(0, len(anchor) * len(rows), len(rows))[:, None] + rows.searchsorted(index)
    cover = np.bincount(flat.ravel(), cover.ravel(), len(anchor) * len(rows)).reshape(
        len(anchor), -1
    )
    most = min(max(6 * len(steps), FEWEST_ROWS), MOST_ROWS) * (2 + (len(weight) > 1)) // 2
    if len(rows) <= most:
        return rows, cover
    chance = weight.dot(cover).max(axis=0)
    chance[-1] = np.inf  # the newest estimate
    kept = np.sort(chance.argpartition(-most)[-most:])
    part = cover.take(kept, 1)
    return rows[kept], part * (part.sum(axis=1) > 0.5 * cover.sum(axis=1))[:, None]


def forecast(past: Past, span: float, interval: float, candidates: Sequence[Settings]) -> Forecast:
    """The futures of the next `span` of the history's clock."""
    matches = find_matches(past, span, interval)
    picks = [_best(matches, settings) for settings in candidates]
    matched = len(picks[0][0]) > 0
    own = 1.0 if not matched else NOVEL_SHARE if matches.novel else 0.0
    # After the matches come windows either way from the rows most like the newest, as in the
    # paper, and last the way that the device came, which is always a future if only a faint one.
    places = matches.places.repeat(2)[: None if matched else 0]
    anchors = [*(pick[0] for pick in picks), places, np.array([len(past) - 1])]
    lengths = [pick[1] * each.reach for pick, each in zip(picks, candidates, strict=True)]
    lengths.append(np.array([HEDGE_REACH, -HEDGE_REACH] * (len(places) // 2) + [-0.5]))
    weight, first = np.zeros((len(candidates), sum(map(len, anchors)))), 0
    for row, settings, (_, _, shares) in zip(weight, candidates, picks, strict=True):
        doubt = min(settings.doubt + settings.surprise * matches.surprise, MOST_DOUBT)
        row[first : first + len(shares)] = (1 - own) * (1 - doubt) * shares
        row[-1 - len(places) : -1] = (1 - own) * doubt / max(1, len(places))
        row[-1], first = 0.5 * own + 1e-9, first + len(shares)
    rows, cover = _windows(
        past, np.concatenate(anchors), span * np.concatenate(lengths), weight, interval
    )
    cover[-1, -1] = 1
    weight *= cover.any(axis=1)

    if own:
        made = extrapolation.drifting(past, span, interval)
        share = np.full((len(candidates), 1), 0.5 * own)
    else:
        anchor, speed, shares = (each[:FITTED_FROM] for each in picks[0])
        made, fit = extrapolation.fitted(past, anchor, speed, shares, span, interval)
        share = np.array([[settings.blend] for settings in candidates]) * fit**4
    channels = np.vstack([past.rows[rows], made])
    norms = np.append(past.norms[rows], np.full(len(made), past.norms[-1]))
    weight /= weight.sum(axis=1, keepdims=True)
    wider = np.zeros((len(cover) + 1, len(channels)))
    wider[:-1, : len(rows)], wider[-1, len(rows) :] = cover, 1
    cover, weight = wider, np.hstack([weight * (1 - share), share])
    floor = np.array([[settings.floor] for settings in candidates])
    return Forecast(
        channels.astype(complex), norms, rows, cover + 1e-15, weight, floor, matches.novel, matched
    )
