"""kernels/beams.c and spectra.c"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from reference.likeness import energy, strongest_row


def _matched(entry):
    row = entry[strongest_row(entry)]
    return row.conj() / np.linalg.norm(row)


def start(entries, chance, size):
    beam = _matched(entries[(chance >= (1 - 1e-9) * chance.max()).argmax()])
    for turn in range(3):
        received = entries @ beam + 1e-9
        amplitude = np.sqrt(energy(received))
        tilt = amplitude / amplitude.max() + 0.2
        weight = chance**0.7 / (amplitude * np.sqrt(tilt)) if turn else chance
        beam = np.tensordot(weight[:, None] * received, entries.conj(), 2)
    neglected = np.resize(np.argsort(-chance / tilt**4, kind="stable"), 3 * size)[:-3:3]
    return {
        "beams": [beam / np.linalg.norm(beam), *(0.15 * _matched(entries[k]) for k in neglected)]
    }


def outlook(gains_db, cover, weight, spread):
    worst = np.where(cover > 0, gains_db, np.inf).min(axis=1)
    mean = weight @ worst

    def beyond_a_tenth(level):
        return weight @ ndtr((level - worst) / spread) - 0.1

    low = brentq(beyond_a_tenth, mean - 60, mean) if beyond_a_tenth(mean) > 0 else mean
    return {"result": [mean, low]}


def span(rows, residual):
    rest, order, columns = rows, [], []
    while (left := energy(rest)).max() > residual:
        order.append((left >= (1 - 1e-14) * left.max()).argmax())
        direction = rest[order[-1]] / np.sqrt(left[order[-1]])
        columns.append(rest @ direction.conj())
        rest = rest - np.outer(columns[-1], direction)
    return {"coordinates": np.transpose(columns), "order": order}


def lift(rows, coordinates, chosen, beams):
    return {"out": (rows[chosen].conj().T @ np.linalg.solve(coordinates[chosen].conj().T, beams)).T}


def norms(rows, scale):
    found = np.linalg.norm(rows, axis=1, keepdims=True)
    return {"norms": found, "rows": rows / found if scale else rows, "odd": 0}


def weighted_peak(entries, weights):
    matrix = np.einsum("k,kbi,kbj->ij", weights, entries.conj(), entries)
    return {"peak": np.linalg.eigvalsh(matrix)[-1]}
