"""What a plan says of itself."""

import math

import numpy as np

from beambook.planner.beams import as_entries
from beambook.planner.futures import Futures, Repeat
from beambook.planner.moment import Moment
from beambook.record.timeline import RECENT

FALLBACKS = {
    None: "planned from like moments in the history",
    "short history": "the history is too short to hold a match; planned from the latest estimates",
    "new place": "the device is on new ground; planned mainly from the latest estimates",
}
PHASES = "the antennas' phases have changed since, as by drift, a reboot or a sidestep"


def fallback_of(moment: Moment, futures: Futures) -> str | None:
    """A history is short if the paper's method, which needs two windows, could find no match."""
    if moment.past.clock[0] > moment.just_before(-2 * moment.reach):
        return "short history"
    return None if futures.repeat else "new place"


def remarks_on(moment: Moment, futures: Futures, max_gap_s: float | None = None) -> list[str]:
    remarks = [FALLBACKS[fallback_of(moment, futures)]]
    if futures.repeat and futures.repeat.offsets is not None:
        remarks.append(PHASES)
    trusted = moment.past.trusted[-RECENT:]
    if junk := len(trusted) - np.count_nonzero(trusted):
        newest = "" if trusted[-1] else ", the newest included"
        remarks.append(f"{junk} of the latest {len(trusted)} estimates look like junk{newest}")
    return remarks + _on_silence(moment, max_gap_s)


def _on_silence(moment: Moment, max_gap_s: float | None) -> list[str]:
    """A `now` on another clock shows here too."""
    age_s = moment.age_s
    if max_gap_s is not None and age_s > max_gap_s:
        return [f"the newest estimate is {age_s:.3g} s old, which is more than max_gap_s"]
    if age_s > moment.now - moment.past.clock[0]:
        return [f"the newest estimate is {age_s:.3g} s old, which is longer than the whole history"]
    return []


def lacking_antennas(moment: Moment) -> list[str]:
    measured = moment.past.measured[moment.end - 1]
    if measured == 1:
        return []
    return [
        f"the newest estimate lacks {math.ceil(100 * (1 - measured))}% of the antennas, which are "
        "NaN or zero; if they still transmit, expected_db and low_db may be too high"
    ]


def likely(moment: Moment, futures: Futures) -> Repeat:
    """The window on the likely passes, or on new ground the latest rows."""
    return futures.repeat or Repeat(moment.fitted.rows[::-1])


def entries_of(moment: Moment, repeat: Repeat) -> tuple[np.ndarray, np.ndarray]:
    """The entries of these rows, as the hardware would see them now, and their norms."""
    past = moment.past
    channels = past.unit.take(repeat.rows).astype(complex)
    if repeat.offsets is not None:
        channels *= repeat.offsets
    return as_entries(channels, past.norm[repeat.rows], past.parts)
