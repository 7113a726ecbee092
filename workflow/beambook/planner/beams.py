"""The beams that do best, in expectation, over the futures: equation (10) of docs/planner.md."""

import math
from dataclasses import dataclass

import numpy as np

from beambook.checks import decibels
from beambook.codebook.engines.ascent import Expectation
from beambook.codebook.engines.expectation import maximise
from beambook.codebook.hardware.criterion import Criterion
from beambook.codebook.linalg import energy, powers
from beambook.codebook.problem import Problem, over_beams
from beambook.planner.futures import Futures, futures_at
from beambook.planner.moment import Moment
from beambook.planner.noise import noise_share
from beambook.planner.past import Past
from beambook.planner.task import NOTABLE, RISK, Evidence, Task

WIDEST_NORMS = 1e6  # the ratio to the median norm, beyond which single precision would fail


def as_entries(
    channels: np.ndarray, norms: np.ndarray, parts: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each channel as `parts` entries of norm one, as designs take them; and their true norms."""
    if parts == 1:
        return channels, norms
    sizes = np.sqrt(energy(channels.reshape(len(channels), parts, -1)) + 1e-30)
    entries = channels.reshape(sizes.size, -1, channels.shape[2]) / sizes.reshape(-1, 1, 1)
    return entries, (sizes * norms[:, None]).ravel()


def expectation_of(futures: Futures, parts: int, floor: float) -> Expectation:
    """For the entries of their channels. `floor` is the setting, which is relative to chance."""
    cover = np.eye(len(futures.sizes)).repeat(futures.sizes * parts, axis=1)
    return Expectation(cover, futures.chance, floor / futures.channels.shape[2])


@dataclass(frozen=True)
class ChannelTask(Task):
    """Its beams are within the hardware's limits, and of power one."""

    size: int
    criterion: Criterion
    parts: int  # the entries that each snapshot makes
    floor: float

    def futures(self, moment: Moment) -> Futures:
        return futures_at(moment, with_levels=not self.criterion.normalise)

    def best_beams(self, futures: Futures) -> np.ndarray:
        entries, norms = as_entries(futures.channels, futures.norms, self.parts)
        need = np.ones(len(norms))
        if not self.criterion.normalise:
            need = np.clip(np.median(norms) / norms, 1 / WIDEST_NORMS, WIDEST_NORMS) ** 2
        expectation = expectation_of(futures, self.parts, self.floor)
        return maximise(Problem(entries, need), expectation, self.criterion, self.size)

    def gains_db(
        self, channels: np.ndarray, norms: np.ndarray, beams: np.ndarray, floored: bool = False
    ) -> np.ndarray:
        entries, norms = as_entries(channels, norms, self.parts)
        gains = over_beams(powers(entries, beams.astype(entries.dtype)), self.criterion.objective)
        levels = decibels(gains + floored * self.floor / channels.shape[2])
        if not self.criterion.normalise:
            levels = levels + 20 * np.log10(norms)
        return levels.reshape(len(channels), -1).min(axis=1)

    def kept_by_holding(self, past: Past, rows: np.ndarray) -> np.ndarray:
        return past.columns["last"][rows]

    def blind_db(self, futures: Futures, horizon: int) -> float:
        """A blind beam's gain is exponential with the mean 1 / M, on each entry of the window."""
        blind_db = 10 * math.log10(RISK / (horizon * self.parts * futures.channels.shape[2]))
        if self.criterion.normalise:
            return blind_db
        return blind_db + 20 * math.log10(futures.norms.min())

    def doubts(self, moment: Moment, evidence: Evidence) -> list[str]:
        doubts = []
        if (share := noise_share(moment.past, evidence.least_misfits)) > NOTABLE:
            effect = "too low" if self.criterion.normalise else "too high"
            doubts.append(
                f"up to {share:.0%} of the estimates' power may be noise; earlier plans were "
                f"scored on them, so expected_db and low_db may be {effect}"
            )
        if evidence.measured < 1 - NOTABLE:
            doubts.append(
                f"earlier plans were scored on estimates that lacked {1 - evidence.measured:.0%} "
                "of the antennas, so expected_db and low_db do not count those"
            )
        return doubts

    @property
    def most_db(self) -> float:
        if not self.criterion.normalise:
            return math.inf
        return 10 * math.log10(self.size if self.criterion.objective == "sum" else 1)
