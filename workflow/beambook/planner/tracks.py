"""Channels along ticks: passes turned to today's phases, weighed and mixed; an extrapolation."""

import numpy as np

from beambook.codebook.linalg import energy
from beambook.kernels import kernel
from beambook.planner import matching
from beambook.planner.likeness import aligned, chained
from beambook.planner.matching import Passes
from beambook.planner.past import HOLE, Past, Track

FITTED_ON = 10  # latest estimates
MEMORY = 0.72  # weight of each over the next newer
PHASE_EXCESS = 1.5  # a sideways offset spoils phases as much as magnitudes; drift is what is more
HEDGE = 0.8  # where passes that fit well part wholly, their weights flatten by this share
NEWEST = 0.4  # share of a misfit that is taken afresh, from the track at the newest three estimates
FLATTER = 0.6  # power of the weights that the mix starts from, since it does its own choosing
RIDGE = 0.003  # variance of what no mix explains
TIMING = (0.6, 0.025)  # prior variances of a shift, in ticks, and of a change of speed
TAPS = 8  # of the extrapolation: about one for each strong path
TRAIL = 40  # ticks that it learns from ...
TRAIL_MEMORY = 0.9  # ... and the weight of each over the next newer


def turns(latest: np.ndarray, track: Track, ceiling: float) -> tuple[np.ndarray, np.ndarray]:
    """For each pass: the turn of every antenna since then, and how far that is believed, 0 to 1.

    The first ticks of each `track` lie opposite the `latest` estimates. Each estimate
    tests the turn that the others give, so that noise is not taken for drift.
    """
    passes, unheard = track.channels[:, : len(latest)], track.unheard[:, : len(latest)]
    weight = (MEMORY ** np.arange(len(latest))[::-1] / (1 + unheard**2)).astype(np.float32) + 1e-20
    weight /= weight.sum(axis=1, keepdims=True)
    products = latest * passes.conj()
    level = np.sqrt(energy(latest) * energy(passes)).sum(axis=-1, keepdims=True) + 1e-20
    reference = products[:, -1, energy(latest[-1]).argmax()]
    products = aligned(products, reference[:, None, None]).sum(axis=2) / level
    parts = products * weight[..., None]
    total = parts.sum(axis=1)
    others = total[:, None] - parts if len(latest) > 1 else parts
    turned = np.vecdot(others * (1 / (np.abs(others) + 1e-20)), products)
    plain, turned = (np.vecdot(np.abs(each) ** 2, weight) for each in (products.sum(-1), turned))
    rest = np.maximum(ceiling - turned, 0) + 0.01
    belief = np.clip(1 - PHASE_EXCESS * rest / np.maximum(turned - plain, 1e-6), 0, 1)[:, None]
    total = aligned(total, np.ones_like(total))
    turn = belief * total + (1 - belief) ** 2 * np.abs(total).mean(axis=1, keepdims=True) + 1e-20
    return turn / np.abs(turn), belief[:, 0]


def weighed(
    past: Past, latest: np.ndarray, track: Track, window: slice, passes: Passes
) -> tuple[np.ndarray, list[float]]:
    """The weight of each pass; and the least misfit, the parting, and the spread of the speeds.

    The first ticks of each track lie opposite the rows `latest`, and `window` counts from their
    end. A pass that slept through the window knows it only as far as the channel holds still. The
    parting is the share of the closeness between passes that they lose by the window's end.
    """
    unit, weight, facts = past.rows.unit, np.empty(len(passes.speed)), np.empty(3)
    ticks = *track.gaps.shape, len(latest) + window.start, len(latest) + window.stop
    site = past.ceiling, past.decay, matching.least_misfit(past)
    kernel("weighed")(
        *(unit, *unit.shape[1:], latest, len(latest), track.channels, track.unheard, *ticks),
        *(passes.misfit, passes.speed, *site, NEWEST, matching.SELECTIVITY, HEDGE, weight, facts),
    )
    return weight, facts.tolist()


def mixed(
    past: Past,
    latest: np.ndarray,
    ticks: np.ndarray,
    track: Track,
    speed: np.ndarray,
    weight: np.ndarray,
) -> np.ndarray:
    """The mix of passes that best explains the rows `latest`, at the `ticks` after theirs.

    Earlier passes lie to the left and right of this one, a little ahead or behind, and a little
    faster or slower. Ridge regression finds the blend of all these.
    """
    unit = past.rows.unit
    mix = np.empty((len(ticks) - len(latest), *unit.shape[1:]), np.complex64)
    kernel("mixed")(
        *(
            unit,
            *unit.shape[1:],
            latest,
            len(latest),
            track.channels,
            track.steps,
            track.gaps,
            speed,
        ),
        *(
            len(speed),
            ticks,
            len(ticks),
            weight,
            FLATTER,
            *TIMING,
            MEMORY,
            RIDGE,
            past.ceiling,
            mix,
        ),
    )
    return mix


def extrapolated(past: Past, ticks: np.ndarray) -> tuple[np.ndarray, float] | None:
    """The device's own trail carried on by a Wiener filter, and the misfit that it had so far."""
    trail = past.tick[max(past.first, len(past.tick) - TRAIL) :]
    trail = trail[np.flatnonzero(np.diff(trail, prepend=-np.inf) > HOLE)[-1] :]
    length = min(TRAIL, int(trail[-1] - trail[0] + 1e-6) + 1)
    leads = np.rint(ticks - trail[-1]).astype(int).clip(1)
    taps = np.arange(min(TAPS, (length - leads[-1]) // 2))
    if len(taps) < 1:
        return None
    channels = chained(past.along(trail[-1] - np.arange(length)[::-1]).channels.astype(complex))
    rows = channels.reshape(length, -1)
    rows /= np.sqrt(energy(rows))[:, None]
    moments = np.arange(taps[-1], length - leads[-1])[:, None]
    weight = TRAIL_MEMORY ** (moments[-1] - moments[:, 0])
    gram = rows.conj() @ rows.T
    both = gram[(moments - taps)[..., None], np.hstack([moments - taps, moments + leads])[:, None]]
    known, wanted = np.hsplit(
        (both * (weight / weight.sum())[:, None, None]).sum(axis=0), [len(taps)]
    )
    filters = np.linalg.solve(known + 1e-6 * np.eye(len(taps)), wanted)
    explained = np.vecdot(wanted.T, filters.T).real.mean() / past.ceiling
    ahead = filters.T @ rows[-1 - taps] + 1e-6 * rows[-1]
    ahead /= np.sqrt(energy(ahead))[:, None]
    return ahead.reshape(-1, *channels.shape[1:]), max(0.0, 1 - float(explained))
