"""What the planners for channels and for beam powers each do in a way of their own."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from beambook.planner.futures import Futures
from beambook.planner.moment import Moment
from beambook.planner.past import Past

RISK = 0.1  # the chance of a score below `low_db`, by its definition
NOTABLE = 0.1  # a share of the power that moves a gain by about half a decibel


@dataclass(frozen=True)
class Evidence:
    """The backtests that tell the risk of one plan."""

    errors_db: np.ndarray
    least_misfits: np.ndarray
    unheard: int  # how many of them had a window that the best passes had not heard in full
    measured: float  # the mean share of the values that they were scored on; NaN if not known


class Task(ABC):
    """Beams are (antennas, size) for channels, and the chosen columns for beam powers."""

    @abstractmethod
    def futures(self, moment: Moment) -> Futures:
        """The channels that may come in the window."""

    @abstractmethod
    def best_beams(self, futures: Futures) -> np.ndarray:
        """Those with the best expected worst gain in dB."""

    @abstractmethod
    def gains_db(
        self, channels: np.ndarray, norms: np.ndarray, beams: np.ndarray, floored: bool = False
    ) -> np.ndarray:
        """On rows such as the history keeps, at a power of one; with the floor of (10) if asked."""

    @abstractmethod
    def kept_by_holding(self, past: Past, rows: np.ndarray) -> np.ndarray:
        """The share of its gain that the best beam for the row before keeps on each row."""

    @abstractmethod
    def blind_db(self, futures: Futures, horizon: int) -> float:
        """The `low_db` of beams that know nothing."""

    @abstractmethod
    def doubts(self, moment: Moment, evidence: Evidence) -> list[str]:
        """Why backtests on these rows may not tell the true risk."""

    @property
    @abstractmethod
    def most_db(self) -> float:
        """The gain that no beams can exceed."""

    def foreseen_db(self, futures: Futures, beams: np.ndarray) -> float:
        """f: the mean over the futures of the worst gain."""
        gains = self.gains_db(futures.channels, futures.norms, beams, floored=True)
        return float(futures.chance @ np.minimum.reduceat(gains, futures.firsts))
