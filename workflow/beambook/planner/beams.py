"""The beams that do best, in expectation, under a forecast."""

from dataclasses import replace

import numpy as np

from beambook.codebook import discrete
from beambook.codebook.ascent import Landscape
from beambook.codebook.baselines import cluster_beams
from beambook.codebook.criterion import Criterion
from beambook.codebook.problem import Problem, spread_power
from beambook.planner.forecast import Forecast

SHARPNESS = 6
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
    adjoint, order = rows.conj(), np.argsort(-chance.sum(axis=0))
    if objective == "best" and size > 1:
        likely = rows[order[: max(size, len(order) // 2)]]
        return np.repeat(
            cluster_beams(likely, size, np.random.default_rng(0)).T[None], len(chance), axis=0
        )
    beam = adjoint[order[:1]]
    for turn in range(3):
        received = beam @ rows.T + 1e-9
        gain = np.abs(received) ** 2
        tilt = gain / gain.max(axis=1, keepdims=True) + 0.1 if turn > 0 else 1
        beam = (received * chance / tilt) @ adjoint
        beam /= np.sqrt(np.vecdot(beam, beam).real)[:, None] + 1e-100
    if size == 1:
        return beam[:, None]
    neglected = np.argsort(tilt**2 / (chance + 1e-12), axis=1)[
        :, np.arange(size - 1) * 3 % len(rows)
    ]
    return np.concatenate([beam[:, None], 0.15 * adjoint[neglected]], axis=1)


def best_beams(forecast: Forecast, criterion: Criterion, size: int, steps: int) -> list[np.ndarray]:
    """For each weighting of the forecast, allowed beams (antennas, size) of power one."""
    landscape, limits = landscape_of(forecast, criterion), criterion.limits
    if limits is None:
        points = _start(forecast, min(size, FREE_RANK), "sum")
    else:
        points = _start(forecast, size, criterion.objective)
        if criterion.objective == "sum":
            points[:, 1:] += points[:, :1]
        points, steps = limits.unconstrained(points), 6 * steps
    points = landscape.rise(points, SHARPNESS, steps)
    if count := criterion.given_up(len(forecast.channels)):
        beams = (points if limits is None else limits.apply(points)[0])[0].T
        spared = np.ones(len(forecast.channels))
        spared[np.argsort(criterion.gains(landscape.problem, beams))[:count]] = 1e-9
        forecast = replace(forecast, cover=forecast.cover * spared)
        landscape = landscape_of(forecast, criterion)
        points = landscape.rise(points, SHARPNESS, steps)
    if limits is None:
        return [spread_power(each.T, size) for each in points]
    beams = limits.apply(points)[0]
    if limits.bits and len(beams) == 1:
        beams = discrete.quantise(landscape, limits, beams, (SHARPNESS,), 20)[:1]
    return [each.T for each in (limits.project(beams) if limits.bits else beams)]
