"""Channels along ticks: passes turned to today's phases, weighed and mixed; an extrapolation."""

import numpy as np

from beambook.kernels import kernel
from beambook.planner import matching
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


def turned(past: Past, latest: np.ndarray, track: Track) -> tuple[np.ndarray, np.ndarray]:
    """Turn the passes to today's phases. Returns each one's turn, and the belief in it, 0 to 1.

    The first ticks of each track lie opposite the rows `latest`. Each of these tests the turn that
    the others give, so that noise is not taken for drift.
    """
    unit, passes = past.rows.unit, len(track.gaps)
    turn, belief = np.empty((passes, unit.shape[2]), np.complex64), np.empty(passes)
    kernel("turned")(
        *(unit, *unit.shape[1:], latest, len(latest), *track[:3], *track.gaps.shape),
        *(MEMORY, PHASE_EXCESS, past.ceiling, turn, belief),
    )
    return turn, belief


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
    passes = track.channels, track.steps, track.gaps, speed, len(speed), ticks, len(ticks), weight
    model = FLATTER, *TIMING, MEMORY, RIDGE, past.ceiling
    kernel("mixed")(unit, *unit.shape[1:], latest, len(latest), *passes, *model, mix)
    return mix


def extrapolated(past: Past, ticks: np.ndarray) -> tuple[np.ndarray, float] | None:
    """The device's own trail carried on by a Wiener filter, and the misfit that it had so far."""
    trail = past.tick[max(past.first, len(past.tick) - TRAIL) :]
    (holes,), now = (trail[1:] - trail[:-1] > HOLE).nonzero(), trail.item(-1)
    length = min(TRAIL, int(now - trail[holes[-1] + 1 if len(holes) else 0] + 1e-6) + 1)
    leads = np.maximum(np.rint(ticks - now), 1).astype(np.int64)
    if (taps := min(TAPS, (length - leads.item(-1)) // 2)) < 1:
        return None
    channels = past.along(now + np.arange(1.0 - length, 1)).channels
    ahead, explained = np.empty((len(leads), *channels.shape[1:]), np.complex64), np.empty(1)
    kernel("extrapolated")(
        channels, *channels.shape, leads, len(leads), taps, TRAIL_MEMORY, ahead, explained
    )
    return ahead, max(0.0, 1 - explained.item() / past.ceiling)
