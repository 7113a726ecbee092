"""Every number of the planner that could be tuned. benchmarks/fit.py fits them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

GOLDEN = (5**0.5 - 1) / 2  # its multiples fall evenly, whatever the period of a route


@dataclass(frozen=True)
class Settings:
    """The equations are those of docs/planner.md. Times are in ticks, the usual interval."""

    # The model
    junk: float = 3.3  # times chance, the closeness to a neighbor that shows a row to be real, (2)
    probes: int = 8  # newest rows that are fitted; as many older ones help to find the pace, (4)
    memory: float = 1.2  # age at which a probe has half of the newest one's weight, (4)
    least_misfit: float = 0.036  # of a pass, however well it fits, (5)
    pace_step: float = 0.028  # the finest step between the logs of the paces tried, (3)
    pace_cost: float = 0.39  # a pass costs this share more per unit of pace away from one, (6)
    selectivity: float = 1.1  # a pass's weight is its cost to minus this power, (6)
    offset_cost: float = 1.9  # factor on the cost of a pass whose phase offsets are fitted, (7)
    noise: float = 0.033  # variance of the blend's residual at each antenna, per least misfit, (8)
    blend: float = 0.27  # odds of the blend against all single passes, (9)
    hedge: float = 0.18  # odds of the paper's neighborhood, per unit of the least misfit, (9)
    floor: float = 0.38  # times chance, added to each gain so that a lost future is let go, (10)
    # What it may cost
    anchors: int = 24  # rows like a probe that are tried as passes
    paces: int = 4  # tried on either side of one, forwards and backwards
    matches: int = 12  # passes kept of each search, and hypotheses kept of all
    leads: int = 10  # most ticks at which a window is sampled; most subcarriers compared
    searched: int = 4096  # newest rows that are searched; the index adds as many older ones
    # Calibration
    backtests: int = 30  # earlier plans whose errors tell the risk of one, (12)
    spacing: float = 0.25  # between the backtests of the ledger, in horizons, (11)
    # Of the model too; it stands last so that the others keep their places as arguments
    parting: float = 1.0  # odds of the paper's neighborhood where passes go wholly apart, (9)

    @cached_property
    def pace_grid(self) -> tuple[float, ...]:
        """Their logs lie ever further apart. The likelier ones come first."""
        logs = [self.pace_step * n * (n + 1) / 2 for n in range(1, self.paces + 1)]
        forwards = [1.0, *(math.exp(sign * each) for each in logs for sign in (1, -1))]
        return (*forwards, *(-each for each in forwards))

    @cached_property
    def pace_array(self) -> np.ndarray:
        return np.array(self.pace_grid)

    @cached_property
    def probe_places(self) -> np.ndarray:
        """How many trusted rows lie between each probe and the present: 0, 1, ... 7, 9, 12, 16."""
        steps = np.concatenate([np.ones(self.probes, int), np.arange(2, self.probes + 2)])
        return steps.cumsum() - 1

    # What releases with another model reported.
    name = "usual"
    reach = 1.0
    doubt = 0.0

    @property
    def backwards(self) -> float:
        """The odds that a pass is repeated the other way."""
        return float((1 + 2 * self.pace_cost) ** -self.selectivity)

    @property
    def surprise(self) -> float:
        """Another name of `hedge`."""
        return self.hedge
