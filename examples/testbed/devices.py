"""A planner for each device, kept in step with the log."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

import beambook
from log import Log, LoggedEstimate
from protocol import Estimate, PlanRequest, Refusal, Reply, Request


@dataclass(frozen=True)
class Options:
    """Of every device's planner."""

    size: int = 1
    horizon_s: float = 0.1
    delay_s: float = 0.0
    capacity: int = 10_000
    constraint: Literal["total", "per_antenna", "phase_only"] = "total"

    def new_planner(self) -> beambook.Planner:
        return beambook.Planner(
            self.size,
            horizon_s=self.horizon_s,
            delay_s=self.delay_s,
            capacity=self.capacity,
            constraint=self.constraint,
            conjugate=True,
        )


class Limits(NamedTuple):
    """They apply to new devices. One that is in the log is always served."""

    devices: int
    antennas: int


class Devices:
    def __init__(self, log: Log, options: Options, limits: Limits) -> None:
        self._log = log
        self._options = options
        self._limits = limits
        self._names = set(log.devices())
        self._planners = {name: self._replayed(name) for name in self._names}

    def __len__(self) -> int:
        return len(self._names)

    def answer(self, request: Request) -> Reply:
        if isinstance(request, Estimate):
            return self._add(request)
        return self._plan(request)

    def _add(self, estimate: Estimate) -> Reply:
        if self._log.holds(estimate):
            return {"ok": True, "duplicate": True, "warnings": []}
        if estimate.device in self._names:
            planner = self._planner_of(estimate.device)
        else:
            self._check_limits(estimate)
            planner = self._options.new_planner()

        with warnings.catch_warnings(record=True) as heard, self._log.transaction():
            warnings.simplefilter("always", beambook.BeambookWarning)
            self._log.add_estimate(estimate)
            # A planner cannot take an estimate back. It is set aside until the commit, so that
            # after a failure the next request replays the log.
            self._planners.pop(estimate.device, None)
            try:
                planner.append(_channel(estimate), estimate.time, estimate.segment)
            except beambook.InputError:
                if estimate.device in self._names:
                    self._planners[estimate.device] = planner  # a refusal leaves it unchanged
                raise
        self._names.add(estimate.device)
        self._planners[estimate.device] = planner
        return {"ok": True, "duplicate": False, "warnings": _texts(heard)}

    def _plan(self, request: PlanRequest) -> Reply:
        if request.device not in self._names:
            raise Refusal(f"there is no estimate of the device {request.device!r} yet")
        planner = self._planner_of(request.device)
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always", beambook.BeambookWarning)
            plan = planner.plan(now=request.now)
            risk = _risk(plan) if request.risk else {}
        beams = [
            {"amplitude": np.abs(beam).tolist(), "phase": np.angle(beam).tolist()}
            for beam in plan.codebook.T
        ]
        reply = {
            "ok": True,
            "beams": beams,
            "fallback": plan.fallback,
            **risk,
            "warnings": _texts(heard),
        }
        self._log.add_plan(request, reply)
        return reply

    def _check_limits(self, first: Estimate) -> None:
        if len(self._names) >= self._limits.devices:
            raise Refusal(f"the server has reached its limit of {self._limits.devices} devices")
        antennas = len(first.amplitude)
        if antennas > self._limits.antennas:
            raise Refusal(f"{antennas} antennas are above the limit of {self._limits.antennas}")

    def _planner_of(self, device: str) -> beambook.Planner:
        if device not in self._planners:
            self._planners[device] = self._replayed(device)
        return self._planners[device]

    def _replayed(self, device: str) -> beambook.Planner:
        planner = self._options.new_planner()
        estimates = self._log.newest_estimates(device, self._options.capacity)
        with warnings.catch_warnings(action="ignore", category=beambook.BeambookWarning):
            for batch in _batches(estimates):
                planner.extend(
                    [_channel(each) for each in batch],
                    time=[each.time for each in batch],
                    segment=[each.segment for each in batch],
                )
        return planner


def _batches(estimates: list[LoggedEstimate]) -> Iterator[list[LoggedEstimate]]:
    """A repeated time goes alone, since `extend` would spread it out and `append` did not."""
    batch: list[LoggedEstimate] = []
    previous_time = -math.inf
    for estimate in estimates:
        if estimate.time > previous_time:
            batch.append(estimate)
        else:
            if batch:
                yield batch
            yield [estimate]
            batch = []
        previous_time = estimate.time
    if batch:
        yield batch


def _channel(estimate: Estimate | LoggedEstimate) -> np.ndarray:
    return np.asarray(estimate.amplitude) * np.exp(1j * np.asarray(estimate.phase))


def _risk(plan: beambook.Plan) -> Reply:
    return {
        "expected_db": _finite_or_none(plan.expected_db),
        "low_db": _finite_or_none(plan.low_db),
        "status": plan.status,
    }


def _finite_or_none(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _texts(heard: list[warnings.WarningMessage]) -> list[str]:
    return [str(each.message) for each in heard if each.category is beambook.BeambookWarning]
