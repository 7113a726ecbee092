"""The gain to expect of a plan, from how earlier ones fared: equation (12) of docs/planner.md."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from beambook.codebook.threads import single_thread
from beambook.planner.ledger import Ledger
from beambook.planner.past import Past
from beambook.planner.task import RISK

UNCALIBRATED = (
    "too few earlier plans with a like delay can be scored to tell the risk, so low_db is a blind "
    "beam's, and expected_db may be too high"
)


class Risk(NamedTuple):
    expected_db: float
    low_db: float
    status: str


@dataclass(frozen=True)
class Outlook:
    """All that the risk of one plan depends on. Calling it runs the backtests that it needs."""

    past: Past
    ledger: Ledger
    delay: int
    horizon: int
    foreseen_db: float  # f in (12)
    blind_db: float
    remarks: Sequence[str]  # of the plan itself
    power_db: float = 0.0

    def __call__(self) -> Risk:
        task = self.ledger.task
        with single_thread:
            evidence = self.ledger.evidence(self.past, self.delay, self.horizon)
            remarks = [*self.remarks, *task.doubts(self.past, evidence)]
        errors_db = np.sort(evidence.errors_db)
        count = len(errors_db)
        expected_db = min(self.foreseen_db + errors_db.sum() / max(count, 1), task.most_db)
        rank = int(RISK * (count + 1))
        if rank == 0:
            low_db = self.blind_db
            remarks.append(UNCALIBRATED)
        else:
            low_db = self.foreseen_db + errors_db[rank - 1]
        low_db = min(low_db, expected_db)
        status = "; ".join(remarks)
        return Risk(float(expected_db + self.power_db), float(low_db + self.power_db), status)


class WhenRead:
    """A field of a frozen dataclass that may be given as an Outlook, and is then filled in late.

    The first read fills in all fields of the Risk, and lets go of the history.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __set__(self, plan: Any, value: str | float | Callable[[], Risk]) -> None:
        vars(plan)[self.name] = value

    def __get__(self, plan: Any, owner: type | None = None) -> Any:
        if plan is None:
            raise AttributeError(self.name)  # so that the field has no default
        fields = vars(plan)
        if callable(outlook := fields[self.name]):
            fields.update(outlook()._asdict())
        return fields[self.name]


class Assessed:
    """For a plan with fields that are filled in `WhenRead`. A copy or a pickle has the numbers."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in list(vars(self))}
