"""The earlier rows through which passes are tried."""

from typing import NamedTuple

import numpy as np

from beambook.planner._passes import peaks
from beambook.planner.moment import Moment


class Likeness(NamedTuple):
    """How like the newest probe some earlier rows are."""

    rows: np.ndarray  # in rising order
    values: np.ndarray


class Anchors(NamedTuple):
    """A pass is at each of these rows when the device is at a probe."""

    rows: np.ndarray
    times: np.ndarray  # of those probes


def largest(values: np.ndarray, count: int) -> np.ndarray:
    return (-values).argsort(kind="stable")[:count]


def likeness_to_newest(moment: Moment, by_magnitude: bool) -> Likeness:
    """Of the rows that are so old that the history goes on from them to the first lead."""
    past = moment.past
    newest = moment.probes.rows[0]
    end = int(past.clock[:newest].searchsorted(moment.just_before(-moment.leads[0])))
    first = max(0, end - moment.settings.searched)
    rows = np.arange(first, end)
    if first > 0 and not by_magnitude:
        rows = np.concatenate([past.memo.old_rows.near(past, newest, first), rows])
    return Likeness(rows, past.likeness(newest, rows, by_magnitude))


def at_newest(moment: Moment, rows: np.ndarray) -> Anchors:
    return Anchors(rows, moment.probes.times[:1].repeat(len(rows)))


def at_peaks(moment: Moment, likeness: Likeness) -> Anchors:
    """The highest local maxima, so that each pass is found once."""
    return at_newest(moment, likeness.rows[peaks(likeness.values, moment.settings.anchors)])


def with_burst_ends(moment: Moment, cosines: Likeness) -> Anchors:
    """The peaks, and as many rows that end a burst, each at the probe that it is closest to.

    A pass that fell silent before it came here has no row like the newest probe.
    """
    past = moment.past
    probes = moment.probes
    anchors = at_peaks(moment, cosines)
    ends = past.before_pauses(cosines.rows, moment.present)
    if len(ends) == 0:
        return anchors
    most = moment.settings.searched // len(probes.rows) + 1  # so they cost no more than the search
    ends = ends[-most:]
    table = np.array([past.likeness(probe, ends) for probe in probes.rows])
    best = largest(table.max(axis=0), moment.settings.anchors)
    rows = np.concatenate([anchors.rows, ends[best]])
    times = np.concatenate([anchors.times, probes.times[table.argmax(axis=0)[best]]])
    return Anchors(rows, times)
