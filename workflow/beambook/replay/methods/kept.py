"""One live planner for all the triggers of a replay."""

import math
from collections.abc import Mapping
from typing import Any

from beambook.checks import MAX_RECORD_ELEMENTS, MAX_SNAPSHOTS
from beambook.replay.trigger import Trigger


def kept_plan(kind: type, trigger: Trigger, size: int, options: Mapping[str, Any]) -> Any:
    """What a new planner of this `kind` would give, from one that has seen the earlier triggers."""
    shape = trigger.history.shape[1:]
    planner = trigger._planners.get((kind, size, shape))
    if planner is None:
        capacity = min(MAX_SNAPSHOTS, MAX_RECORD_ELEMENTS // math.prod(shape))
        planner = kind(size, capacity=capacity, **trigger.window, **options)
        trigger._planners[kind, size, shape] = planner
    for name, value in trigger.window.items():
        setattr(planner, name, value)
    if len(planner) < len(trigger.history):
        new = slice(len(planner), None)
        time = None if trigger.time is None else trigger.time[new]
        planner.extend(trigger.history[new], time, trigger.segment[new])
    return planner.plan()
