"""Tracks, which are channels along ticks: passes turned to today's phases, a mix, an extrapolation."""

import numpy as np

from beambook.planner.past import HOLE, Past, aligned, unit

FITTED_ON = 10  # latest estimates
MEMORY = 0.72  # weight of each over the next newer
PHASE_EXCESS = 1.5  # a sideways offset spoils phases as much as magnitudes; drift is what is more
RIDGE = 0.003  # variance of what no mix explains, where passes differ as much as they do
PACE = 0.3  # weight of a change of speed in the mix
TAPS = 8  # of the extrapolation: about one for each strong path
TRAIL = 40  # ticks that it learns from ...
TRAIL_MEMORY = 0.9  # ... and the weight of each over the next newer


def _emphasis(count: int) -> np.ndarray:
    return MEMORY ** np.arange(count - 1, -1, -1, dtype=np.float32)


def turns(
    latest: np.ndarray, passes: np.ndarray, trust: np.ndarray, ceiling: float
) -> tuple[np.ndarray, np.ndarray]:
    """For each pass: the turn of every antenna since then, and how far that is believed, 0 to 1.

    `passes` (passes, estimates, antennas) lie opposite the `latest` estimates. Each estimate tests
    the turn that the others give, so that noise is not taken for drift.
    """
    weight = (_emphasis(len(latest)) * trust).astype(np.float32) + 1e-20
    weight /= weight.sum(axis=1, keepdims=True)
    products = latest * passes.conj()
    products = aligned(products, products[:, -1:])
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
    slopes: np.ndarray,
    weight: np.ndarray,
    ceiling: float,
) -> np.ndarray:
    """The mix of passes that best explains the `latest` estimates, at the `ticks` after theirs.

    Earlier passes lie to the left and right of this one, a little ahead or behind, and a little
    faster or slower. Ridge regression finds the blend of all these, along the `slopes` for timing.
    """
    count, weight = len(latest), weight.astype(np.float32) / weight.sum(dtype=np.float32)
    overlap = np.vecdot(tracks, tracks[weight.argmax()]) + 1e-20
    phase, root = (overlap / np.abs(overlap))[..., None], np.sqrt(weight)[:, None, None]
    pace = PACE * ticks[:, None].astype(np.float32) * root
    known, moving = tracks[:, :count] * phase[:, :count], slopes[:, :count] * phase[:, :count] * root
    mean = (known * root**2).sum(axis=0)
    basis = np.concatenate([(known - mean) * root, moving, (moving * pace[:, :count]).sum(axis=0)[None]])
    # Each estimate has a free complex scale, so only what lies across the mean is compared.
    along, emphasis = unit(mean), np.sqrt(_emphasis(count))[:, None]
    seen = basis - np.vecdot(along, basis)[..., None] * along
    seen = (seen * emphasis).reshape(len(basis), -1)
    overlap = np.vecdot(along, latest)
    size = np.vecdot(along, mean) * overlap.conj() / (np.abs(overlap) ** 2 + 1e-3 * ceiling)
    ridge = RIDGE * (emphasis**2).sum() / ceiling * np.eye(len(basis))
    adjoint = seen.conj()
    blend = np.linalg.solve(adjoint @ seen.T + ridge, adjoint @ (latest * size[:, None] * emphasis).ravel())
    side, shift = blend[:-1].reshape(2, -1, 1, 1) * root
    factors = side + (1 - side.sum()) * root**2, shift + blend[-1] * root * pace[:, count:]
    parts = (
        (factor * phase[:, count:]).astype(np.complex64).transpose(1, 2, 0) @ each[:, count:].swapaxes(0, 1)
        for factor, each in zip(factors, (tracks, slopes), strict=True)
    )
    return unit(np.add(*parts)[:, 0])


def extrapolated(past: Past, ticks: np.ndarray) -> tuple[np.ndarray, float] | None:
    """The device's own trail carried on by a Wiener filter, and the misfit that it had so far."""
    trail = past.tick[max(past.first, len(past.tick) - TRAIL) :]
    trail = trail[np.flatnonzero(np.diff(trail, prepend=-np.inf) > HOLE)[-1] :]
    length = min(TRAIL, int(trail[-1] - trail[0] + 1e-6) + 1)
    leads = np.rint(ticks - trail[-1]).astype(int).clip(1)
    taps = np.arange(min(TAPS, (length - leads[-1]) // 2))
    if len(taps) < 1:
        return None
    rows = past.at(trail[-1] - np.arange(length)[::-1])[0].astype(complex)
    rows[1:] *= np.exp(1j * np.angle(np.vecdot(rows[1:], rows[:-1])).cumsum())[:, None]
    moments = np.arange(taps[-1], length - leads[-1])[:, None]
    weight = TRAIL_MEMORY ** (moments[-1] - moments[:, 0])
    gram = rows.conj() @ rows.T
    both = gram[(moments - taps)[..., None], np.hstack([moments - taps, moments + leads])[:, None]]
    known, wanted = np.hsplit((both * (weight / weight.sum())[:, None, None]).sum(axis=0), [len(taps)])
    filters = np.linalg.solve(known + 1e-6 * np.eye(len(taps)), wanted)
    explained = np.vecdot(wanted.T, filters.T).real.mean() / past.ceiling
    return unit(filters.T @ rows[-1 - taps] + 1e-6 * rows[-1]), max(0.0, 1 - float(explained))
