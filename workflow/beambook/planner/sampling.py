"""Signs that the estimates are no fair sample of the channel, so that backtests on them mislead."""

import numpy as np

from beambook.planner.hypotheses import best_passes
from beambook.planner.moment import Moment
from beambook.planner.past import UNSETTLED
from beambook.planner.search import at_peaks, likeness_to_newest
from beambook.planner.task import NOTABLE, Task
from beambook.record.timeline import GAP_FACTOR, RECENT

CLOSE_TO_BEST = 1.5  # times the least bracket in (6), for a pass to be among those that fit best
HALFWAY = 1 / 4  # of the loss over a tick, since a small loss grows with the square of the time


def is_coarse(moment: Moment, task: Task) -> bool:
    """Whether much of a window is unlike any of the ticks at which it is sampled.

    What comes before the first tick counts by its share of the window.
    """
    end = max(moment.end - UNSETTLED, 1)
    rows = np.arange(max(0, end - RECENT), end)
    kept = task.kept_by_holding(moment.past, rows).mean()
    return bool((1 - kept) * max(1 / moment.horizon, HALFWAY) > NOTABLE)


def repeats_itself(moment: Moment) -> bool:
    """Whether most probes are copies of the row before, as if a radio were polled too often."""
    rows = moment.probes.rows[moment.probes.rows > 0]
    is_copy = (moment.past.unit.take(rows) == moment.past.unit.take(rows - 1)).all(axis=(1, 2))
    return bool(2 * is_copy.sum() > len(is_copy))


def stands_in_silence(moment: Moment) -> bool:
    """Whether a pause is under way, and the device stood still in the last one.

    It did if the rows around that pause are as close as rows two steps apart usually are.
    """
    past = moment.past
    rows = np.arange(max(1, moment.end - RECENT), moment.end)
    is_pause = past.clock[rows] - past.clock[rows - 1] > GAP_FACTOR * moment.tick
    pauses = rows[is_pause & (past.stretch[rows] == past.stretch[rows - 1])]
    if len(pauses) == 0:
        return False
    is_under_way = moment.age_s > moment.tick or pauses[-1] == moment.end - 1
    usual = np.median(past.columns["second_last"][rows])
    return bool(is_under_way and past.columns["last"][pauses[-1]] >= usual)


def is_unheard(moment: Moment) -> bool:
    """Whether, at some lead, the device was silent on all the passes that fit best.

    Hypotheses must be known in the window. They are then passes that fit less, or they leave out a
    part of the window. Either makes a plan too hopeful.
    """
    anchors = at_peaks(moment, likeness_to_newest(moment, by_magnitude=False))
    at_the_probe = moment.probes.times[:1]
    best = best_passes(moment, anchors, by_magnitude=False, known_at=at_the_probe)
    if len(best.cost) == 0:
        return False
    passes = best.passes.subset(best.cost <= CLOSE_TO_BEST * best.cost[0])

    clock = passes.moment[:, None] + np.outer(passes.pace, moment.leads * moment.tick)
    is_in_history = (moment.past.clock[0] <= clock) & (clock <= moment.now)
    is_known = moment.rows_on(passes, moment.leads) >= 0
    return bool((is_in_history.any(axis=0) & ~is_known.any(axis=0)).any())
