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

SHARPNESS = 6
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
    """(settings, beams, antennas): near the dominant direction, then tilted to weak channels."""
    rows, chance = forecast.channels, forecast.chance
    if objective == "best" and size > 1:
        likely = rows[np.argsort(-chance.sum(axis=0))[: max(size, len(rows) // 2)]]
        clusters = cluster_beams(likely, size, np.random.default_rng(0))
        return np.repeat(clusters.T[None], len(chance), axis=0)
    adjoint, weights = rows.conj(), chance
    beam = adjoint[chance[0].argmax()]
    for turn in range(3):
        received = beam.dot(rows.T) + 1e-9
        if turn:
            amplitude = np.abs(received)
            tilt = amplitude / amplitude.max(axis=1, keepdims=True) + 0.2
            weights = chance**0.7 / (amplitude * np.sqrt(tilt))
        beam = (received * weights).dot(adjoint)
    beam /= np.sqrt(np.vecdot(beam, beam).real)[:, None] + 1e-100
    if size == 1:
        return beam[:, None]
    neglected = (-chance / tilt**4).argsort(axis=1)[
        :, [3 * at % len(rows) for at in range(size - 1)]
    ]
    return np.concatenate([beam[:, None], 0.15 * adjoint[neglected]], axis=1)


def _without_outliers(forecast: Forecast, criterion: Criterion, size: int, count: int) -> Forecast:
    """Give up the channels that the dominant directions of the likely ones serve worst."""
    likely = forecast.channels * np.sqrt(forecast.chance.sum(axis=0))[:, None]
    gains = landscape_of(forecast, criterion).problem.gains(dominant_directions(likely, size))
    spared = np.ones(len(gains))
    spared[np.argsort(gains)[:count]] = 1e-12
    return replace(forecast, cover=forecast.cover * spared)


def best_beams(forecast: Forecast, criterion: Criterion, size: int, steps: int) -> list[np.ndarray]:
    """For each weighting of the forecast, allowed beams (antennas, size) of power one."""
    if count := criterion.given_up(len(forecast.channels)):
        forecast = _without_outliers(forecast, criterion, size, count)
    landscape, limits = landscape_of(forecast, criterion), criterion.limits
    if limits is None:
        points = _start(forecast, min(size, FREE_RANK), "sum")
    else:
        points = _start(forecast, size, criterion.objective)
        if criterion.objective == "sum":
            points[:, 1:] += points[:, :1]
        points, steps = limits.unconstrained(points), 3 * steps
    points = landscape.rise(points, SHARPNESS, steps, flat=FLAT if limits is None else 0.0)
    if limits is None:
        return [spread_power(each.T, size) for each in points]
    beams = limits.apply(points)[0]
    if limits.bits and len(beams) == 1:
        beams = discrete.quantise(landscape, limits, beams, (SHARPNESS,), 20)[:1]
    return [each.T for each in (limits.project(beams) if limits.bits else beams)]
