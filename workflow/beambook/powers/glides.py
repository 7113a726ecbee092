"""The newest sweep may glide along the beams: equation (4) of docs/powers.md."""

from typing import NamedTuple, Self

import numpy as np

from beambook.codebook.linalg import energy
from beambook.planner.hypotheses import misfit_of
from beambook.planner.moment import Moment

SPEEDS = 20  # tried in either direction, evenly on a log scale
SLOWEST = 1 / 32  # in beams per tick
FASTEST = 1 / 8  # of all beams, per tick


def _shifted(sweep: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """(*shifts, beams). Beyond either end of the codebook, the last beam's amplitude goes on."""
    beams = np.arange(len(sweep))
    return np.interp(beams - shifts[..., None], beams, sweep)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / (np.sqrt(energy(vectors))[..., None] + 1e-12)


def _centred(amplitudes: np.ndarray) -> np.ndarray:
    return _unit(amplitudes - amplitudes.mean(axis=-1, keepdims=True))


class Glides(NamedTuple):
    """A hypothesis for each speed v, of which the first is zero."""

    ahead: np.ndarray  # a[d], as (speeds, leads, 1, beams)
    misfit: np.ndarray
    tested: float  # the weight of the probes that they were tested on

    @classmethod
    def at(cls, moment: Moment) -> Self:
        """The newest probe would fit any glide, so the older ones test them."""
        probes = moment.probes
        amplitudes = moment.past.unit.take(probes.rows)[:, 0]
        amplitudes = np.abs(amplitudes).astype(float)
        forwards = np.geomspace(SLOWEST, FASTEST * amplitudes.shape[1], SPEEDS)
        speeds = np.concatenate([[0], forwards, -forwards])

        behind = _shifted(amplitudes[0], np.outer(speeds, probes.times[1:] - probes.times[0]))
        correlation = np.vecdot(_centred(behind), _centred(amplitudes[1:]))
        closeness = np.clip(correlation, 0, 1) ** 2  # (3)
        tested = float(probes.weights[1:].sum())
        misfit = misfit_of((1 - closeness) @ probes.weights[1:], tested, moment.settings)

        ahead = _shifted(amplitudes[0], np.outer(speeds, moment.leads - probes.times[0]))
        ahead = _unit(ahead + 1e-9)  # if all power has left the codebook, any beam is as good
        return cls(ahead[:, :, None].astype(np.complex64), misfit, tested)
