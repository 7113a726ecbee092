"""Whether a window lies where the device is always silent, as in a dead zone or between bursts.

Hypotheses must be known in the window. If the passes that fit best never were, the hypotheses are
passes that fit less, or they leave out a part of the window. Either makes a plan too hopeful.
"""

import numpy as np

from beambook.planner.hypotheses import best_passes
from beambook.planner.moment import Moment
from beambook.planner.search import at_peaks, likeness_to_newest

CLOSE_TO_BEST = 1.5  # times the least bracket in (6), for a pass to be among those that fit best


def is_unheard(moment: Moment) -> bool:
    """Whether, at some lead, the device was silent on all the passes that fit best."""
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
