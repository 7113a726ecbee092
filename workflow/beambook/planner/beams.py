"""The beams that do best, in expectation, under a forecast."""

from dataclasses import replace

import numpy as np

from beambook.codebook.baselines import cluster_beams
from beambook.codebook.engines.ascent import Landscape
from beambook.codebook.hardware import discrete
from beambook.codebook.hardware.criterion import Criterion
from beambook.codebook.linalg import dominant_directions
from beambook.codebook.problem import Problem, spread_power
from beambook.planner.forecast import Forecast
from beambook.planner.past import unit

SHARPNESS = 36  # of the soft minimum along a future
STEPS = 50  # of the ascent, at most
FLAT = 0.1  # a relative gradient at which the expected gain is within about 0.01 dB of its peak
FREE_RANK = 3  # beams that share their power freely gain nothing from more directions than this


def landscape_of(forecast: Forecast, criterion: Criterion) -> Landscape:
    need = np.ones(len(forecast.norms))
    if not criterion.normalise:
        need = np.clip(np.median(forecast.norms) / forecast.norms, 1e-6, 1e6) ** 2
    return Landscape(
        Problem(forecast.channels, need), criterion.limits, criterion.objective, forecast.merit
    )


def _start(forecast: Forecast, size: int, objective: str) -> np.ndarray:
    """(beams, antennas): near the dominant direction, then tilted to weak channels."""
    rows, chance = forecast.channels, forecast.chance
    if objective == "best" and size > 1:
        likely = rows[np.argsort(-chance)[: max(size, len(rows) // 2)]]
        return cluster_beams(likely, size, np.random.default_rng(0)).T
    weights, beam = chance, rows[chance.argmax()].conj()
    for turn in range(3):
        received = rows.dot(beam) + 1e-9
        if turn:
            amplitude = np.abs(received)
            tilt = amplitude / amplitude.max() + 0.2
            weights = chance**0.7 / (amplitude * np.sqrt(tilt))
        beam = (received * weights).conj().astype(rows.dtype).dot(rows).conj()
    neglected = (-chance / tilt**4).argsort()[[3 * at % len(rows) for at in range(size - 1)]]
    return np.vstack([unit(beam), 0.15 * rows[neglected].conj()], dtype=complex)


def _without_outliers(forecast: Forecast, criterion: Criterion, size: int) -> Forecast:
    """In each future, give up the channels that the dominant directions of all serve worst."""
    likely = forecast.channels * np.sqrt(forecast.chance)[:, None]
    gains = landscape_of(forecast, criterion).problem.gains(dominant_directions(likely, size))
    order, cover = np.argsort(gains), forecast.cover.copy()
    counts = [[criterion.given_up(int(count))] for count in cover.sum(axis=1)]
    cover[:, order] *= cover[:, order].cumsum(axis=1) > counts
    return replace(forecast, cover=cover)


def best_beams(forecast: Forecast, criterion: Criterion, size: int) -> np.ndarray:
    """Allowed beams (antennas, size) of power one."""
    if criterion.limits is not None:  # those searches compare small changes
        forecast = replace(forecast, channels=forecast.channels.astype(complex))
    if criterion.outliers:
        forecast = _without_outliers(forecast, criterion, size)
    landscape, limits = landscape_of(forecast, criterion), criterion.limits
    if limits is None:
        start = _start(forecast, min(size, FREE_RANK), "sum")
        return spread_power(landscape.rise(start[None], SHARPNESS, STEPS, flat=FLAT)[0].T, size)
    start = _start(forecast, size, criterion.objective)
    if criterion.objective == "sum":
        start[1:] += start[:1]
    stages = ((SHARPNESS / 3, STEPS, 1), (SHARPNESS, STEPS // 2, 1))
    beams = limits.apply(landscape.climb(limits.unconstrained(start[None]), stages))[0]
    if limits.bits:
        beams = limits.project(discrete.quantise(landscape, limits, beams, (SHARPNESS,), 20))
    return beams[0].T
