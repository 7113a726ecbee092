"""Whether a record suits the method: is it a trajectory, and does it come back?"""

from dataclasses import dataclass

import numpy as np

from beambook.record.neighborhood import Database
from beambook.record.timeline import step_closeness

PROBES = 200


@dataclass(frozen=True)
class Suitability:
    """All closeness values are medians of equation (1)."""

    consecutive_closeness: float | None
    unrelated_closeness: float | None  # between rows drawn at random
    revisit_closeness: float | None  # of the best match from an earlier pass
    revisit_share: float | None  # of the later half of the rows, that have a good such match
    suitable: bool
    verdict: str


def suitability(channels: np.ndarray, segment: np.ndarray) -> Suitability:
    count, antennas = channels.shape
    steps = np.flatnonzero(np.diff(segment) == 0)
    if len(steps) < 10 or antennas < 2:
        return Suitability(None, None, None, None, False, "too few snapshots or antennas to tell")
    rng, database = np.random.default_rng(0), Database(channels)
    sample = steps[:: -(-len(steps) // 2000)]
    consecutive = float(
        np.median(step_closeness(channels[np.add.outer(sample, [0, 1]).ravel()])[::2])
    )
    unrelated = float(np.median(step_closeness(channels[rng.integers(count, size=2000)])))
    best = []
    for row in np.unique(np.linspace(count // 2, count - 1, PROBES).astype(int)):
        earlier = database.closeness(channels[row])[:row]
        # The device's own trail is no revisit: look only before it was last far from here.
        away = np.flatnonzero(earlier < unrelated + 0.25 * (consecutive - unrelated))
        best.append(earlier[: away[-1] + 1].max() if len(away) else 0.0)
    good = max(
        0.7 * consecutive + 0.3 * unrelated, min(0.9, 1 - (0.1 / count) ** (1 / (antennas - 1)))
    )
    share = float(np.mean(np.array(best) >= good))
    if unrelated > 0.9:
        suitable, verdict = False, "the channel hardly changes, so one matched beam will do"
    elif consecutive - unrelated < 0.1 * (1 - unrelated):
        suitable, verdict = (
            False,
            "consecutive snapshots are hardly more alike than any two: this is no trajectory, or "
            "it is sampled too sparsely",
        )
    elif share < 0.3:
        suitable, verdict = (
            False,
            "the device moves smoothly but seldom comes back, so the past says little "
            "of its future",
        )
    else:
        suitable, verdict = True, "the device moves smoothly and comes back to places it has been"
    return Suitability(consecutive, unrelated, float(np.median(best)), share, suitable, verdict)
