"""Channels along ticks: passes turned to today's phases, their mix, and an extrapolation."""

import numpy as np

from beambook.codebook.linalg import energy
from beambook.planner.likeness import aligned, chained, unit
from beambook.planner.past import HOLE, Past

FITTED_ON = 10  # latest estimates
MEMORY = 0.72  # weight of each over the next newer
PHASE_EXCESS = 1.5  # a sideways offset spoils phases as much as magnitudes; drift is what is more
RIDGE = 0.003  # variance of what no mix explains
TIMING = (0.6, 0.025)  # prior variances of a shift, in ticks, and of a change of speed
TAPS = 8  # of the extrapolation: about one for each strong path
TRAIL = 40  # ticks that it learns from ...
TRAIL_MEMORY = 0.9  # ... and the weight of each over the next newer


def _emphasis(count: int) -> np.ndarray:
    return MEMORY ** np.arange(count - 1, -1, -1, dtype=np.float32)


def _blend(factors: np.ndarray, tracks: np.ndarray) -> np.ndarray:
    """The sum over passes, with a factor for each pass, tick and row."""
    factors = factors.transpose(1, 2, 0)[:, :, None].astype(np.complex64, order="C")
    return (factors @ tracks.transpose(1, 2, 0, 3))[:, :, 0]


def turns(
    latest: np.ndarray, passes: np.ndarray, trust: np.ndarray, ceiling: float
) -> tuple[np.ndarray, np.ndarray]:
    """For each pass: the turn of every antenna since then, and how far that is believed, 0 to 1.

    `passes` (passes, estimates, rows, antennas) lie opposite the `latest` estimates. Each estimate
    tests the turn that the others give, so that noise is not taken for drift.
    """
    weight = (_emphasis(len(latest)) * trust).astype(np.float32) + 1e-20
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


def mixed(
    latest: np.ndarray,
    ticks: np.ndarray,
    tracks: np.ndarray,
    steps: np.ndarray,
    paces: np.ndarray,
    weight: np.ndarray,
    ceiling: float,
) -> np.ndarray:
    """The mix of passes that best explains the `latest` estimates, at the `ticks` after theirs.

    Earlier passes lie to the left and right of this one, a little ahead or behind, and a little
    faster or slower. Ridge regression finds the blend of all these. Timing moves along the
    `steps` between rows, which `paces` turn into changes per tick.
    """
    count, weight = len(latest), (weight / weight.sum()).astype(np.float32)
    overlap = np.vecdot(tracks, tracks[weight.argmax()]) + 1e-20
    phase = overlap / np.abs(overlap)
    even = phase * weight[:, None, None]
    mean, slope = _blend(even[:, :count], tracks[:, :count]), _blend(even * paces[..., None], steps)
    basis = np.empty((len(tracks) + 2, *latest.shape), np.complex64)
    np.multiply(tracks[:, :count], phase[:, :count, :, None], out=basis[:-2])
    basis[:-2] -= mean
    basis[-2], basis[-1] = slope[:count], slope[:count] * ticks[:count, None, None]
    # Each row has a free complex scale, so only what lies across the mean is compared.
    length = np.sqrt(energy(mean) + 1e-20)
    along, root = mean / length[..., None], np.sqrt(_emphasis(count))[:, None, None]
    overlap = np.vecdot(along, latest)
    size = length * overlap.conj() / (np.abs(overlap) ** 2 + 1e-3 * ceiling * length**2)
    flat = ((basis - np.vecdot(along, basis)[..., None] * along) * root).reshape(len(basis), -1)
    system = (flat.conj() @ flat.T).astype(complex)
    seen = flat.conj() @ (latest * size[..., None] * root).ravel()
    ridge = RIDGE * np.vdot(root, root) * energy(latest[-1]).sum() / ceiling
    system.flat[:: len(system) + 1] += ridge / np.append(weight, TIMING)
    blend = np.linalg.solve(system, seen)
    shares = blend[:-2] + (1 - blend[:-2].sum()) * weight
    timing = (blend[-2] + blend[-1] * ticks[count:, None, None]).astype(np.complex64)
    return unit(
        _blend(shares[:, None, None] * phase[:, count:], tracks[:, count:]) + timing * slope[count:]
    )


def extrapolated(past: Past, ticks: np.ndarray) -> tuple[np.ndarray, float] | None:
    """The device's own trail carried on by a Wiener filter, and the misfit that it had so far."""
    trail = past.tick[max(past.first, len(past.tick) - TRAIL) :]
    trail = trail[np.flatnonzero(np.diff(trail, prepend=-np.inf) > HOLE)[-1] :]
    length = min(TRAIL, int(trail[-1] - trail[0] + 1e-6) + 1)
    leads = np.rint(ticks - trail[-1]).astype(int).clip(1)
    taps = np.arange(min(TAPS, (length - leads[-1]) // 2))
    if len(taps) < 1:
        return None
    channels = chained(past.at(past.locate(trail[-1] - np.arange(length)[::-1]))[0].astype(complex))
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
    return unit(ahead.reshape(-1, *channels.shape[1:])), max(0.0, 1 - float(explained))
