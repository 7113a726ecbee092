"""Time a call, and print a table."""

import time
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

T = TypeVar("T")


def timed(call: Callable[[], T], budget_s: float = 0.3) -> tuple[T, float]:
    """The result, and the least time of as many calls as fit in the budget."""
    times: list[float] = []
    while sum(times) < budget_s:
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return result, min(times)


def in_turns(
    calls: Sequence[Callable[[], object]],
    summary: Callable[[list[float]], float] = min,
    budget_s: float = 0.4,
) -> list[float]:
    """The time of each call. They take turns, so that a slow spell of the machine hits all."""
    times: list[list[float]] = [[] for _ in calls]
    end = time.perf_counter() + budget_s
    while time.perf_counter() < end or len(times[0]) < 3:
        for call, own in zip(calls, times, strict=True):
            own.append(timed(call, 1e-9)[1])
    return [float(summary(own)) for own in times]


def geometric_mean(values: Sequence[float]) -> float:
    return float(np.exp(np.log(values).mean()))


def markdown(table: pd.DataFrame) -> str:
    def cell(value: object) -> str:
        if not isinstance(value, float):
            return str(value)
        return (
            "-"
            if pd.isna(value)
            else f"{value:.0f}"
            if abs(value) >= 100
            else f"{round(value, 3) + 0.0:.3g}"
        )

    rows = [list(table.columns), ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "".join(f"| {' | '.join(map(cell, row))} |\n" for row in rows)
