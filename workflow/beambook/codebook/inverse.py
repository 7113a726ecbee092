"""The inverse questions: the least power, or the fewest beams, that reaches a target gain."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beambook import checks
from beambook.codebook.api import design
from beambook.codebook.problem import Design
from beambook.errors import InputError


def _designer(channels: ArrayLike, options: dict[str, Any]) -> Callable[[int], Design]:
    if options.keys() & {"horizon", "horizon_s"}:
        from beambook.planner.live import plan

        return functools.partial(plan, channels, **options)
    return functools.partial(design, channels, **options)


def least_power(channels: ArrayLike, target: float, size: int = 1, **options: Any) -> Design:
    """The design whose worst gain is `target` (linear), with the least `power` per beam.

    Gain is proportional to power, so this is a scaled design, and no codebook can do with less
    than `power * gain / bound`. The options are those of `design`; with a horizon, of `plan`.
    """
    target = checks.positive_number(target, "target")
    if "power" in options:
        raise InputError("least_power finds the power; do not give it")
    unit = _designer(channels, options)(size)
    if unit.gain <= 1e-20 * unit.bound:
        raise InputError("no power reaches the target: a channel lies in a null of every beam")
    factor = target / unit.gain * (1 + 1e-12)
    scaled = {name: getattr(unit, name) * factor for name in ("gain", "bound", "power", "history")}
    return replace(unit, codebook=unit.codebook * np.sqrt(factor), **scaled)


def fewest_beams(channels: ArrayLike, target: float, *, most: int = 64, **options: Any) -> Design:
    """The design with the fewest beams found, up to `most`, whose worst gain reaches `target`.

    The options are those of `design`; with a horizon, of `plan`.
    """
    target = checks.positive_number(target, "target")
    most = checks.whole_number(most, "most", 1, checks.MAX_BEAMS)
    designer, size = _designer(channels, options), 1
    planned = options.keys() & {"horizon", "horizon_s"}
    while (found := designer(size)).gain < target * (1 - 1e-9):
        # A bound grows no faster than the number of beams, which rules out the sizes between.
        least = (
            size + 1 if planned else max(size + 1, int(np.ceil(size * target / found.bound - 1e-9)))
        )
        capped = (
            options.get("objective") == "best"
            and options.get("normalise", True)
            and target > found.power
        )
        if least > most or capped:
            raise InputError(
                f"no codebook of up to {most} beams was found that reaches {checks.decibels(target):.2f} dB; "
                f"{size} reach {found.gain_db:.2f} dB. Raise the power or lower the target"
            )
        size = least
    return found
