"""Time a call, and print a table."""

import time
from collections.abc import Callable
from typing import TypeVar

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
