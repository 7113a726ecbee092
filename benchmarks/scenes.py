"""A broad draw of sites from the room model, on which the planner is fitted and ablated."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import beambook

WAVELENGTH_M = 0.125
ROUTES = ("loop", "warehouse", "loop", "sweep", "loop", "warehouse", "new ground")
CONDITIONS = (
    "clean",
    "delay",
    "noise",
    "drift",
    "reboot",
    "junk",
    "sleep",
    "random phase",
    "band",
    "silence",
)


@dataclass(frozen=True)
class Site:
    """`settings` are for `simulate`, and `window` for `evaluate`."""

    route: str
    condition: str
    mount: str
    antennas: int  # roughly
    settings: dict[str, Any]
    window: dict[str, Any]

    def record(self) -> Any:
        return beambook.simulate(**self.settings)


def between(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _array(rng: np.random.Generator, mount: str, antennas: float) -> dict[str, Any]:
    """Half a wavelength apart on a wall, or spread over the ceiling."""
    columns = max(2, round((2 * antennas) ** 0.5))
    rows = max(2, round(antennas / columns))
    if mount == "ceiling":
        spacing_m = rng.uniform(2, 4.5) / columns
        place = {"surface": "ceiling", "centre_m": [5, 4.5, 3.5]}
    else:
        spacing_m, place = WAVELENGTH_M / 2, {"centre_m": [rng.uniform(4, 6), 0, 1.2]}
    size = {"width_m": columns * spacing_m, "height_m": rows * spacing_m}
    return place | size | {"spacing_wavelengths": spacing_m / WAVELENGTH_M}


def _route(rng: np.random.Generator, route: str, step_m: float) -> dict[str, Any]:
    if route == "loop":
        radius, laps = rng.uniform(0.8, 1.7), int(rng.integers(4, 9))
        lap = min(600, round(2 * np.pi * radius / step_m))
        shape = {"radius_m": lap * step_m / (2 * np.pi), "laps": laps, "snapshots": laps * lap}
        return {"scenario": "circle", **shape}
    if route == "warehouse":
        snapshots = int(np.clip(120 / step_m, 1500, 5000))
        return {"scenario": "warehouse", "interval_s": step_m, "snapshots": snapshots}
    # A sweep covers a square in lanes that lie close, and new ground in lanes far apart.
    side, legs = (1.5, int(rng.integers(15, 40))) if route == "sweep" else (3.5, 8)
    area = {"trajectory.x_m": [3.2, 3.2 + side], "trajectory.y_m": [3, 3 + side]}
    snapshots = round(legs * side / step_m)
    return {"scenario": "zigzag", "legs": legs, "laps": 1, "snapshots": snapshots, **area}


def _silence(rng: np.random.Generator) -> tuple[dict[str, Any], dict[str, Any]]:
    """Triggers some time after a burst. To the planner, the estimate's age is a delay."""
    burst = round(between(rng, 10, 50))
    sleep = round(between(rng, 10, 50))
    age = int(rng.integers(sleep))
    return {"burst": burst, "sleep": sleep}, {"delay": age, "horizon": 3, "warm_up": 0.5}


def site(seed: int) -> Site:
    """Routes and conditions take turns. All else is drawn, uniformly on a log scale."""
    rng = np.random.default_rng(seed)
    route, condition = ROUTES[seed % len(ROUTES)], CONDITIONS[seed % len(CONDITIONS)]
    mount = str(rng.choice(["wall", "wall", "blocked", "ceiling"]))
    step = between(rng, 0.1, 1)  # in wavelengths
    antennas = between(rng, 8, 64 if condition == "band" else 1000)
    horizon = int(np.clip(between(rng, 1, 8) / step, 2, 20))
    changes: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
        "delay": ({}, {"delay": int(rng.integers(5, 41)), "horizon": min(horizon, 4)}),
        "noise": ({"snr_db": rng.uniform(-10, 10)}, {}),
        "drift": ({"drift_rad": between(rng, 0.01, 0.06)}, {}),
        "reboot": ({"reboot_at": 0.72}, {}),
        "junk": ({"junk_share": between(rng, 0.02, 0.1)}, {}),
        "sleep": ({"sleep": 20}, {"delay": int(rng.integers(13)), "horizon": 4, "warm_up": 0.5}),
        "random phase": ({"random_phase": True, "snr_db": rng.uniform(10, 25)}, {}),
        "band": ({"subcarriers": 4, "bandwidth_hz": between(rng, 2e7, 2e8)}, {}),
        "silence": _silence(rng),
    }
    site_settings, window = changes.get(condition, ({}, {}))
    settings = (
        _route(rng, route, step * WAVELENGTH_M)
        | site_settings
        | {
            "seed": seed,
            "sway_m": between(rng, 0.01, 0.3),
            "line_of_sight": mount != "blocked",
            "main": _array(rng, mount, antennas),
        }
    )
    size = int(rng.choice([1, 2, 2]))
    return Site(
        route,
        condition,
        mount,
        round(antennas),
        settings,
        {"size": size, "horizon": horizon} | window,
    )
