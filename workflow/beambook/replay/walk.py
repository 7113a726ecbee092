"""Walk through a record, and let each method design from the past alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from beambook.codebook.api import design
from beambook.codebook.baselines import baseline
from beambook.errors import InputError
from beambook.planner.live import plan
from beambook.record.neighborhood import Database
from beambook.record.timeline import GAP_FACTOR, NO_GAPS, segments


@dataclass(frozen=True)
class Replay:
    estimates: np.ndarray
    truth: np.ndarray
    time: np.ndarray | None
    segment: np.ndarray
    horizon: int | None
    horizon_s: float | None

    @classmethod
    def of(
        cls,
        estimates: np.ndarray,
        truth: np.ndarray,
        time: np.ndarray | None,
        segment: Any,
        horizon: int | None,
        horizon_s: float | None,
        *,
        known: int,
        find_gaps: bool,
    ) -> "Replay":
        """What counts as a gap is learnt from the first `known` rows, which no trigger precedes."""
        if horizon_s is not None and time is None:
            raise InputError("horizon_s needs the time of each estimate")
        gap = NO_GAPS
        if find_gaps and time is not None and (steps := np.diff(time[:known])).max(initial=0) > 0:
            gap = GAP_FACTOR * float(np.median(steps[steps > 0]))
        return cls(
            estimates, truth, time, segments(len(estimates), segment, time, gap), horizon, horizon_s
        )

    @cached_property
    def _database(self) -> Database:
        return Database(self.estimates, segment=self.segment)

    def future(self, row: int) -> slice | None:
        """The rows that a trigger is scored on, or None if the record breaks off before them."""
        end = int(self.segment.searchsorted(self.segment[row], "right"))
        if self.horizon is not None:
            return slice(row + 1, row + 1 + self.horizon) if row + self.horizon < end else None
        assert self.time is not None and self.horizon_s is not None
        ahead = self.time[row + 1 : end] - self.time[row]
        count = int(ahead.searchsorted(self.horizon_s * (1 + 1e-9), "right"))
        return slice(row + 1, row + 1 + count) if 0 < count < len(ahead) else None

    def steps(self, row: int) -> int:
        """The horizon in snapshots, as far as the past can tell."""
        if self.horizon is not None:
            return self.horizon
        assert self.time is not None and self.horizon_s is not None
        intervals = np.diff(self.time[: row + 1])[np.diff(self.segment[: row + 1]) == 0]
        return max(1, round(self.horizon_s / intervals.mean())) if intervals.any() else 1

    def triggers(self, count: int, warm_up: float) -> np.ndarray:
        """Evenly spaced rows after the share `warm_up`, without those that have no whole future."""
        total = len(self.estimates)
        first = min(warm_up * total, total - 1)
        last = total - self.steps(int(first)) - 2
        rows = (
            np.unique(np.linspace(first, last, count).astype(int))
            if last >= int(first)
            else np.empty(0, int)
        )
        usable = np.array([row for row in rows if self.future(row)], dtype=int)
        if len(usable) == 0:
            raise InputError(
                f"the record is too short: after the first {warm_up:.0%} of its {total} "
                "snapshots, none "
                "has a whole horizon ahead without a break; shorten the horizon or the warm-up"
            )
        return usable

    def codebooks(
        self,
        row: int,
        methods: Sequence[str],
        size: int,
        *,
        rule: Mapping[str, Any],
        options: Mapping[str, Any],
        seed: int = 0,
        shapes: Sequence[Sequence[int]] | None = None,
    ) -> tuple[dict[str, np.ndarray], bool]:
        """Each method's codebook, and whether the planner fell back.

        Only the clairvoyant sees a row after `row`. The paper's method gets the rows from more than
        two horizons ago as its database, since the latest have no future yet.
        """
        steps, end = self.steps(row), row + 1
        before = max(1, row - 2 * steps)
        found = self._database.search(self.estimates[row], **{"k": steps, **rule}, end=before)
        near, books, fell_back = self.estimates[found[0].indices], {}, False
        for method in methods:
            if method == "planner":
                planned = plan(
                    self.estimates[:end],
                    size,
                    horizon=self.horizon,
                    horizon_s=self.horizon_s,
                    time=None if self.time is None else self.time[:end],
                    segment=self.segment[:end],
                    max_gap_s=NO_GAPS,
                    **options,
                )
                books[method], fell_back = planned.codebook, planned.fallback is not None
            elif method == "paper":
                books[method] = design(near, size, seed=seed, **options).codebook
            elif method == "clairvoyant":
                every_row = {**options, "outliers": 0.0}
                books[method] = design(
                    self.truth[self.future(row)], size, seed=seed, **every_row
                ).codebook
            else:
                books[method] = baseline(
                    method,
                    near,
                    size,
                    estimate=self.estimates[row],
                    ebf_normalise=True,
                    shapes=shapes,
                    seed=seed,
                    **options,
                )
        return books, fell_back
