"""The beams that do best, in expectation, over the futures: equation (5) of docs/powers.md."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beambook.checks import decibels
from beambook.codebook.linalg import power_of
from beambook.planner.futures import Futures
from beambook.planner.moment import Moment
from beambook.planner.noise import noise_share
from beambook.planner.past import Past
from beambook.planner.task import RISK, Evidence, Task
from beambook.powers.model import futures_at

NOTABLE_NOISE = (10 ** (1 / 20) - 1) ** 2  # the share of the power in errors of one decibel
NEVER_MEASURED = 1e6  # taken off the worth of such a beam, so that it only makes up the number


def _relative(amplitudes: np.ndarray) -> np.ndarray:
    """The powers (sweeps, beams) over that of each sweep's best beam."""
    powers = power_of(amplitudes[:, 0])
    return powers / powers.max(axis=1, keepdims=True)


class Choice(NamedTuple):
    worth: float
    beams: list[int]


class Exchange:
    """A local search that exchanges one beam at a time."""

    def __init__(self, futures: Futures, floor: float, measured: tuple[bool, ...]) -> None:
        self.futures = futures
        self.firsts = futures.firsts
        self.levels = np.log(_relative(futures.channels) + floor)  # (sweeps, beams)
        self.penalty = NEVER_MEASURED * ~np.array(measured)

    def with_best_added(self, beams: list[int]) -> Choice:
        served = self.levels[:, beams].max(axis=1, initial=-np.inf, keepdims=True)
        worst = np.minimum.reduceat(np.maximum(self.levels, served), self.firsts)
        worth = self.futures.chance @ worst - self.penalty
        worth[beams] = -np.inf
        return Choice(worth.max(), [*beams, int(worth.argmax())])

    def improved(self, start: list[int], size: int) -> Choice:
        choice = Choice(-np.inf, list(dict.fromkeys(start)))
        while len(choice.beams) < size:
            choice = self.with_best_added(choice.beams)
        worth_before = -np.inf
        while size > 1:
            for _ in range(size):
                choice = self.with_best_added(choice.beams[1:])
            if choice.worth <= worth_before:
                break
            worth_before = choice.worth
        return choice

    def one_for_each_part(self, size: int) -> list[int]:
        """A beam for each part of the window, which one at a time would not find."""
        future = self.futures.future
        place = np.arange(len(future)) - self.firsts[future]
        part = size * place // self.futures.sizes[future]
        chance = (part == np.arange(size)[:, None]) * self.futures.chance[future]
        return list((chance @ self.levels - self.penalty).argmax(axis=1).tolist())


@dataclass(frozen=True)
class PowerTask(Task):
    """Its beams are columns."""

    size: int
    measured: tuple[bool, ...]  # whether each beam ever was
    floor: float

    def futures(self, moment: Moment) -> Futures:
        return futures_at(moment)

    def best_beams(self, futures: Futures) -> np.ndarray:
        """One beam is found exactly, and more from two starts."""
        exchange = Exchange(futures, self.floor, self.measured)
        choices = [exchange.improved([], self.size)]
        if self.size > 1:
            choices.append(exchange.improved(exchange.one_for_each_part(self.size), self.size))
        return np.sort(max(choices).beams)

    def gains_db(
        self, channels: np.ndarray, norms: np.ndarray, beams: np.ndarray, floored: bool = False
    ) -> np.ndarray:
        return decibels(_relative(channels)[:, beams].max(axis=1) + floored * self.floor)

    def kept_by_holding(self, past: Past, rows: np.ndarray) -> np.ndarray:
        best_before = np.abs(past.unit.take(np.maximum(rows - 1, 0))[:, 0]).argmax(axis=1)
        return _relative(past.unit.take(rows))[np.arange(len(rows)), best_before]

    def blind_db(self, futures: Futures, horizon: int) -> float:
        """A beam that knows nothing is any of them."""
        powers = _relative(futures.channels).ravel()
        rank = int(RISK / horizon * len(powers))
        return float(decibels(np.partition(powers, rank)[rank]))

    def doubts(self, moment: Moment, evidence: Evidence) -> list[str]:
        latest = moment.past.measured[moment.fitted.rows].mean()
        guessed = 1 - np.minimum(latest, evidence.measured)
        if np.isnan(guessed):
            return [
                "its older file did not say which powers were measured, so expected_db and low_db "
                "may rest on guesses"
            ]
        if guessed > 0:
            return [
                f"up to {math.ceil(100 * guessed)}% of the powers were guessed and not measured, "
                "or are zero; a better beam may have been missed, so expected_db and low_db may be "
                "too high, and they are too low if a zero stands for NaN"
            ]
        if noise_share(moment.past, evidence.least_misfits) > NOTABLE_NOISE:
            return [
                "the powers may hold noise of a decibel or more, unless they change wholly between "
                "sweeps; plans were scored on them, so expected_db and low_db may be too low"
            ]
        return []

    @property
    def most_db(self) -> float:
        return 0.0
