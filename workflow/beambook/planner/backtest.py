"""Choose the settings by how they would have done at earlier moments."""

from collections import deque

import numpy as np

from beambook.checks import decibels
from beambook.codebook.hardware.criterion import Criterion
from beambook.codebook.problem import Problem
from beambook.planner.beams import best_beams
from beambook.planner.forecast import forecast
from beambook.planner.history import Past
from beambook.planner.settings import CANDIDATES, Settings

TRIALS_AT_ONCE = 5
REMEMBERED = 96
STEPS = 4


class Backtest:
    """The latest trials: for each, the worst gain in dB that every candidate would have had."""

    def __init__(self, criterion: Criterion, size: int) -> None:
        self.criterion, self.size = criterion, size
        self.trials: deque[np.ndarray] = deque(maxlen=REMEMBERED)
        self.choice = 0

    def trial(self, past: Past, row: int, stop: int, span: float, interval: float) -> None:
        """Plan with the rows up to `row`, and score on those after it and before `stop`."""
        futures = forecast(past.until(row + 1), span, interval, CANDIDATES)
        if futures.novel:  # there the settings matter little, and the loss says nothing of them
            return
        norms = past.norms[row + 1 : stop]
        need = np.ones(len(norms)) if self.criterion.normalise else norms**-2
        truth = Problem(past.rows[row + 1 : stop], need)
        found = best_beams(futures, self.criterion, self.size, STEPS)
        self.trials.append(decibels([self.criterion.gains(truth, beams).min() for beams in found]))
        self._choose()

    def _choose(self) -> None:
        """Leave the first candidate only for one whose lead exceeds half its standard error."""
        if len(self.trials) >= 4:
            scores = np.array(self.trials)
            lead = scores - scores[:, :1]
            self.choice = int(
                (lead.mean(axis=0) - 0.5 * lead.std(axis=0, ddof=1) / np.sqrt(len(lead))).argmax()
            )

    @property
    def settings(self) -> Settings:
        return CANDIDATES[self.choice]

    @property
    def mean_db(self) -> float | None:
        """For unit power."""
        return (
            sum(float(each[self.choice]) for each in self.trials) / len(self.trials)
            if self.trials
            else None
        )
