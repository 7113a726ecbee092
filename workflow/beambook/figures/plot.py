"""`plot`: a result of the library, on axes of the user's own."""

from typing import Any, Literal

import matplotlib.pyplot as plt
import xarray as xr
from matplotlib.axes import Axes

from beambook import checks
from beambook.codebook.problem import Design
from beambook.errors import InputError
from beambook.figures.diagnostics import draw_served
from beambook.figures.leaderboard import draw_ranking, ranked
from beambook.figures.points import interval_label
from beambook.figures.replay import SHARE_BELOW, draw_distribution, gain_label
from beambook.figures.style import line_style
from beambook.replay.statistics import axes_of, require_scores, restated


def plot(
    result: xr.Dataset | Design,
    ax: Axes | None = None,
    *,
    kind: Literal["distribution", "ranking"] = "distribution",
) -> Axes:
    """Draw the scores of a replay, or the gain of a design on each of its channels.

    Args:
        result: from `evaluate`, `design` or `plan`.
        ax: to draw on; by default those of a new figure.
        kind: for a replay, the "distribution" of each method's gain over the triggers, or the
            "ranking" by its mean, with 95% intervals.

    Returns:
        The axes.

    Raises:
        InputError: `result` is none of those, or holds several settings of a figure.

    Example:
        >>> result = beambook.evaluate(beambook.simulate("small_array"), horizon=5, triggers=10)
        >>> beambook.plot(result).get_xlabel()
        'Worst gain over the horizon (dB)'
    """
    checks.one_of(kind, "kind", ("distribution", "ranking"))
    if not isinstance(result, Design):
        result = require_scores(result)
        if several := axes_of(result):
            raise InputError(f"the result has several values of {several[0]}; choose one with sel")
        result = restated(result)
    axes: Any = plt.subplots(layout="constrained")[1] if ax is None else ax
    if isinstance(result, Design):
        method = "planner" if result.solver == "planner" else "paper"
        draw_served(axes, {method: checks.decibels(result.channel_gains)})
        bound = line_style("bound") | {"marker": "", "label": "Upper bound on the worst"}
        axes.axhline(result.bound_db, **bound)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    elif kind == "ranking":
        draw_ranking(axes, result["mean_db"], ranked(result["mean_db"]))
        axes.set_xlabel(f"{gain_label(result)}: mean and {interval_label(axes.lines)}")
    else:
        draw_distribution(axes, result)
        axes.set(xlabel=gain_label(result), ylabel=SHARE_BELOW)
        axes.legend()
    return axes
