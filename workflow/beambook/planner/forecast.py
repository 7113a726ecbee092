"""Possible futures, each a set of channels with a probability, and the merit of beams under them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from beambook.neighborhood import largest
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
        worst = shortfall @ self.cover.T
        slope = ((self.weight / worst) @ self.cover) * shortfall * (gain / lifted)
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
    """The likeliest rows, and the cover of windows of a signed `length` that start at the anchors."""
    clock, size = past.clock, np.abs(length)
    soft = 0.18 * interval + 0.024 * size
    low, high = past.edges(anchor)
    far = clock.searchsorted(clock[anchor] + np.sign(length) * (size + 0.5 * interval + 3 * soft))
    count = np.abs(np.minimum(np.maximum(far, low), high) - anchor) + 1
    stride = -(-count.max() // (MOST_ROWS // 4))  # a very long horizon is sampled
    steps = np.arange(0, count.max(), stride)
    index = anchor[:, None] // stride * stride + np.sign(length).astype(int)[:, None] * np.minimum(
        steps, count[:, None] - 1
    )
    index = np.minimum(np.maximum(index, low[:, None]), high[:, None])
    ahead = np.abs(clock[index] - clock[anchor, None]) - 0.5 * interval
    cover = expit(ahead / (0.18 * interval)) * expit((size[:, None] - ahead) / soft[:, None])
    cover = (cover + 1e-6) * (steps < count[:, None])
    rows, column = np.unique(index, return_inverse=True)
    flat = (np.arange(len(anchor))[:, None] * len(rows) + column.reshape(index.shape)).ravel()
    cover = np.bincount(flat, cover.ravel(), len(anchor) * len(rows)).reshape(len(anchor), -1)
    most = min(max(6 * len(steps), FEWEST_ROWS), MOST_ROWS) * (2 + (len(weight) > 1)) // 2
    kept = np.sort(largest((weight @ cover).max(axis=0), min(most, len(rows))))
    return rows[kept], cover[:, kept] * (cover[:, kept].sum(axis=1) > 0.5 * cover.sum(axis=1))[
        :, None
    ]


def forecast(past: Past, span: float, interval: float, candidates: Sequence[Settings]) -> Forecast:
    """The futures of the next `span` of the history's clock."""
    matches = find_matches(past, span, interval)
    picks = [_best(matches, settings) for settings in candidates]
    matched = len(picks[0][0]) > 0
    own = 1.0 if not matched else NOVEL_SHARE if matches.novel else 0.0
    anchors, lengths = (
        [pick[0] for pick in picks],
        [p[1] * s.reach * span for p, s in zip(picks, candidates, strict=True)],
    )
    doubt = np.array(
        [[min(s.doubt + s.surprise * matches.surprise, MOST_DOUBT)] for s in candidates]
    )
    own_weights = np.eye(len(candidates)) * (1 - own) * (1 - doubt)
    weights = [np.outer(share, pick[2]) for share, pick in zip(own_weights, picks, strict=True)]
    if matched:  # as in the paper: either way from the rows that are most like the newest
        anchors.append(np.repeat(matches.places, 2))
        lengths.append(
            np.resize([HEDGE_REACH * span, -HEDGE_REACH * span], 2 * len(matches.places))
        )
        weights.append(np.repeat((1 - own) * doubt / len(anchors[-1]), len(anchors[-1]), axis=1))
    # The way that the device came is always one future, if only a faint one.
    anchors.append(np.array([len(past) - 1]))
    lengths.append(np.array([-0.5 * span]))
    weights.append(np.full((len(candidates), 1), 0.5 * own + 1e-9))
    weight = np.hstack(weights)
    rows, cover = _windows(past, np.concatenate(anchors), np.concatenate(lengths), weight, interval)
    cover[-1, rows == len(past) - 1] = 1
    weight = weight * cover.any(axis=1)
    weight[:, -1] += 1e-9
    cover[-1] += 1e-9

    made, share = None, np.array([[settings.blend] for settings in candidates])
    if own:
        made, share = extrapolation.drifting(past, span, interval), np.full_like(share, 0.5 * own)
    elif share.any():
        made, fit = extrapolation.fitted(
            past, *(each[:FITTED_FROM] for each in picks[0]), span, interval
        )
        share = share * fit**4
    channels, norms = past.rows[rows], past.norms[rows]
    weight /= weight.sum(axis=1, keepdims=True)
    if made is not None:
        channels, norms = (
            np.vstack([channels, made]),
            np.append(norms, np.full(len(made), past.norms[-1])),
        )
        wider = np.zeros((len(cover) + 1, len(channels)))
        wider[:-1, : len(rows)], wider[-1, len(rows) :] = cover, 1
        cover, weight = wider, np.hstack([weight * (1 - share), share])
    floor = np.array([[settings.floor] for settings in candidates])
    return Forecast(
        channels.astype(complex), norms, rows, cover + 1e-15, weight, floor, matches.novel, matched
    )
