"""kernels/likeness.c"""

import numpy as np

COMPARED = 16


def energy(rows):
    return (np.abs(rows) ** 2).sum(axis=-1)


def phase_of(values):
    return np.exp(1j * np.angle(values + 1e-20))


def strongest_row(channel):
    return (energy(channel) >= (1 - 1e-5) * energy(channel).max()).argmax()


def alike(ones, others, by_rows=False):
    """tr(R R') of channels (..., rows, antennas), which broadcast."""
    stride = -(-ones.shape[-2] // COMPARED) | 1
    ones, others = ones[..., ::stride, :], others[..., ::stride, :]
    if by_rows:
        focus = np.sqrt(energy(energy(ones)) * energy(energy(others)))
        return energy(np.vecdot(ones, others)) / (focus + 1e-30)
    return energy(ones.conj() @ others.swapaxes(-1, -2)).sum(axis=-1)


def to_unit(channels):
    return channels / (alike(channels, channels)[..., None, None] + 1e-30) ** 0.25


def table(ones, rows, others, probes, by_rows):
    return {"out": alike(ones[rows, None], others[probes], by_rows)}


def absorb(unit, sampled, shapes, steps, first, stop):
    unit[first:stop] = to_unit(unit[first:stop])
    for row in range(first, stop):
        size = np.abs(unit[row].ravel()[sampled])
        shapes[row] = (size - size.mean()) / np.sqrt(energy(size - size.mean()) + 1e-8)
        steps[row] = alike(unit[row], unit[row - 1]) if row else 1
    return {"unit": unit[:stop], "shapes": shapes[:stop], "steps": steps[:stop]}


def sketch(unit, chosen):
    return {"out": to_unit(unit[..., chosen])}


def lags(unit, shapes, latest):
    unit, shapes = unit[latest], shapes[latest]
    kinds = (
        alike(unit[1:], unit[:-1]),
        alike(unit[2:], unit[:-2]),
        alike(unit[1:], unit[:-1], by_rows=True) if unit.shape[1] > 1 else [],
        np.vecdot(shapes[2:], shapes[:-2]),
    )
    return {"medians": [np.sort(each)[len(each) // 2] if len(each) else 1 for each in kinds]}
