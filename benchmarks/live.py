"""The cost of the planner, beside its floor and beside that of another commit."""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import beambook
from beambook.planner.settings import Settings
from live_worker import HORIZON, SIZE, TRIGGERS
from parallel import ROOT, checkout, variables_under
from timing import timed

CALLS = 300  # rows of a history that are kept back, to be appended
ARRAY: dict[str, Any] = {"width_m": 1, "height_m": 0.5}
STRANGE: dict[str, Any] = {"line_of_sight": False, "sway_m": 0.25}  # no pass fits well
HISTORIES: dict[str, tuple[int, dict[str, Any]]] = {
    "3,000 x 128": (3000, ARRAY),
    "1,600 x 960": (1600, {}),
    "3,000 x 128, strange": (3000, ARRAY | STRANGE),
    "1,600 x 960, strange": (1600, STRANGE),
}
#: The calls of live_worker.py, and how often each version takes its turn.
TURNS = {"append and codebook": 15, "one-off codebook": 5, "evaluate": 3, "new age and risk": 7}


@contextlib.contextmanager
def _worker(root: Path, file: Path) -> Iterator[Callable[[str], list[float]]]:
    """A function that times a call, in a process with the package under `root`."""
    line = [sys.executable, str(Path(__file__).with_name("live_worker.py")), str(file), str(CALLS)]
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(line, env=variables_under(root), **pipes) as process:

        def seconds(call: str) -> list[float]:
            assert process.stdin and process.stdout
            print(call, file=process.stdin, flush=True)
            return list(json.loads(process.stdout.readline()))

        yield seconds


def _floors(history: np.ndarray) -> dict[str, float]:
    """The seconds of the least work: one product with the history, and a design for one window."""
    beambook.design(history[-HORIZON:], SIZE)  # so that no import is timed
    search = timed(lambda: history @ history[-1])[1]
    design = timed(lambda: beambook.design(history[-HORIZON:], SIZE))[1]
    scaling = timed(lambda: history / np.linalg.norm(history, axis=1, keepdims=True))[1]
    return {
        "append and codebook": search + design,
        "one-off codebook": scaling + search + design,
        "evaluate": scaling + TRIGGERS * (search + design),
        "new age and risk": search + design,
    }


def _peak_memory(history: np.ndarray) -> float:
    """Of a planner that takes the rows and plans with the risk at two ages, over their bytes."""
    _ = beambook.plan(history[:100], horizon=HORIZON).low_db  # so that no import is counted
    tracemalloc.start()
    planner = beambook.Planner(SIZE, horizon=HORIZON)
    planner.extend(history, np.arange(len(history)))
    for age in (0, 5):
        _ = planner.plan(now=len(history) + age).low_db
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / history.nbytes


def calls(against: str | None) -> pd.DataFrame:
    """The versions take turns, so that a slow spell of the machine hits both."""
    rows = []
    with contextlib.ExitStack() as stack:
        roots = [ROOT, *([stack.enter_context(checkout(against))] if against else [])]
        file = Path(stack.enter_context(tempfile.TemporaryDirectory()), "channels.npy")
        for name, (count, site) in HISTORIES.items():
            record = beambook.simulate(snapshots=count + CALLS, laps=7, **site)
            channels = record["channel"].values.astype(np.complex64)
            np.save(file, channels)
            floors = _floors(channels[:count])
            memory = _peak_memory(channels[:count])
            with contextlib.ExitStack() as processes:
                workers = [processes.enter_context(_worker(root, file)) for root in roots]
                for call, turns in TURNS.items():
                    times = [[worker(call) for worker in workers] for _ in range(turns)]
                    ours, *other = np.median(times, axis=(0, 2))
                    row = {"history": name, "call": call, "median (ms)": 1e3 * ours}
                    row["over its floor"] = ours / floors[call]
                    if other:
                        row[f"over {against}"] = ours / other[0]
                    rows.append(row | {"peak memory / history": memory})
    return pd.DataFrame(rows)


def _loop(channels: np.ndarray, **options: Any) -> tuple[np.ndarray, np.ndarray]:
    """The seconds of each `append` and `plan` at the end of `channels`, and the worst gains."""
    end = len(channels) - CALLS - HORIZON
    options.setdefault("capacity", len(channels))
    planner = beambook.Planner(SIZE, horizon=HORIZON, **options)
    planner.extend(channels[:end])
    planner.plan()
    seconds = []
    gains = []
    for row in range(end, end + CALLS):
        start = time.perf_counter()
        planner.append(channels[row])
        codebook = planner.plan().codebook
        seconds.append(time.perf_counter() - start)
        gains.append(beambook.gains(channels[row + 1 :][:HORIZON], codebook).min())
    return np.array(seconds), 10 * np.log10(gains)


def long_history(count: int = 300_000) -> pd.DataFrame:
    """Without a line of sight and with 10 cm of sway, where a long history pays."""
    site: dict[str, Any] = ARRAY | {"line_of_sight": False, "sway_m": 0.1, "density_per_m3": 1}
    record = beambook.simulate(snapshots=count, laps=count // 500, **site)
    channels = record["channel"].values.astype(np.complex64)
    del record
    short, short_db = _loop(channels[-3000:])
    long, long_db = _loop(channels, capacity=count - CALLS // 2)  # it fills up halfway
    full_db = _loop(channels, settings=Settings(searched=count))[1]
    tracemalloc.start()
    planner = beambook.Planner(SIZE, horizon=HORIZON, capacity=count)
    planner.extend(channels)
    planner.plan()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    facts = {
        "median call / that on 3,000 rows": np.median(long) / np.median(short),
        "slowest call, as the capacity is passed / median": long.max() / np.median(long),
        "gain over 3,000 rows (dB)": np.mean(long_db - short_db),
        "loss against a full search (dB)": np.mean(full_db - long_db),
        "peak memory / the history's": peak / channels.nbytes,
    }
    return pd.DataFrame(facts.items(), columns=[f"{count:,} x {channels.shape[1]}", "value"])
