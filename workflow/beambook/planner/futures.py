"""From hypotheses to weighted futures: equation (9) of docs/planner.md."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beambook.codebook.linalg import energy
from beambook.options.groups import DEFAULT_TOP
from beambook.planner.blend import blend
from beambook.planner.hypotheses import (
    Hypotheses,
    Likeness,
    hypotheses,
    largest,
    likeness_to_newest,
)
from beambook.planner.moment import Moment, Passes

FITTING = 1 / 2  # a pass with a lower misfit explains most of the probes' power
LIKELY = 1 / 2  # of the best pass's weight, for another pass to be reported beside it


class Family(NamedTuple):
    """Futures of one kind, each of which is a set of channels."""

    channels: np.ndarray  # (channels, rows, antennas), of norm one
    rows: np.ndarray  # of the history, whose norms they are taken to have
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
        cls, moment: Moment, families: Sequence[Family], least_misfit: float, repeat: Repeat | None
    ) -> "Futures":
        odds = np.concatenate([family.odds for family in families])
        return cls(
            channels=np.concatenate([family.channels for family in families]),
            norms=moment.past.norm[np.concatenate([family.rows for family in families])],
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


def along_passes(ahead: np.ndarray, rows: np.ndarray, odds: np.ndarray) -> Family:
    """A future for each pass, of its channels `ahead` at the leads where it has one of `rows`."""
    is_known = rows >= 0
    sizes = is_known.sum(axis=1)
    return Family(ahead[is_known], rows[is_known], sizes[sizes > 0], odds[sizes > 0])


def neighborhood(moment: Moment, cosines: Likeness, odds: float) -> Family:
    """The paper's: either way from the closest rows, as far as the window reaches."""
    past = moment.past
    newest = moment.probes.rows[:1]
    older = cosines.values[: cosines.rows.searchsorted(newest[0] - 2 * moment.reach)]
    matches = newest
    if len(older):
        top = min(DEFAULT_TOP, len(older))
        matches = cosines.rows[(-older).argpartition(top - 1)[:top]]
    side = min(moment.reach, moment.settings.leads)
    times = np.arange(-side, side + 1) * (moment.reach / side)
    passes = Passes(past.clock[matches], np.ones(len(matches)), matches)
    rows = past.places(passes, times, moment.present, causal=False)
    rows = np.array(sorted({*rows[rows >= 0].tolist(), *matches.tolist()}))
    return Family(past.unit.take(rows), rows, np.array([len(rows)]), np.array([odds]))


def _blended(moment: Moment, mean: np.ndarray) -> Family:
    lengths = np.sqrt(energy(mean.reshape(len(mean), -1)))
    has_direction = lengths > 1e-6
    rows = np.where(has_direction, moment.probes.rows[0], -1)
    unit = mean / np.maximum(lengths, 1e-6)[:, None, None]
    return along_passes(unit[None], rows[None], np.array([moment.settings.blend]))


def _repeat(moment: Moment, likely: Hypotheses, rows: np.ndarray) -> Repeat | None:
    """`rows` are those of the hypotheses at the leads."""
    is_earlier = likely.passes.moment < moment.past.clock[moment.probes.rows[-1]]
    weight = likely.weight * (is_earlier & (likely.misfit < FITTING) & (rows.max(axis=1) >= 0))
    if not weight.any():
        return None
    plain = rows[(weight >= LIKELY * weight.max()) & ~likely.has_offsets]
    if len(plain):
        return Repeat(np.unique(plain[plain >= 0]))
    best = weight.argmax()  # each of these has offsets of its own, so it stands alone
    return Repeat(np.unique(rows[best][rows[best] >= 0]), likely.offsets[best])


def futures_at(moment: Moment) -> Futures:
    """The blend, the likeliest hypotheses, and the paper's neighborhood."""
    settings = moment.settings
    cosines = likeness_to_newest(moment, by_magnitude=False)
    found = hypotheses(moment, cosines)
    least_misfit = float(found.misfit.min(initial=1))
    rows = moment.rows_on(found.passes, moment.leads)
    ahead = moment.tracks(found.passes, moment.leads)
    ahead *= found.offsets[:, None, None]
    mean = blend(moment, found.tracks, ahead, rows >= 0, found.weight, least_misfit)
    repeat = _repeat(moment, found, rows)
    rows[~found.offsets.any(axis=1)] = -1
    kept = largest(found.weight * (rows.max(axis=1) >= 0), settings.matches)
    kept = kept[rows[kept].max(axis=1) >= 0]
    families = [
        _blended(moment, mean),
        along_passes(ahead[kept], rows[kept], found.weight[kept] / found.weight[kept].sum()),
        neighborhood(moment, cosines, settings.hedge * least_misfit),
    ]
    return Futures.of(moment, families, least_misfit, repeat)
