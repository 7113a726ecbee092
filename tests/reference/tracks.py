"""kernels/tracks.c, turns.c and wiener.c"""

import numpy as np

from reference.likeness import alike, energy, phase_of, strongest_row, to_unit


def aligned(rows, reference):
    return rows * phase_of(np.vecdot(rows, reference))[..., None]


def shares(values):
    return values / values.sum(axis=-1, keepdims=True)


def _sides(tick, moments):
    after = np.minimum(tick.searchsorted(moments), len(tick) - 1)
    before = np.maximum(after - 1, 0)
    return before, after, moments - tick[before], tick[after] - moments


def nearest(kept, tick, moments):
    before, after, since, until = _sides(tick, moments)
    return {"rows": kept[np.where(since < until, before, after)]}


def follow(unit, kept, tick, moments):
    before, after, since, until = _sides(tick, moments)
    start, gaps = unit[kept[before]], tick[after] - tick[before]
    steps = aligned(unit[kept[after]], start) - start
    share = np.clip(since / np.maximum(gaps, 1e-3), 0, 1)[..., None, None]
    unheard = np.maximum(np.minimum(np.abs(since), np.abs(until)) - 0.5, 0)
    tracks = to_unit(start + share * steps)
    return {"tracks": tracks, "steps": steps, "unheard": unheard, "gaps": gaps}


def weighed(
    unit, latest, known, tracks, unheard, first, stop, misfit, speed,
    ceiling, decay, least_misfit, newest, selectivity, hedge,
):  # fmt: skip
    now = alike(tracks[:, :known], unit[latest])[:, -3:].mean(axis=1) / ceiling
    own = (1 - newest) * misfit + newest * (np.maximum(1 - now, 0) + least_misfit)
    own += np.minimum(decay * unheard[:, first:stop].mean(axis=1), 1)
    weight = shares(own**-selectivity)
    pairs = np.sqrt(np.outer(weight, weight)) * (1 - np.eye(len(weight))) / ceiling
    at_start, at_end = (
        (pairs * alike(tracks[:, None, t], tracks[:, t])).sum() for t in (known - 1, stop - 1)
    )
    parting = max(0, 1 - (at_end + 0.02) / (at_start + 0.025))
    weight = shares(weight ** (1 - hedge * parting * max(0, 1 - own.min()) ** 2))
    spread = np.sqrt(2 * weight @ (speed - weight @ speed) ** 2)
    return {"weight": weight, "facts": [own.min(), parting, spread]}


def mixed(
    unit, latest, known, tracks, steps, gaps, speed, moments, odds,
    flatter, shift_prior, speed_prior, memory, ridge, ceiling,
):  # fmt: skip
    seen, weight = unit[latest], shares(odds**flatter)
    phase = phase_of(np.vecdot(tracks, tracks[weight.argmax()]))[..., None]
    paces = weight[:, None] * speed[:, None] / np.maximum(gaps, 0.5)
    slope = (paces[..., None, None] * phase * steps).sum(axis=0)
    mean = np.tensordot(weight, phase * tracks, 1)
    basis = np.array([*(phase * tracks - mean), slope, slope * moments[:, None, None]])
    # Each row has a free complex scale, so only what lies across the mean is compared.
    length = np.sqrt(energy(mean[:known]) + 1e-20)
    along, emphasis = mean[:known] / length[..., None], memory ** np.arange(known)[::-1]
    overlap, root = np.vecdot(along, seen), np.sqrt(emphasis)[:, None, None]
    scale = length * overlap.conj() / (np.abs(overlap) ** 2 + 1e-3 * ceiling * length**2)
    across = basis[:, :known] - np.vecdot(along, basis[:, :known])[..., None] * along
    across = (across * root).reshape(len(basis), -1)
    noise = ridge * emphasis.sum() * energy(seen[-1]).sum() / ceiling
    system = across.conj() @ across.T + np.diag(noise / [*weight, shift_prior, speed_prior])
    blend = np.linalg.solve(system, across.conj() @ (seen * scale[..., None] * root).ravel())
    return {"mix": to_unit(mean + np.tensordot(blend, basis, 1))[known:]}


def turned(unit, latest, known, tracks, steps, unheard, memory, excess, ceiling):
    seen, then = unit[latest], tracks[:, :known]
    weight = shares(memory ** np.arange(known)[::-1] / (1 + unheard[:, :known] ** 2) + 1e-20)
    products = seen * then.conj()
    products = aligned(products, products[:, -1, strongest_row(seen[-1])][:, None, None])
    products = products.sum(axis=2) / np.sqrt(energy(seen) * energy(then)).sum(-1, keepdims=True)
    parts = products * weight[..., None]
    total = parts.sum(axis=1)
    others = total[:, None] - parts if known > 1 else parts
    plain, with_turn = (
        np.vecdot(weight, np.abs(np.vecdot(turn, products)) ** 2)
        for turn in (np.ones_like(others), phase_of(others))
    )
    rest = np.maximum(ceiling - with_turn, 0) + 0.01
    belief = np.maximum(1 - excess * rest / np.maximum(with_turn - plain, 1e-6), 0)[:, None]
    size = np.abs(total).mean(axis=1, keepdims=True)
    turns = phase_of(belief * aligned(total, np.ones_like(total)) + (1 - belief) ** 2 * size)
    each = turns[:, None, None]
    return {"turns": turns, "beliefs": belief, "tracks": tracks * each, "steps": steps * each}


def extrapolated(trail, count, leads, taps, memory):
    for t in range(1, count):
        trail[t] = aligned(trail[t], trail[t - 1])
    rows = trail.reshape(count, -1)
    rows = rows / np.sqrt(energy(rows))[:, None]
    moments, back = np.arange(taps - 1, count - leads[-1]), np.arange(taps)
    known, wanted = 1e-6 * np.eye(taps), 0
    for now, weight in zip(moments, shares(memory ** (moments[-1] - moments)), strict=True):
        known = known + weight * rows[now - back].conj() @ rows[now - back].T
        wanted = wanted + weight * rows[now - back].conj() @ rows[now + leads].T
    filters = np.linalg.solve(known, wanted)
    ahead = filters.T @ rows[-1 - back] + 1e-6 * rows[-1]
    explained = np.vecdot(wanted.T, filters.T).real.mean()
    return {"ahead": ahead / np.sqrt(energy(ahead))[:, None], "explained": explained}
