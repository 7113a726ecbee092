"""The planner's model, on sweeps of beam powers: equations (3) and (4) of docs/powers.md."""

from dataclasses import dataclass

import numpy as np

from beambook.planner.futures import FITTING, Futures, Repeat, along_passes, neighborhood
from beambook.planner.history import History
from beambook.planner.hypotheses import best_passes
from beambook.planner.moment import Moment
from beambook.planner.search import at_newest, at_peaks, largest, likeness_to_newest
from beambook.planner.settings import Settings
from beambook.record import sweeps


@dataclass(frozen=True)
class PowerSettings(Settings):
    """Those of `Settings` that count here, as benchmarks/fit_powers.py fits them."""

    memory: float = 2.7
    least_misfit: float = 0.0043
    pace_step: float = 0.027
    pace_cost: float = 0.11
    selectivity: float = 2.6
    blend: float = 0.038  # odds that the device stays where it is
    hedge: float = 0.16
    floor: float = 0.033  # of the best beam's power
    spread: float = sweeps.SPREAD
    depth: float = sweeps.DEPTH
    prior: float = sweeps.PRIOR
    # What it may cost; these are set by hand
    spacing: float = 2.0
    anchors: int = 96
    paces: int = 6
    matches: int = 40


class PowerHistory(History):
    """Its rows are amplitudes. A sweep that favours no beam is a missing row."""

    settings: PowerSettings

    def _completed(self, channels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        settings = self.settings
        rows = sweeps.amplitudes(channels, settings.spread, settings.depth, settings.prior)
        return rows, 1 - np.isnan(channels).mean(axis=1)

    def _judge(self, first: int) -> None:
        self.past.trusted[first:] = self.profile.take(np.arange(first, len(self))).any(axis=1)


def futures_at(moment: Moment) -> Futures:
    """Passes are compared by their magnitudes alone, and have no phase offsets."""
    past = moment.past
    settings = moment.settings
    cosines = likeness_to_newest(moment, by_magnitude=False)
    correlations = likeness_to_newest(moment, by_magnitude=True)
    alike = correlations.rows[largest(correlations.values, settings.anchors)]
    close = np.setdiff1d(at_peaks(moment, cosines).rows, alike)
    passes, misfit, cost = best_passes(
        moment, at_newest(moment, np.concatenate([alike, close])), by_magnitude=True
    )

    # A few sweeps easily fit by chance, so a pass counts as far as it is known.
    tested = (moment.rows_on(passes, moment.probes.times) >= 0) @ moment.probes.weights
    weight = (tested / cost) ** settings.selectivity
    least_misfit = float(misfit.min(initial=1))
    rows = moment.rows_on(passes, moment.leads)
    weight *= rows.max(axis=1) >= 0
    newest = moment.probes.rows[None, :1]
    families = [
        along_passes(moment.channels[None, :1], newest, np.array([settings.blend])),
        along_passes(moment.tracks(passes, moment.leads), rows, weight / (weight.sum() or 1)),
        neighborhood(moment, cosines, settings.hedge * least_misfit),
    ]
    earlier = rows[(passes.moment < past.clock[moment.probes.rows[-1]]) & (misfit < FITTING)]
    earlier = np.unique(earlier[earlier >= 0])
    return Futures.of(moment, families, least_misfit, Repeat(earlier) if len(earlier) else None)
