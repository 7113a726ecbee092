"""Fit the planner's settings on a broad draw of simulated sites, and print them.

python benchmarks/fit.py

It starts from the settings of release 0.2.0, which were fitted on the same simulator. The counts
that only trade time for gain are not fitted; benchmarks/ablation.py shows what more would earn.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from beambook.planner.settings import Settings
from beambook.planner.task import RISK
from scenes import site
from trials import Trials, gains_db, outcomes_db

SITES = 210  # three of each route under each condition
START = {
    "junk": 3.3,
    "memory": 1.2,
    "least_misfit": 0.036,
    "pace_step": 0.028,
    "pace_cost": 0.39,
    "selectivity": 1.1,
    "offset_cost": 1.9,
    "noise": 0.033,
    "blend": 0.27,
    "hedge": 0.18,
    "parting": 1.0,
    "floor": 0.38,
}
ROUNDS = 15
PROBE = 0.4  # the log of the factor by which a setting is tried higher and lower
STEP = 0.1  # and the like for how far it moves in a round


def worth(gains: np.ndarray) -> float:
    """Halfway between the mean and that of the worst fifth: the mean alone would not hedge."""
    worst = np.sort(gains)[: math.ceil(len(gains) / 5)]
    return float(gains.mean() + worst.mean()) / 2


def perturbed(
    settings: Any, start: dict[str, float], run: Callable[[list[Any]], list[Any]], gaps_db: Any
) -> Any:
    """Simultaneous perturbation: each site tries a random direction, both ways, in each round.

    `run` gives each site's gains under its own settings. They count by the inverse root of what
    there is to gain at the site, so that neither the hardest nor the easiest sites decide alone.
    The start is kept if the end is no better.
    """

    def changed(logs: np.ndarray) -> Any:
        return replace(settings, **dict(zip(start, np.exp(logs).tolist(), strict=True)))

    rng, scale = np.random.default_rng(0), np.maximum(gaps_db, 0.1) ** -0.5
    path = [np.log(list(start.values()))]
    for _ in range(ROUNDS):
        ways = rng.choice([-1, 1], (len(scale), len(start)))
        up, down = (
            [*map(worth, run([*map(changed, points)]))]
            for points in (path[-1] + PROBE * ways, path[-1] - PROBE * ways)
        )
        rise = np.clip(np.subtract(up, down) * scale, -0.3, 0.3)  # a lucky null counts little
        path.append(path[-1] + STEP * (rise @ ways) / np.linalg.norm(rise))
    ends = [changed(path[0]), changed(np.mean(path[-ROUNDS // 3 :], axis=0))]
    worths = [np.average([*map(worth, run([end] * len(scale)))], weights=scale) for end in ends]
    print("worth in dB at the start: {:.3f}, and at the end: {:.3f}".format(*worths))
    return ends[int(np.argmax(worths))]


def quantile_loss(outcome: np.ndarray) -> float:
    got, _, low, _ = outcome
    return float(np.maximum(RISK * (got - low), (1 - RISK) * (low - got)).mean())


def main() -> None:
    trials = Trials(range(SITES))
    gaps_db = [each.gap_db for each in trials.all]
    settings = perturbed(Settings(), START, lambda each: trials.run(gains_db, each), gaps_db)
    print({name: float(f"{getattr(settings, name):.2g}") for name in START}, flush=True)
    trials = Trials([seed for seed in range(SITES) if 16 <= site(seed).antennas <= 200][::2])
    losses = {
        spacing: np.mean(
            [*map(quantile_loss, trials.run(outcomes_db, replace(settings, spacing=spacing)))]
        )
        for spacing in (0.25, 0.5, 1.0)
    }
    print("spacing, by the quantile loss of low_db:", {k: f"{v:.3f}" for k, v in losses.items()})


if __name__ == "__main__":
    main()
