"""Whatever befalls a live planner, it plans as one call on the same rows does."""

import copy
import functools
import pickle
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

import beambook

TICK = 0.02
ROWS = 2000


@functools.cache
def rows_of(is_power):
    keys = {"elements": [8, 1], "snapshots": ROWS, "laps": 40, "radius_m": 0.4, "snr_db": 25}
    return beambook.simulate(**keys, powers=is_power)["power" if is_power else "channel"].values


class LivePlanner(RuleBasedStateMachine):
    @initialize(
        is_power=st.booleans(),
        capacity=st.sampled_from([None, 120, 300]),
        start=st.sampled_from([0, 1.7e9]),
        count=st.sampled_from([150, 1, 3, 40]),
    )
    def begin(self, is_power, capacity, start, count):
        self.is_power = is_power
        self.options = {"size": 2, "horizon_s": 3 * TICK, "capacity": capacity}
        self.planner = (beambook.BeamPlanner if is_power else beambook.Planner)(**self.options)
        self.start = start
        self.heard = []  # the ticks at which the device was
        self.tick = 0
        self.extend(count)

    def rows(self, ticks):
        ticks = np.asarray(ticks)
        return rows_of(self.is_power)[ticks % ROWS], self.start + TICK * ticks

    def hear(self, count):
        ticks = range(self.tick, self.tick + count)
        self.heard += ticks
        self.tick += count
        return self.rows(ticks)

    @rule(count=st.integers(1, 30))
    def append(self, count):
        for row, time in zip(*self.hear(count), strict=True):
            self.planner.append(row, time)

    @rule(count=st.integers(1, 140))
    def extend(self, count):
        self.planner.extend(*self.hear(count))

    @rule()
    def overflow(self):
        self.extend(310)

    @rule(ticks=st.sampled_from([1, 4, 30, 200_000]))
    def pause(self, ticks):
        self.tick += ticks

    @rule()
    def save_and_load(self):
        with tempfile.TemporaryDirectory() as folder:
            self.planner.save(Path(folder, "planner.nc"))
            self.planner = type(self.planner).load(Path(folder, "planner.nc"))

    @rule(how=st.sampled_from([copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]))
    def go_on_with_a_copy(self, how):
        original = self.planner
        self.planner = how(original)
        original.extend(*self.rows(self.tick + 7 + np.arange(5)))

    @rule()
    def refuse_a_row(self):
        row, time = self.rows(self.tick)
        with pytest.raises(beambook.InputError):
            self.planner.append(row[:-1], time)

    @rule(ticks=st.integers(1, 6))
    def change_the_horizon(self, ticks):
        self.planner.horizon_s = self.options["horizon_s"] = ticks * TICK

    @rule(age=st.sampled_from([0, 2, 25]))
    def plan(self, age):
        rows, time = self.rows(self.heard)
        now = time[-1] + age * TICK
        capacity = self.options["capacity"] or len(rows)
        one_call = beambook.plan_beams if self.is_power else beambook.plan
        wanted = one_call(rows, time=time, now=now, **self.options | {"capacity": capacity})
        found = self.planner.plan(now)
        assert len(self.planner) == min(capacity, len(rows))
        assert found.fallback == wanted.fallback
        if self.is_power:
            assert found.beams.tolist() == wanted.beams.tolist()
        else:
            gains = [beambook.gains(rows[-50:], each.codebook) for each in (found, wanted)]
            assert gains[0] == pytest.approx(gains[1], abs=0.02)
        if len(rows) <= capacity:  # or else its ledger remembers what one call never saw
            assert found.expected_db == pytest.approx(wanted.expected_db, abs=0.05)
            assert found.low_db == pytest.approx(wanted.low_db, abs=0.05)

    def teardown(self):
        if getattr(self, "heard", None):
            self.plan(0)


TestLivePlanner = LivePlanner.TestCase
