"""What each part of the planner earns, on drawn sites that it was not fitted on.

python benchmarks/ablation.py
"""

from dataclasses import replace
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

from beambook.planner import blend, futures, hypotheses, search
from beambook.planner.settings import Settings
from trials import Trials, gains_db, outcomes_db

SEEDS = range(2000, 2140)
USUAL = Settings()
TRAIL = blend._of_trail


def _no_trail(moment: Any) -> Any:
    trail = TRAIL(moment)
    return trail._replace(variance=0 * trail.variance)


def _no_rows(moment: Any, by_magnitude: bool) -> Any:
    return search.Likeness(np.empty(0, np.int64), np.empty(0, np.float32))


#: Other settings; or a module, and names in it that are replaced.
CHANGES: dict[str, Settings | tuple[Any, dict[str, Any]]] = {
    "without the test for junk": replace(USUAL, junk=0),
    "without other paces": replace(USUAL, paces=0),
    "without all passes but the best": replace(USUAL, matches=1),
    "without phase offsets": replace(USUAL, offset_cost=1e6),
    "without the search by magnitudes": (hypotheses, {"likeness_to_newest": _no_rows}),
    "without the ends of bursts": (hypotheses, {"with_burst_ends": search.at_peaks}),
    "without the blend": replace(USUAL, blend=1e-9),
    "without the trail in the blend": (blend, {"_of_trail": _no_trail}),
    "without the paper's neighborhood": replace(USUAL, hedge=0, parting=0),
    "without its odds from parting": replace(USUAL, parting=0),
    "without the short cut on familiar ground": (hypotheses, {"FAMILIAR": -1}),
    "without leaving out a faint neighborhood": (futures, {"FAINT": 1e-9}),
    "with twice the anchors and passes": replace(
        USUAL, anchors=2 * USUAL.anchors, matches=2 * USUAL.matches
    ),
    "with twice the probes and leads": replace(
        USUAL, probes=2 * USUAL.probes, leads=2 * USUAL.leads
    ),
}


def _changed_gains_db(seed: int, name: Any) -> np.ndarray:
    change = CHANGES[name]
    if isinstance(change, Settings):
        return gains_db(seed, change)
    module, names = change
    with patch.multiple(module, **names):
        return gains_db(seed, USUAL)


def main() -> None:
    trials = Trials(SEEDS)
    groups: dict[str, list[int]] = {"all": list(range(len(trials.all)))}
    for kind in ("route", "mount", "condition"):
        for at, each in enumerate(trials.all):
            groups.setdefault(getattr(each.site, kind), []).append(at)

    def lead(ones: list[np.ndarray], others: list[np.ndarray]) -> pd.DataFrame:
        """Per group of sites, in the mean and in the 10th percentile of each."""
        both = [
            [a.mean() - b.mean(), np.quantile(a, 0.1) - np.quantile(b, 0.1)]
            for a, b in zip(ones, others, strict=True)
        ]
        means = {name: np.array(both)[own].mean(axis=0) for name, own in groups.items()}
        return pd.DataFrame(means, ["mean", "10th percentile"]).T

    model = trials.run(gains_db, USUAL)
    whole = trials.run(outcomes_db, USUAL)
    got = [each[0] for each in whole]
    table = lead(got, [each.paper_db for each in trials.all]).add_prefix("lead over the paper, ")
    table["clairvoyant's lead"] = [
        np.mean([trials.all[at].gap_db for at in own]) for own in groups.values()
    ]
    for name, of in (
        ("below low_db", lambda x: x[0] < x[2]),
        ("expected_db too high by", lambda x: x[1] - x[0]),
        ("status doubts them", lambda x: x[3]),
    ):
        table[name] = [np.mean([of(whole[at]).mean() for at in own]) for own in groups.values()]
    print(table.round(2).to_string(), end="\n\n", flush=True)

    rows = {}
    losses = {}
    for name in CHANGES:
        losses[name] = lead(
            model, trials.pool.starmap(_changed_gains_db, ((s, name) for s in SEEDS))
        )
    for name, loss in losses.items():
        most = [f"{own.max():.2f} ({own.idxmax()})" for _, own in loss.items()]
        rows[name] = [f"{loss['mean']['all']:.2f}", *most]
    columns = ["loss over all (dB)", "most in the mean", "most in the 10th percentile"]
    print(pd.DataFrame.from_dict(rows, "index", columns=columns).to_string())


if __name__ == "__main__":
    main()
