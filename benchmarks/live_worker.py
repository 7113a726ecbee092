"""Times the planner of whichever beambook it finds, for live.py.

Each line of its input names a call, and it answers with a JSON list of seconds.
"""

import inspect
import itertools
import json
import sys
import time
from collections.abc import Callable

import numpy as np

import beambook

SIZE = 2
HORIZON = 10
TRIGGERS = 40
APPENDS = 20  # in one turn


def _seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def main(file: str, kept_back: int) -> None:
    channels = np.load(file)
    history = channels[:-kept_back]
    coming = iter(channels[-kept_back:])
    live = beambook.Planner(SIZE, horizon=HORIZON, capacity=len(channels))
    live.extend(history)
    live.plan()
    silent = beambook.Planner(SIZE, horizon=HORIZON, capacity=len(history))
    silent.extend(history, np.arange(len(history)))
    ages = itertools.count(1, 7)

    def append_and_plan() -> object:
        live.append(next(coming))
        return live.plan().codebook

    def at_a_new_age() -> float:
        if "now" in inspect.signature(silent.plan).parameters:
            return silent.plan(now=len(history) - 1 + next(ages)).low_db
        silent.delay_s = next(ages)  # the only way in release 0.2.0
        return silent.plan().low_db

    def evaluate() -> object:
        return beambook.evaluate(
            history, SIZE, horizon=HORIZON, triggers=TRIGGERS, methods=["planner"], cores=1
        )

    calls: dict[str, list[Callable[[], object]]] = {
        "append and codebook": [append_and_plan] * APPENDS,
        "one-off codebook": [lambda: beambook.plan(history, SIZE, horizon=HORIZON).codebook],
        "evaluate": [evaluate],
        "new age and risk": [at_a_new_age],
    }
    for line in sys.stdin:
        print(json.dumps([_seconds(call) for call in calls[line.strip()]]), flush=True)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
