"""The beams that do best, in expectation, under a forecast."""

from dataclasses import replace

import numpy as np

from beambook.codebook.baselines import cluster_beams
from beambook.codebook.engines.ascent import SETTLED, Landscape, Merit
from beambook.codebook.hardware import discrete
from beambook.codebook.hardware.criterion import Criterion
from beambook.codebook.linalg import dominant_directions
from beambook.codebook.problem import Problem, spread_power
from beambook.kernels import kernel
from beambook.planner.forecast import FLOOR, Forecast

SHARPNESS = 36  # of the soft minimum along a future
STEPS = 100  # of the ascent, at most
FLAT = 0.1  # a relative gradient at which the expected gain is within about 0.01 dB of its peak
FREE_RANK = 3  # beams that share their power freely gain nothing from more directions than this


def landscape_of(forecast: Forecast, criterion: Criterion) -> Landscape:
    need = np.ones(len(forecast.norms))
    if not criterion.normalise:
        need = np.clip(np.median(forecast.norms) / forecast.norms, 1e-6, 1e6) ** 2
    merit = Merit(forecast.cover, forecast.weight, FLOOR)
    return Landscape(Problem(forecast.channels, need), criterion.limits, criterion.objective, merit)


def _start(forecast: Forecast, size: int, objective: str) -> np.ndarray:
    """(beams, antennas): near the dominant direction, then tilted to weak channels."""
    entries, chance = forecast.channels, forecast.chance
    if objective == "best" and size > 1:
        likely = entries[np.argsort(-chance)[: max(size, len(entries) // 2)]]
        return cluster_beams(likely.astype(complex), size, np.random.default_rng(0)).T
    beams = np.empty((size, entries.shape[2]), complex)
    kernel("start")(entries, *entries.shape, chance, size, beams)
    return beams


def _without_outliers(forecast: Forecast, criterion: Criterion, size: int) -> Forecast:
    """In each future, give up the channels that the dominant directions of all serve worst."""
    likely = forecast.channels * np.sqrt(forecast.chance)[:, None, None]
    likely = likely.reshape(-1, likely.shape[2])
    gains = landscape_of(forecast, criterion).problem.gains(dominant_directions(likely, size))
    order, cover = np.argsort(gains), forecast.cover.copy()
    counts = [[criterion.given_up(int(count))] for count in cover.sum(axis=1)]
    cover[:, order] *= cover[:, order].cumsum(axis=1) > counts
    return replace(forecast, cover=cover)


def best_beams(forecast: Forecast, criterion: Criterion, size: int) -> np.ndarray:
    """Allowed beams (antennas, size) of power one."""
    if criterion.outliers:
        forecast = _without_outliers(forecast, criterion, size)
    landscape, limits = landscape_of(forecast, criterion), criterion.limits
    if limits is None:
        start = _start(forecast, min(size, FREE_RANK), "sum")
        return spread_power(
            landscape.rise(start[None], SHARPNESS, STEPS, SETTLED / SHARPNESS, FLAT)[0].T, size
        )
    start = _start(forecast, size, criterion.objective)
    if criterion.objective == "sum":
        start[1:] += start[:1]
    stages = ((SHARPNESS // 3, STEPS // 2, 1), (SHARPNESS, STEPS // 4, 1))
    beams = landscape.evaluate(landscape.climb(limits.unconstrained(start[None]), stages), 1).beams
    if limits.bits:
        beams = limits.project(discrete.quantise(landscape, limits, beams, (SHARPNESS,), 20))
    return beams[0].T
