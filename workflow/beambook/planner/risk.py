"""The gain to expect of a plan, from how earlier ones fared: equation (12) of docs/planner.md."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from beambook.codebook.threads import single_thread
from beambook.planner import sampling
from beambook.planner.futures import Futures
from beambook.planner.hypotheses import odds
from beambook.planner.ledger import Ledger, within
from beambook.planner.moment import Moment
from beambook.planner.task import RISK

UNCALIBRATED = (
    "too few earlier plans with a like delay can be scored to tell the risk, so low_db is a blind "
    "beam's, and expected_db may be too high"
)
UNLIKE = (
    "in the earlier plans that can be scored, the passes fitted much better or worse than now, so "
    "expected_db and low_db may be off"
)
COARSE = (
    "the channel changes much between estimates; the beams, expected_db and low_db are for the "
    "times at which estimates are due, and the gain between those may be lower"
)
REPEATS = (
    "most of the latest estimates are copies of the one before; if the device moves all the same, "
    "leave the copies out, or expected_db and low_db may be too high"
)
STANDS = (
    "the channel did not change over the last pause, but the plan is for a device that goes on; if "
    "it stands still now, aim at the newest estimate, for expected_db and low_db may be too high"
)
UNHEARD = (
    "the passes that fit best were not heard in all of this window, which few earlier plans had to "
    "face, so expected_db and low_db may be too high"
)
FEWEST = round(1 / RISK) - 1  # backtests, for a score to be below all of them with that chance
LIKE_FIT = 3  # backtests whose least misfit has odds within this factor of a plan's are like it
RISK_FIELDS = ("expected_db", "low_db", "status")


@dataclass(frozen=True)
class Choice:
    """The beams for a moment, with all that their risk depends on."""

    moment: Moment
    futures: Futures
    beams: np.ndarray
    ledger: Ledger
    remarks: Sequence[str]  # for the status

    def risk(self, power_db: float = 0.0) -> dict[str, Any]:
        """The `RISK_FIELDS` of its plan. This runs the backtests that have not been run."""
        task = self.ledger.task
        with single_thread:
            foreseen_db = task.foreseen_db(self.futures, self.beams)  # f
            evidence = self.ledger.evidence(self.moment)
            remarks = [*self.remarks, *task.doubts(self.moment, evidence)]
        is_off_the_ticks = self.ledger.horizon.horizon_s or self.moment.age_s
        if is_off_the_ticks and sampling.is_coarse(self.moment, task):
            remarks.append(COARSE)
        if sampling.repeats_itself(self.moment):
            remarks.append(REPEATS)
        if sampling.stands_in_silence(self.moment):
            remarks.append(STANDS)

        errors_db = evidence.errors_db
        is_alike = within(LIKE_FIT, odds(evidence.least_misfits), odds(self.futures.least_misfit))
        has_alike = np.count_nonzero(is_alike) >= FEWEST
        if has_alike:
            errors_db = errors_db[is_alike]
        if len(errors_db) >= FEWEST:
            rank = RISK * (len(errors_db) + 1)
            low_db = foreseen_db + np.interp(rank - 1, range(len(errors_db)), np.sort(errors_db))
            if not has_alike:
                remarks.append(UNLIKE)
            if evidence.unheard < FEWEST and sampling.is_unheard(self.moment):
                remarks.append(UNHEARD)
        else:
            low_db = task.blind_db(self.futures, self.moment.horizon)
            remarks.append(UNCALIBRATED)
        expected_db = min(foreseen_db + errors_db.sum() / max(len(errors_db), 1), task.most_db)
        return {
            "expected_db": float(expected_db + power_db),
            "low_db": float(min(low_db, expected_db) + power_db),
            "status": "; ".join(remarks),
        }
