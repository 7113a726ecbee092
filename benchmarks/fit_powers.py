"""Fit the beam planner's settings on a broad draw of simulated sites, and print them.

python benchmarks/fit_powers.py
"""

import functools
import multiprocessing
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import beambook
from beambook.channel.impairments import heard_rows
from beambook.checks import decibels
from beambook.codebook.threads import single_thread
from beambook.powers.model import PowerSettings
from beambook.stages.sounding import reported
from fit import perturbed
from scenes import WAVELENGTH_M, between

SITES = 168  # four of each route under each sounding
TRIGGERS = 20
DENSE = 600  # the snapshots of a pass, before it is thinned
START = {
    "memory": 4.0,
    "least_misfit": 0.01,
    "pace_step": 0.05,
    "pace_cost": 0.2,
    "selectivity": 2.0,
    "blend": 0.5,
    "hedge": 0.2,
    "floor": 0.05,
    "spread": 1.5,
    "depth": 0.5,
    "prior": 0.1,
}
ROUTES = ("one way", "both ways", "loop", "both ways", "warehouse", "one way", "first drive")
SOUNDINGS = ("all", "a quarter", "all", "the best four", "a quarter on this pass", "in bursts")


@dataclass(frozen=True)
class Site:
    """Each array has a row for every sweep, heard or not."""

    sounding: str
    seen: np.ndarray
    truth: np.ndarray
    passes: np.ndarray
    segment: np.ndarray
    heard: np.ndarray  # the rows that reach the planner
    size: int
    horizon: int
    delay: int

    def triggers(self) -> np.ndarray:
        """In the second half. A device that sleeps is triggered after the end of a burst."""
        reach = self.delay + self.horizon
        rows = self.heard
        if self.sounding == "in bursts":
            rows = rows[:-1][np.diff(rows) > 1]
        rows = rows[(rows >= len(self.seen) // 2) & (rows < len(self.seen) - reach)]
        rows = rows[self.segment[rows] == self.segment[rows + reach]]
        return np.unique(rows[np.linspace(0, len(rows) - 1, TRIGGERS).astype(int)])

    def plan(self, trigger: int, settings: PowerSettings) -> beambook.BeamPlan:
        rows = self.heard[self.heard <= trigger]
        history = self.seen[rows]
        if self.sounding == "a quarter on this pass":
            is_left_out = np.arange(history.shape[1]) % 4 > 0
            history[np.ix_(self.passes[rows] == self.passes[trigger], is_left_out)] = np.nan
        return beambook.plan_beams(
            history,
            self.size,
            settings=settings,
            horizon=self.horizon,
            delay=self.delay,
            time=rows,
            segment=self.segment[rows],
        )

    def score_db(self, trigger: int, beams: np.ndarray) -> float:
        coming = self.truth[trigger + 1 + self.delay :][: self.horizon]
        return float(decibels((coming[:, beams].max(axis=1) / coming.max(axis=1)).min()))


def _trajectory(rng: np.random.Generator, route: str, passes: int) -> dict[str, Any]:
    distance = rng.uniform(1.5, 4)
    road = {"kind": "waypoints", "points_m": [[3, distance], [7, distance]], "closed": False}
    shape: dict[str, Any] = road | {"laps": passes}
    if route == "loop":
        shape = {"kind": "circle", "laps": passes}
    elif route == "warehouse":
        shape = {"kind": "warehouse", "interval_s": 0.01}
    elif route == "first drive":  # from one random point to the next
        points = rng.uniform([3, 1.5], [7, 5], (2 * passes, 2)).tolist()
        shape = road | {"points_m": points, "laps": 1}
    return shape | {
        "snapshots": passes * DENSE,
        "sway_m": between(rng, 0.02, 0.3),
        "speed_variation": between(rng, 0.05, 0.3),
    }


@functools.cache
def site(seed: int) -> Site:
    """Routes and soundings take turns. Each pass has a pace of its own."""
    rng = np.random.default_rng(seed)
    route = ROUTES[seed % len(ROUTES)]
    sounding = SOUNDINGS[seed % len(SOUNDINGS)]
    columns = int(rng.choice([8, 16, 32]))
    passes = int(between(rng, 2, 8) if route == "first drive" else between(rng, 6, 40))
    record = beambook.simulate(
        seed=seed,
        powers=True,
        trajectory=_trajectory(rng, route, passes),
        main={"width_m": columns * WAVELENGTH_M / 2, "height_m": WAVELENGTH_M / 2},
        oversampling=int(rng.choice([1, 2, 4])),
        snr_db=rng.uniform(-5, 25),
        subcarriers=int(rng.choice([1, 4])),
        density_per_m3=1,
        gain_db=rng.uniform(-15, -3),
    )
    step = between(rng, 4, 16)
    variety = rng.uniform(0.05, 0.4)
    rows = []
    for number in range(passes):
        own = np.arange(0, DENSE, step * np.exp(variety * rng.standard_normal())).astype(int)
        rows.append(number * DENSE + own[:: rng.choice([1, -1]) if route == "both ways" else 1])
    kept = np.concatenate(rows)
    reports = {
        "sounded_share": 0.25 if sounding == "a quarter" else 1,
        "reported": 4 if sounding == "the best four" else None,
        "step_db": rng.choice([0, 1]),
    }
    heard = np.arange(len(kept))
    if sounding == "in bursts":
        heard = heard_rows(len(kept), 10, 8, rng)
    return Site(
        sounding=sounding,
        seen=reported(record["power"].values[kept], reports),
        truth=record["truth"].values[kept],
        passes=kept // DENSE,
        segment=kept // DENSE * route.endswith(("way", "ways")),
        heard=heard,
        size=int(rng.choice([1, 1, 2])),
        horizon=int(rng.integers(1, 7)),
        delay=int(rng.integers(9)),
    )


def gains_db(seed: int, settings: PowerSettings) -> np.ndarray:
    own = site(seed)
    return np.array([own.score_db(row, own.plan(row, settings).beams) for row in own.triggers()])


def risks(seed: int, settings: PowerSettings) -> np.ndarray:
    """For each plan whose status has no doubt of its risk: is it below low_db, and its error."""
    own = site(seed)
    outcomes = []
    for row in own.triggers():
        plan = own.plan(row, settings)
        got_db = own.score_db(row, plan.beams)
        if "expected_db" not in plan.status:
            outcomes.append([got_db < plan.low_db, plan.expected_db - got_db])
    return np.array(outcomes).reshape(-1, 2)


def main() -> None:
    for seed in range(SITES):  # before the fork, so that the processes share them
        site(seed)
    with single_thread, multiprocessing.get_context("fork").Pool() as pool:

        def run(settings: Sequence[Any]) -> list[np.ndarray]:
            return pool.starmap(gains_db, enumerate(settings), 1)

        start: Any = START
        losses_db = -np.array([gains.mean() for gains in run([PowerSettings(**start)] * SITES)])
        best = perturbed(PowerSettings(), START, run, losses_db)
        print({name: float(f"{getattr(best, name):.2g}") for name in START}, flush=True)
        some = [(seed, best) for seed in range(0, SITES, 5)]
        below, error_db = np.vstack(pool.starmap(risks, some, 1)).mean(axis=0)
        print(f"{below:.0%} below low_db, and expected_db too high by {error_db:.2f} dB")


if __name__ == "__main__":
    main()
