"""The gain to expect of a plan, from how earlier ones fared: equation (12) of docs/planner.md."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from beambook.codebook.threads import single_thread
from beambook.planner.futures import Futures
from beambook.planner.ledger import Ledger
from beambook.planner.moment import Moment
from beambook.planner.task import RISK

UNCALIBRATED = (
    "too few earlier plans with a like delay can be scored to tell the risk, so low_db is a blind "
    "beam's, and expected_db may be too high"
)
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
        moment = self.moment
        task = self.ledger.task
        with single_thread:
            foreseen_db = task.foreseen_db(self.futures, self.beams)  # f
            evidence = self.ledger.evidence(moment.past, moment.delay, moment.horizon)
            remarks = [*self.remarks, *task.doubts(moment, evidence)]
        errors_db = np.sort(evidence.errors_db)
        count = len(errors_db)
        expected_db = min(foreseen_db + errors_db.sum() / max(count, 1), task.most_db)
        rank = int(RISK * (count + 1))
        if rank > 0:
            low_db = foreseen_db + errors_db[rank - 1]
        else:
            low_db = task.blind_db(self.futures, moment.horizon)
            remarks.append(UNCALIBRATED)
        return {
            "expected_db": float(expected_db + power_db),
            "low_db": float(min(low_db, expected_db) + power_db),
            "status": "; ".join(remarks),
        }
