"""kernels/matching.c"""

import numpy as np

from reference.likeness import alike


def anchors(unit, shapes, kept, tick, by_rows, ceiling, margin, ends, most, hole, trail, clear):
    like = alike(unit[kept, None], unit[kept[ends]], by_rows) / ceiling
    if by_shape := like[:-trail, -1].max(initial=0) < clear:
        like = np.maximum(like, shapes[kept] @ shapes[kept[ends]].T - margin)
    found, least = [], np.inf
    for column, end in zip(like.T, tick[ends], strict=True):
        earlier = column[: max(1, tick.searchsorted(end - hole))]
        found.append(tick[np.argsort(-earlier)[:most]] - end)
        least = min(least, np.sort(earlier)[-most:][0])
    found = np.unique(np.concatenate(found)[:, None] + ([-4, -2, 0, 2, 4] if len(ends) > 1 else 0))
    return {"found": found, "facts": [len(found), by_shape, least]}


def fits(
    unit, shapes, kept, tick, by_rows, ceiling, margin, by_shape, probes,
    anchors, speeds, reach, long_memory, short_memory, guess,
):  # fmt: skip
    near = np.zeros(len(tick), bool)
    for low, high in tick.searchsorted(anchors[:, None] + [-reach, reach]):
        near[max(low - 1, 0) : high + 1] = True
    table = alike(unit[kept[near], None], unit[kept[probes]], by_rows) / ceiling
    if by_shape:
        table = np.maximum(table, shapes[kept[near]] @ shapes[kept[probes]].T - margin)
    table[kept[near, None] == kept[probes]] = 1
    wanted = anchors[:, None, None] + speeds[:, None] * tick[probes]
    like = np.stack([np.interp(wanted[..., j], tick[near], t) for j, t in enumerate(table.T)], -1)
    age = probes[-1] - probes
    trust, short = long_memory**age + 0.03, short_memory**age
    if guess:
        unheard = np.maximum(np.abs(wanted[..., None] - tick[near]).min(axis=-1) - 0.5, 0)
        trust = trust / (1 + unheard**2)
    long = (np.vecdot(like, trust) + guess / 2) / (trust.sum(axis=-1) + guess)
    return {"fits": [long, like @ short / short.sum()], "own": like[:, 0, -1]}


def _peaks(values, rivals, most):
    wins = ((rivals * values).argmax(axis=1) == np.arange(len(values))) & (values > 0)
    return np.flatnonzero(wins)[np.argsort(-values[wins], kind="stable")[:most]]


def peaks(
    fit, own, anchors, speeds, first, last, length, oldest, now, apart, least_share, most, passes
):
    end = anchors[:, None] + speeds * length
    latest = anchors[:, None] + np.maximum(speeds * oldest, 0)
    fit = fit * ((first <= end) & (end <= last) & (latest < now))
    best, way = fit.max(axis=1), np.sign(speeds[fit.argmax(axis=1)])
    distance = np.abs(anchors[:, None] - anchors)
    places = _peaks(own, distance <= apart, most)
    found = _peaks(best, (distance <= apart) & (way[:, None] == way), most)
    found = found[best[found] > least_share * best.max()]
    for rank, at in enumerate(found):
        share = fit**12 * np.outer(distance[at] <= 2, way[at] * speeds > 0)
        share /= share.sum()
        passes[:3, rank] = share.sum(axis=1) @ anchors, share.sum(axis=0) @ speeds, 1 / best[at]
    passes[3, : len(places)] = anchors[places]
    return {"passes": passes, "sizes": [len(found), len(places)]}
