"""Methods that choose among the beams of a fixed codebook, from their powers."""

import numpy as np

from beambook.powers.live import BeamPlan, BeamPlanner
from beambook.powers.selection import Selection, max_min
from beambook.record.sweeps import amplitudes, is_heard
from beambook.replay.methods.kept import kept_plan
from beambook.replay.trigger import Trigger

TREND = 8  # the latest sweeps that `linear` fits, as many as the planner does


def _latest(trigger: Trigger) -> np.ndarray:
    """The rows of this pass that have any power; or else the last row that has."""
    (heard,) = is_heard(trigger.history).nonzero()
    own = heard[trigger.segment[heard] == trigger.segment[-1]]
    return own if len(own) else heard[-1:] if len(heard) else np.zeros(1, int)


def _ranked(trigger: Trigger) -> np.ndarray:
    return np.argsort(-amplitudes(trigger.history[_latest(trigger)[-1:]])[0], kind="stable")


def _clock(trigger: Trigger) -> np.ndarray:
    """In snapshots from now."""
    ticks = np.arange(len(trigger.history)) if trigger.time is None else trigger.time
    return (ticks - ticks[-1]) / trigger.interval


def hold(trigger: Trigger) -> np.ndarray:
    """The best beams of the newest sweep."""
    return _ranked(trigger)[: trigger.size]


def linear(trigger: Trigger) -> np.ndarray:
    """Fit a line to the index of the best beam, and spread the beams along it over the window."""
    rows = _latest(trigger)[-TREND:]
    times, best = _clock(trigger)[rows], amplitudes(trigger.history[rows]).argmax(axis=1)
    times, middle = times - times.mean(), times.mean()
    slope = times @ best / (times @ times) if times.any() else 0
    leads = (
        trigger.delay + 1 / 2 + trigger.horizon * (np.arange(trigger.size) + 1 / 2) / trigger.size
    )
    free = _ranked(trigger).tolist()  # so that of two beams that are as near, the stronger is taken
    aims = best.mean() + slope * (leads - middle)
    return np.array([free.pop(np.abs(free - aim).round(3).argmin()) for aim in aims])


def markov(trigger: Trigger) -> np.ndarray:
    """The beams that were most often best in the window after the present best beam."""
    ranked, heard = _ranked(trigger), is_heard(trigger.history)
    best, clock = amplitudes(trigger.history).argmax(axis=1), np.maximum.accumulate(_clock(trigger))
    (before,) = (heard & (best == ranked[0])).nonzero()
    leads = trigger.delay + 1 + np.arange(trigger.horizon)
    moments = clock[before, None] + leads
    after = clock.searchsorted(moments - 1 / 2).clip(max=len(best) - 1)
    known = heard[after] & (np.abs(clock[after] - moments) <= 1 / 2)
    known &= trigger.segment[after] == trigger.segment[before, None]
    counts = np.bincount(best[after[known]], minlength=len(ranked))
    return ranked[np.argsort(-counts[ranked], kind="stable")[: trigger.size]]


def _max_min(powers: np.ndarray, size: int) -> Selection:
    return max_min(amplitudes(powers) ** 2, size, np.ones(powers.shape[1], bool))


def paper(trigger: Trigger) -> Selection:
    return _max_min(trigger.neighborhood, trigger.size)


def planner(trigger: Trigger) -> BeamPlan:
    return kept_plan(BeamPlanner, trigger, trigger.size, {})


def clairvoyant(trigger: Trigger) -> Selection:
    """The walk gives this function alone the true window as its history."""
    return _max_min(trigger.history, trigger.size)
