"""From hypotheses to weighted futures: equation (9) of docs/planner.md."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beambook.codebook.linalg import energy
from beambook.planner._passes import peaks
from beambook.planner.blend import blend
from beambook.planner.hypotheses import Hypotheses, hypotheses
from beambook.planner.moment import Moment, Passes
from beambook.planner.search import Likeness, likeness_to_newest

FAINT = 0.02  # lower odds of straying do not repay the time that its many channels cost
PLACES = 3  # earlier ones, in the paper's neighborhood
SHORTEST = 1e-6  # a blend with a lower norm has no direction
FITTING = 1 / 2  # a pass with a lower misfit explains most of the probes' power
LIKELY = 1 / 2  # of the best pass's weight, for another pass to be reported beside it


class Family(NamedTuple):
    """Futures of one kind, each of which is a set of channels."""

    channels: np.ndarray  # (channels, rows, antennas), of norm one
    norms: np.ndarray  # that they are taken to have
    sizes: np.ndarray  # the number of channels in each future, which is never zero
    odds: np.ndarray  # of each future


class Repeat(NamedTuple):
    """The likely earlier passes, which only serve to report on a plan."""

    rows: np.ndarray  # of the history: the window on those passes
    offsets: np.ndarray | None = None  # the antennas' phase factors since then, if they are needed


@dataclass(frozen=True)
class Futures:
    """The channels of all futures, one future after the other."""

    channels: np.ndarray  # (channels, rows, antennas), of norm one
    norms: np.ndarray
    sizes: np.ndarray  # the number of channels in each future
    chance: np.ndarray  # q of each future
    least_misfit: float  # of any hypothesis
    repeat: Repeat | None  # None on new ground

    @classmethod
    def of(
        cls, families: Sequence[Family], least_misfit: float, repeat: Repeat | None
    ) -> "Futures":
        odds = np.concatenate([family.odds for family in families])
        return cls(
            channels=np.concatenate([family.channels for family in families]),
            norms=np.concatenate([family.norms for family in families]),
            sizes=np.concatenate([family.sizes for family in families]),
            chance=odds / odds.sum(),
            least_misfit=least_misfit,
            repeat=repeat,
        )

    @property
    def future(self) -> np.ndarray:
        """The future that each channel belongs to."""
        return np.arange(len(self.sizes)).repeat(self.sizes)

    @property
    def firsts(self) -> np.ndarray:
        """The first channel of each future."""
        return self.sizes.cumsum() - self.sizes


def distinct(rows: np.ndarray) -> np.ndarray:
    """Each row once and in order, without the -1 that stands for none."""
    return np.array(sorted(set(rows.ravel().tolist()) - {-1}), np.int64)


def along_passes(
    ahead: np.ndarray, norms: np.ndarray, is_known: np.ndarray, odds: np.ndarray
) -> Family:
    """A future for each pass, of its channels `ahead` at the leads where it is known."""
    sizes = is_known.sum(axis=1)
    if is_known.all():  # this needs no copy
        return Family(ahead.reshape(-1, *ahead.shape[2:]), norms.ravel(), sizes, odds)
    return Family(ahead[is_known], norms[is_known], sizes[sizes > 0], odds[sizes > 0])


def neighborhood(moment: Moment, cosines: Likeness, odds: float) -> Family:
    """Either way from here and from the closest places, as far as the window reaches."""
    past = moment.past
    newest = moment.probes.rows[:1]
    older = cosines.values[: cosines.rows.searchsorted(newest[0] - 2 * moment.reach)]
    matches = np.concatenate([cosines.rows[peaks(older, PLACES)], newest])
    side = min(moment.reach, moment.settings.leads)
    farthest = min(moment.reach, (moment.now - past.clock[0]) / moment.tick)
    times = np.arange(-side, side + 1) * (farthest / side)
    passes = Passes(past.clock[matches], np.ones(len(matches)), matches)
    rows = past.places(passes, times, moment.present, causal=False)
    rows = distinct(np.concatenate([rows.ravel(), matches]))
    return Family(past.unit.take(rows), past.norm[rows], np.array([len(rows)]), np.array([odds]))


def _blended(moment: Moment, mean: np.ndarray) -> Family:
    lengths = np.sqrt(energy(mean.reshape(len(mean), -1)))
    norms = moment.past.norm[moment.probes.rows[:1]].repeat(len(mean))
    unit = mean * (1 / np.maximum(lengths, SHORTEST))[:, None, None]
    return along_passes(
        unit[None], norms[None], lengths[None] > SHORTEST, np.array([moment.settings.blend])
    )


def _agreement(channels: np.ndarray, weight: np.ndarray) -> float:
    """The mean closeness between two hypotheses that are drawn by their weights."""
    rows = channels.swapaxes(0, 1)  # each row of a band has a phase of its own
    cosines = np.abs(rows.conj() @ rows.swapaxes(1, 2)).sum(axis=0)
    return float(weight @ cosines**2 @ weight)


def _odds_of_straying(moment: Moment, likely: Hypotheses, ahead: np.ndarray) -> float:
    """That the device does what no pass foretells. They rise where passes that fit go apart."""
    settings = moment.settings
    parting = 0.0  # delta in (9)
    if len(likely.weight):
        agreement_now = _agreement(likely.tracks[:, 0], likely.weight)
        parting = max(agreement_now - _agreement(ahead[:, -1], likely.weight), 0)
    least_misfit = likely.least_misfit
    return settings.hedge * least_misfit + settings.parting * (1 - least_misfit) * parting**2


def _repeat(moment: Moment, likely: Hypotheses, rows: np.ndarray) -> Repeat | None:
    """`rows` are those of the hypotheses at the leads."""
    is_earlier = likely.passes.moment < moment.just_before(moment.probes.times[-1])
    weight = likely.weight * (is_earlier & (likely.misfit < FITTING))
    if not weight.any():
        return None
    best = weight.argmax()
    is_reported = (weight >= LIKELY * weight[best]) & ~likely.has_offsets
    if is_reported.any():
        return Repeat(distinct(rows[is_reported]))
    # Each pass has offsets of its own, so the best stands alone.
    return Repeat(distinct(rows[best]), likely.offsets[np.count_nonzero(likely.has_offsets[:best])])


def _levels(moment: Moment, passes: Passes) -> np.ndarray:
    """How many times stronger the channel is at the probes than it was there on each pass."""
    rows = moment.rows_on(passes, moment.probes.times)
    log_norms = np.log(moment.past.norm[np.vstack([moment.probes.rows, rows])])
    weights = (rows >= 0) * moment.probes.weights
    return np.exp(np.vecdot(weights, log_norms[0] - log_norms[1:]) / (weights.sum(axis=1) + 1e-30))


def futures_at(moment: Moment, with_levels: bool = False) -> Futures:
    """The blend, the likeliest hypotheses, and the paper's neighborhood.

    `with_levels`, the passes' norms are scaled to the present ones. Only received power needs that.
    """
    cosines = likeness_to_newest(moment, by_magnitude=False)
    likely = hypotheses(moment, cosines)
    rows = moment.rows_on(likely.passes, moment.leads)
    ahead = moment.tracks(likely.passes, moment.leads)
    for hypothesis, theta in zip(np.flatnonzero(likely.has_offsets), likely.offsets, strict=True):
        ahead[hypothesis] *= theta
    norms = moment.past.norm[rows]
    if with_levels:
        norms *= _levels(moment, likely.passes)[:, None]
    families = [
        _blended(moment, blend(moment, likely, ahead, rows >= 0)),
        along_passes(ahead, norms, rows >= 0, likely.weight),
    ]
    straying = _odds_of_straying(moment, likely, ahead)
    if straying > FAINT or len(likely.weight) == 0:
        families.append(neighborhood(moment, cosines, max(straying, FAINT)))
    return Futures.of(families, likely.least_misfit, _repeat(moment, likely, rows))
