"""The planner's model, on sweeps of beam powers: equation (3) of docs/powers.md."""

from dataclasses import dataclass

import numpy as np

from beambook.planner.futures import FITTING, Futures, Repeat, along_passes, distinct, neighborhood
from beambook.planner.history import History
from beambook.planner.hypotheses import Candidates, best_passes, odds
from beambook.planner.moment import Moment
from beambook.planner.search import (
    Anchors,
    Likeness,
    at_newest,
    largest,
    likeness_to_newest,
    with_burst_ends,
)
from beambook.planner.settings import Settings
from beambook.powers.glides import Glides
from beambook.record import sweeps


@dataclass(frozen=True)
class PowerSettings(Settings):
    """Those of `Settings` that count here, as benchmarks/fit_powers.py fits them."""

    memory: float = 8.6
    least_misfit: float = 0.025
    pace_step: float = 0.026
    pace_cost: float = 0.24
    selectivity: float = 3.1
    blend: float = 0.45  # the weight of a glide, against that of a pass which fits as well
    hedge: float = 0.12
    floor: float = 0.025  # of the best beam's power
    spread: float = 1.5  # this and the next two fill in what was not measured, (1)
    depth: float = 0.19
    prior: float = 0.062
    # What it may cost; these are set by hand
    anchors: int = 96
    paces: int = 6
    matches: int = 40


class PowerHistory(History):
    """Its rows are amplitudes. A sweep that favours no beam is a missing row."""

    settings: PowerSettings

    def _completed(self, channels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        settings = self.settings
        rows = sweeps.amplitudes(channels, settings.spread, settings.depth, settings.prior)
        return rows, (channels > 0).mean(axis=1)

    def _judge(self, first: int) -> None:
        self.past.trusted[first:] = self.profile.take(np.arange(first, len(self))).any(axis=1)


def _passes(moment: Moment, cosines: Likeness) -> Candidates:
    """Through the sweeps that are most alike, and through each peak of the cosine."""
    correlations = likeness_to_newest(moment, by_magnitude=True)
    alike = correlations.rows[largest(correlations.values, moment.settings.anchors)]
    close = with_burst_ends(moment, cosines)
    is_new = ~np.isin(close.rows, alike)
    rows = np.concatenate([alike, close.rows[is_new]])
    times = np.concatenate([at_newest(moment, alike).times, close.times[is_new]])
    return best_passes(moment, Anchors(rows, times), by_magnitude=True)


def futures_at(moment: Moment) -> Futures:
    """Passes, compared by their magnitudes alone; glides; and the paper's neighborhood."""
    settings = moment.settings
    cosines = likeness_to_newest(moment, by_magnitude=False)
    passes, misfit, cost = _passes(moment, cosines)
    rows = moment.rows_on(passes, moment.leads)
    glides = Glides.at(moment)

    # A few sweeps easily fit by chance, so a hypothesis counts as far as it could be tested.
    tested = (moment.rows_on(passes, moment.probes.times) >= 0) @ moment.probes.weights
    pass_weight = (tested / cost) ** settings.selectivity
    glide_weight = settings.blend * (glides.tested / odds(glides.misfit)) ** settings.selectivity
    weight = np.concatenate([pass_weight, glide_weight])
    least_misfit = float(min(misfit.min(initial=1), glides.misfit.min()))
    ahead = np.concatenate([moment.tracks(passes, moment.leads), glides.ahead])
    is_known = np.vstack([rows >= 0, np.ones(glides.ahead.shape[:2], bool)])
    families = [
        along_passes(ahead, np.ones(is_known.shape), is_known, weight / (weight.sum() or 1)),
        neighborhood(moment, cosines, max(settings.hedge * least_misfit, 1e-9)),
    ]
    is_earlier = passes.moment < moment.just_before(moment.probes.times[-1])
    repeated = distinct(rows[is_earlier & (misfit < FITTING)])
    return Futures.of(families, least_misfit, Repeat(repeated) if len(repeated) else None)
