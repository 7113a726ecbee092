"""The baselines, the paper's method, the planner and the clairvoyant, for one device."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from beambook import checks
from beambook.codebook.api import design
from beambook.codebook.baselines import BASELINES, baseline
from beambook.codebook.problem import Design
from beambook.planner.live import Planner
from beambook.replay.methods.kept import kept_plan
from beambook.replay.trigger import Trigger


def _baseline(name: str, trigger: Trigger) -> np.ndarray:
    channels = trigger.estimate if name == "mrt" else trigger.neighborhood
    known: dict[str, Any] = {
        "estimate": trigger.estimate,
        "shapes": trigger.shapes,
        "seed": trigger.seed,
    }
    return baseline(name, channels, trigger.size, ebf_normalise=True, **known, **trigger.options)


mrt, ebf, cluster, dft = (partial(_baseline, name) for name in BASELINES)


def paper(trigger: Trigger) -> Design:
    return design(trigger.neighborhood, trigger.size, seed=trigger.seed, **trigger.options)


def planner(trigger: Trigger) -> Design:
    return kept_plan(Planner, trigger, trigger.size, trigger.options)


def tone(trigger: Trigger) -> Design:
    """The planner, knowing only the middle subcarrier at the device's first antenna."""
    band = trigger.history.reshape(-1, *checks.layout_of(trigger.history))
    return planner(replace(trigger, history=band[:, band.shape[1] // 2, 0]))


def clairvoyant(trigger: Trigger) -> Design:
    """The ceiling. The walk gives this function alone the true window as its history."""
    options = {**trigger.options, "outliers": 0.0}
    return design(trigger.history, trigger.size, seed=trigger.seed, **options)
