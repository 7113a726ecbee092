"""The model's main constants, as a Plan reports them."""

from dataclasses import dataclass

from beambook.planner import forecast, matching, tracks


@dataclass(frozen=True)
class Settings:
    """`matches`, `selectivity` and `reach` take the place of the paper's T, threshold and k."""

    name: str = "usual"
    memory: float = matching.LONG_MEMORY
    matches: int = matching.PASSES
    selectivity: float = matching.SELECTIVITY
    reach: float = 1.0  # the window after a match, in horizons
    backwards: float = matching.BACKWARDS**-matching.SELECTIVITY  # the odds of the other way
    doubt: float = 0.0  # the flattening of weights where passes agree ...
    surprise: float = tracks.HEDGE  # ... and where they part
    blend: float = forecast.MIX
    floor: float = forecast.FLOOR
