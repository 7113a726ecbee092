"""What each part of the planner earns, on scenes that it was not tuned on.

python benchmarks/ablation.py
"""

from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

import beambook
from beambook.planner import forecast, matching, past, tracks

SEEDS = (101, 102, 103)
ARRAY: dict[str, Any] = {"width_m": 1, "height_m": 0.5}
LOOP = {"scenario": "circle", "snapshots": 2000, "laps": 5}
CASES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "clean": (LOOP, {"horizon": 10}),
    "delay": (LOOP, {"horizon": 2, "delay": 40}),
    "drift": (LOOP | {"drift_rad": 0.035}, {"horizon": 10}),
    "reboot": (LOOP | {"reboot_at": 0.72}, {"horizon": 10}),
    "junk": (LOOP | {"junk_share": 0.03}, {"horizon": 10}),
    "sleep": (LOOP | {"sleep": 20}, {"horizon": 4, "delay": 12, "warm_up": 0.6}),
    "forks": ({"scenario": "warehouse", "interval_s": 0.02}, {"horizon": 20, "triggers": 80}),
    "forks, 512 antennas": (
        {"scenario": "warehouse", "width_m": 2, "height_m": 1},
        {"horizon": 20, "triggers": 80},
    ),
    "new ground": ({"scenario": "zigzag", "laps": 1}, {"horizon": 8}),
}


def _replaced(owner: Any, name: str, change: Callable[[Any], Any]) -> Any:
    """A patch that passes a function's result through `change`."""
    original = getattr(owner, name)
    return patch.object(owner, name, lambda *arguments: change(original(*arguments)))


def _never(*_: object) -> None:
    return None


WITHOUT = {
    "search by magnitudes, and turns": patch.object(matching, "CLEAR", -1),
    "turns": patch.object(tracks, "PHASE_EXCESS", 1e12),
    "doubting junk and jumps": _replaced(past, "_faults", lambda found: (found[0] & False,) * 2),
    "earlier bursts": _replaced(
        matching, "_probes", lambda found: (found[0][-matching.PROBES :], found[1][-1:])
    ),
    "the short memory": patch.object(matching, "CHANGE", 1e9),
    "all passes but the best": patch.object(matching, "PASSES", 1),
    "the mix": patch.object(forecast, "MIX", 0),
    "other paces": patch.multiple(forecast, STEADY=1e-3, UNSTEADY=0),
    "hedging where passes part": patch.object(tracks, "HEDGE", 0),
    "straying": patch.object(forecast, "STRAY", 0),
    "the extrapolation": patch.object(tracks, "extrapolated", _never),
}


def ablation() -> pd.DataFrame:
    columns = {}
    for case, (site, window) in CASES.items():
        records = [beambook.simulate(seed=seed, **ARRAY | site) for seed in SEEDS]

        def scores(method: str, records: list[Any] = records, window: Any = window) -> np.ndarray:
            options = {"triggers": 25, "methods": [method], **window}
            return np.concatenate(
                [beambook.evaluate(r, 2, **options)["gain_db"][:, 0] for r in records]
            )

        paper, whole, ceiling = map(scores, ("paper", "planner", "clairvoyant"))
        column = {
            "lead over the paper's method (dB)": whole.mean() - paper.mean(),
            "the same at the 5th percentile (dB)": np.quantile(whole, 0.05)
            - np.quantile(paper, 0.05),
            "share of the way to the clairvoyant": (whole - paper).mean()
            / (ceiling - paper).mean(),
        }
        for part, removal in WITHOUT.items():
            with removal:
                without = scores("planner")
            column[f"loss without {part} (dB)"] = (whole - without).mean()
            if part == "straying":
                tails = np.quantile([whole, without], 0.05, axis=1)
                column["the same at the 5th percentile (dB) "] = tails[0] - tails[1]
        columns[case] = column
    return pd.DataFrame(columns)


if __name__ == "__main__":
    print(ablation().round(2).to_string())
