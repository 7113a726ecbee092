"""The ways to read the history that backtests choose among."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """`matches`, `selectivity` and `reach` take the place of the paper's T, threshold and k."""

    name: str
    memory: float  # the weight of an estimate in a sequence, relative to the next newer one
    matches: int
    selectivity: float  # a match with twice the best one's mismatch has weight 2^-selectivity
    reach: float  # the window after a match, in horizons
    backwards: float  # the odds that the device follows a stretch the other way
    turning: float  # the share of futures in which it turns round
    blend: float  # the most weight for the future that is fitted from the matches
    floor: float  # a gain below this is lost either way, and is not fought for


#: The first is used until backtests speak for another.
CANDIDATES = (
    Settings("usual", 0.78, 24, 8.0, 1.02, 0.4, 0.0, 0.5, 0.04),
    Settings("steady", 0.86, 16, 12.0, 1.04, 0.05, 0.0, 0.5, 0.08),
    Settings("agile", 0.62, 24, 6.0, 1.0, 1.0, 0.0, 0.3, 0.01),
    Settings("wary", 0.5, 16, 4.0, 1.15, 1.0, 0.3, 0.0, 0.01),
)
