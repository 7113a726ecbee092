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
    doubt: float  # the share of futures that go either way from here, whatever came before
    surprise: float  # how much that share grows when no sequence fits well
    blend: float  # the most weight for the future that is fitted from the matches
    floor: float  # a gain below this is lost either way, and is not fought for


#: The first is used until backtests speak for another.
CANDIDATES = (
    Settings("usual", 0.76, 20, 4.5, 1.02, 0.6, 0.04, 1.0, 0.5, 0.01),
    Settings("steady", 0.84, 16, 9.0, 1.04, 0.1, 0.0, 0.0, 0.5, 0.05),
    Settings("agile", 0.62, 20, 5.0, 1.0, 1.0, 0.01, 0.3, 0.3, 0.01),
    Settings("wary", 0.68, 20, 3.0, 1.08, 1.0, 0.25, 2.0, 0.2, 0.003),
)
