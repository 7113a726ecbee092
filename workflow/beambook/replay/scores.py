"""What a method's answer is worth: to one device, to several, or among fixed beams."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from beambook import checks
from beambook.codebook import multiuser
from beambook.codebook.hardware.criterion import Criterion
from beambook.codebook.problem import gains
from beambook.errors import InputError
from beambook.norms import row_norms
from beambook.record.sweeps import amplitudes, is_heard, require_beams
from beambook.replay import link
from beambook.replay.methods.blind import SpaceTimeCode, Sweep
from beambook.replay.methods.multiuser import Turns
from beambook.replay.names import BLIND, FOR_ONE, FOR_POWERS, FOR_SEVERAL, USUAL

SLACK = 1e-6  # of the power, for rounding in single precision


class Score(Protocol):
    quantity: str  # its name
    whom: str  # what it is for
    columns: Mapping[str, str]  # the names of what a call gives, and their units
    methods: Mapping[str, str]  # the built-in ones
    usual: Sequence[str]  # ... and those that are replayed by default
    options: Mapping[str, Any]  # the problem, as methods are told it
    power: float

    def argument(self, each: tuple[Any, ...]) -> Any:
        """What a method gets, from the trigger or the record of each device."""
        return each[0]

    def perfect(self, channels: np.ndarray) -> float:
        """The usual score with exact knowledge of such channels, and nothing to disturb."""

    def __call__(self, answer: Any, windows: Sequence[np.ndarray]) -> Sequence[float]:
        """The `columns`, on the true rows of each device."""


class WorstGain(Score):
    """`device` has the `LinkOptions`."""

    def __init__(
        self, antennas: int, size: int, options: Mapping[str, Any], device: Mapping[str, Any]
    ) -> None:
        self.criterion, self.size = Criterion.of(antennas, **options), size
        self.quantity = "gain" if self.criterion.normalise else "received power"
        self.sensitivity_dbm, self.rectifier = device["sensitivity_dbm"], link.Rectifier.of(device)
        self.whom, self.methods = "one device", FOR_ONE
        self.usual = USUAL if self.sensitivity_dbm is None else (*BLIND, *USUAL)
        self.columns = {"gain_db": "dB", "received_dbm": "dBm"}
        if self.sensitivity_dbm is not None:
            self.columns = self.columns | {"waking_dbm": "dBm", "uses": "1"}
        if self.rectifier:
            self.columns = self.columns | {"harvested_w": "W"}
        self.options, self.power = options, self.criterion.power

    def perfect(self, channels: np.ndarray) -> float:
        gain = self.power * (self.size if self.criterion.objective == "sum" else 1)
        if self.criterion.normalise:
            return gain
        norms = row_norms(channels, "truth", checks.entry_count(channels, self.criterion.combine))
        return gain * float(np.median(norms)) ** 2

    def __call__(self, answer: Any, windows: Sequence[np.ndarray]) -> Sequence[float]:
        (window,) = windows
        criterion = self.criterion
        antennas = window.shape[-1]
        if is_code := isinstance(answer, SpaceTimeCode):  # as M beams that share the energy of L
            beams = np.eye(antennas) * np.sqrt(self.size * self.power / antennas)
        else:
            beams = allowed(codebook_in(answer, antennas, self.size), criterion)
        objective = "sum" if is_code else criterion.objective
        gain = gains(
            window, beams, objective, normalise=criterion.normalise, combine=criterion.combine
        ).min()

        powers = link.received(window, beams, criterion.combine)
        if is_code:  # it is sent in L turns, each with the power of one beam
            powers = powers.sum(axis=2, keepdims=True).repeat(self.size, axis=2) / self.size
        received_w = (powers.sum(axis=2) if objective == "sum" else powers.max(axis=2)).min()
        found = checks.decibels([gain, 1e3 * received_w]).tolist()
        if self.sensitivity_dbm is not None:
            found += self._waking(answer, window, powers, objective, self.sensitivity_dbm)
        if self.rectifier:  # the beams take turns
            found.append(self.rectifier(powers.mean(axis=1)).mean())
        return found

    def _waking(
        self, answer: Any, window: np.ndarray, powers: np.ndarray, objective: str, level_dbm: float
    ) -> list[float]:
        """The columns waking_dbm and uses."""
        threshold_w = self.rectifier.threshold_w if self.rectifier else 0
        waking_w = link.waking_w(powers, objective, threshold_w / link.watts(level_dbm))

        cycle = powers[0]
        if isinstance(answer, Sweep):
            cycle = link.received(window[:1], answer.cycle, self.criterion.combine)[0]
        cycle = cycle * (cycle.mean(axis=0) >= threshold_w)
        uses = link.channel_uses(cycle, self.size, objective, level_dbm)
        if isinstance(answer, SpaceTimeCode) and not np.isnan(uses):
            uses = window.shape[-1]  # it is decoded only as a whole
        return [float(checks.decibels(1e3 * waking_w)), uses]


class WorstSinr(Score):
    def __init__(self, devices: int, snr_db: Any, combine: str) -> None:
        self.snr, self.quantity = multiuser.linear_snr(snr_db, devices), "SINR"
        self.whom, self.columns = "several devices", {"gain_db": "dB"}
        self.methods, self.usual = FOR_SEVERAL, tuple(FOR_SEVERAL)
        self.options, self.power = {"snr_db": snr_db, "combine": combine}, 1.0

    def argument(self, each: tuple[Any, ...]) -> tuple[Any, ...]:
        return each

    def perfect(self, channels: np.ndarray) -> float:
        return float(1 / (1 / self.snr).sum())

    def __call__(self, answer: Any, windows: Sequence[np.ndarray]) -> Sequence[float]:
        beams = codebook_in(answer, windows[0].shape[-1], len(windows))
        if isinstance(answer, Turns):  # as the SINR that gives the same rate all the time
            own = [
                gains(h, f, combine=self.options["combine"]).min()
                for h, f in zip(windows, beams.T, strict=True)
            ]
            return [float(checks.decibels(np.expm1(np.log1p((self.snr * own).min()) / len(own))))]
        if (power := np.vdot(beams, beams).real) > 1 + SLACK:
            raise InputError(f"its beams have power {power:.6g} in all, above the limit of 1")
        return [float(checks.decibels(multiuser.sinr(windows, beams, **self.options).min()))]


class WorstRelativeGain(Score):
    """The best chosen beam against the best of all. Unmeasured powers count as estimated."""

    def __init__(self, beams: int, size: int) -> None:
        require_beams(size, np.ones(beams, bool))
        self.size, self.quantity, self.whom = size, "relative gain", "beam powers"
        self.columns = {"gain_db": "dB", "is_best": "1", "is_within_1_db": "1"}
        self.methods, self.usual, self.options, self.power = FOR_POWERS, tuple(FOR_POWERS), {}, 1.0

    def perfect(self, channels: np.ndarray) -> float:
        return 1.0

    def __call__(self, answer: Any, windows: Sequence[np.ndarray]) -> Sequence[float]:
        (window,), beams = windows, np.atleast_1d(getattr(answer, "beams", answer))
        count = window.shape[1]
        if beams.dtype.kind not in "iu" or beams.shape != (self.size,):
            raise InputError(f"its result must be the columns of {self.size} beams, not {answer!r}")
        if not 0 <= beams.min() <= beams.max() < count:
            raise InputError(f"its beams {beams.tolist()} are not all from 0 to {count - 1}")
        gains_db = checks.decibels(amplitudes(window[is_heard(window)])[:, beams].max(axis=1) ** 2)
        return [gains_db.min(), (gains_db >= 0).mean(), (gains_db >= -1 - SLACK).mean()]


def codebook_in(answer: Any, antennas: int, size: int) -> np.ndarray:
    beams = checks.numeric(getattr(answer, "codebook", answer), "its result")
    beams = beams[:, None] if beams.shape == (antennas,) and size == 1 else beams
    if beams.shape != (antennas, size):
        raise InputError(
            f"its result has shape {beams.shape}, not ({antennas} antennas, {size} beams)"
        )
    if not np.isfinite(beams).all():
        raise InputError("its result holds NaN or infinite values")
    return beams


def allowed(beams: np.ndarray, criterion: Criterion) -> np.ndarray:
    """A beam that the hardware cannot send becomes the nearest that it can."""
    unit = beams.T.conj().astype(complex) / np.sqrt(criterion.power)
    power = np.vecdot(unit, unit).real
    if power.max() > 1 + SLACK:
        raise InputError(
            f"beam {power.argmax()} has power {power.max() * criterion.power:.6g}, above the limit "
            f"of {criterion.power:g}"
        )
    if (limits := criterion.limits) is None:
        return beams
    nearest = limits.project(unit) * np.sqrt(power)[:, None]
    if limits.exact and not limits.is_total:
        fits = np.isclose(nearest, unit, atol=SLACK).all(axis=1)
    else:
        fits = (limits.norms(unit) <= limits.radius * (1 + SLACK)).all(axis=1)
    return np.where(fits, beams, nearest.T.conj() * np.sqrt(criterion.power))
