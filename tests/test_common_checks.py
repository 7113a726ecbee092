"""One list of checks, on every built-in method, planner and reader.

A subject turns a `Case` into numbers that no check may change: gains on the true channels, risks,
or a reader's errors. On the way it hands its state to a `twin`, and goes on with what that returns.
"""

import copy
import functools
import pickle
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import beambook
import writers
from beambook.io import store
from beambook.replay.evaluation import trigger_scores
from beambook.replay.methods import built_in
from beambook.replay.names import FOR_ONE, FOR_POWERS, FOR_SEVERAL
from helpers import db

pytestmark = pytest.mark.filterwarnings("ignore:devices 0 and 1 cannot be told apart")
ROWS = 240
TICK = 0.04
SEEN = 230  # of the rows, by a planner
WINDOW = {"horizon_s": 3 * TICK, "delay_s": 2 * TICK}


@dataclass(frozen=True)
class Case:
    values: np.ndarray  # (snapshots, ..., antennas or beams)
    time: np.ndarray
    twin: object = staticmethod(lambda state, stored: state)
    singly: bool = False

    @property
    def is_power(self):
        return not np.iscomplexobj(self.values)


@functools.cache
def site(**keys):
    record = beambook.simulate(elements=[8, 1], snapshots=ROWS, radius_m=0.5, snr_db=25, **keys)
    return record["power" if "powers" in keys else "channel"].values


def as_record(case):
    if case.is_power:
        return xr.Dataset({"power": (("snapshot", "beam"), case.values)})
    return case.values


def through_a_file(dataset, path):
    store.write(dataset, path, {})
    return store.read(path)


@dataclass(frozen=True)
class Method:
    name: str
    kind: str
    tolerance = 0.05  # dB: a search stops within 0.01 dB, and planners work in single precision

    def values(self):
        return site(powers=True) if self.kind == "powers" else site()

    def numbers(self, case, path):
        known = {"one": FOR_ONE, "several": FOR_SEVERAL, "powers": FOR_POWERS}[self.kind]
        data = as_record(case)
        options = WINDOW | {"time": case.time, "size": 2, "triggers": 8, "cores": 1}
        if self.kind == "several":
            data = [data, data[::-1]]
            options |= {"time": [case.time] * 2, "size": 1, "snr_db": 10}
        options["methods"] = {self.name: case.twin(built_in(self.name, known), lambda own: own)}
        parts = [slice(1), slice(1, 2), slice(2, 8)] if case.singly else [slice(None)]
        results = [trigger_scores(data, part=part, **options) for part in parts]
        results = [case.twin(each, lambda own: through_a_file(own, path)) for each in results]
        return np.concatenate([each["gain_db"].values[:, 0] for each in results])


@dataclass(frozen=True)
class LivePlanner:
    keys: tuple = ()
    options: tuple = ()
    tolerance = 0.05

    def values(self):
        return site(**dict(self.keys))

    def numbers(self, case, path):
        kind = beambook.BeamPlanner if case.is_power else beambook.Planner
        planner = kind(2, **WINDOW, **dict(self.options))

        def stored(own):
            own.save(path)
            return kind.load(path)

        for rows in (range(100), range(100, SEEN)):
            if case.singly:
                for row in rows:
                    planner.append(case.values[row], case.time[row])
            else:
                planner.extend(case.values[rows.start : rows.stop], case.time[rows])
            planner = case.twin(planner, stored)
        plan = case.twin(planner.plan(case.time[SEEN]), lambda own: own)
        window = case.values[SEEN + 3 : SEEN + 6]
        if case.is_power:
            gains = window[:, plan.beams].max(axis=1) / window.max(axis=1)
        else:
            gains = beambook.gains(window, plan.codebook)
        return [db(gains.min()), plan.expected_db, plan.low_db]


class SharedPlanner:
    tolerance = 0.05

    def values(self):
        return site()

    def numbers(self, case, path):
        devices = [case.values, case.values[::-1]]
        options = WINDOW | {"snr_db": 10, "time": [case.time[:SEEN]] * 2, "now": case.time[SEEN]}
        plan = beambook.plan_multiuser([each[:SEEN] for each in devices], **options)
        plan = case.twin(plan, lambda own: own)
        windows = [each[SEEN + 3 : SEEN + 6] for each in devices]
        return [db(beambook.sinr(windows, plan.codebook, snr_db=10).min()), plan.sinr_db]


def long_table(path, case):
    time, beam = np.meshgrid(case.time, range(case.values.shape[1]), indexing="ij")
    columns = {"time": time, "beam": beam, "power_dbm": db(case.values) + 30}
    pd.DataFrame({name: each.ravel() for name, each in columns.items()}).to_csv(path, index=False)


def wide_table(path, case):
    table = pd.DataFrame(db(case.values) + 30).add_prefix("rsrp_dbm_")
    table.assign(time=case.time).to_csv(path, index=False)


def timed_table(path, case):
    names = writers.re_im_names(case.values.shape[1])
    table = pd.DataFrame(writers.parts(case.values).reshape(len(case.time), -1), columns=names)
    table.assign(time=case.time).to_csv(path, index=False)


WITH_TIMES = {
    "timed npz": lambda path, case: writers.npz(path, csi=case.values, time=case.time),
    "timed hdf5": lambda path, case: writers.hdf5(path, csi=case.values, time=case.time),
    "timed table": timed_table,
    "powers long": long_table,
    "powers wide": wide_table,
    "powers npz": lambda path, case: writers.npz(path, power_w=case.values, time=case.time),
}
#: A capture holds whole numbers, so its writer sets the level; and it has so many chains and tones.
CAPTURES = {
    "intel": (writers.intel, 3, 30),
    "atheros": (writers.atheros, 3, 56),
    "nexmon": (writers.nexmon, 4, 64),
}


@dataclass(frozen=True)
class Reader:
    name: str
    tolerance = 1e-5

    def values(self):
        return site(powers=True)[:40] if "powers" in self.name else site()[:40]

    def read(self, case, path):
        """The record, and the values that it should hold."""
        if self.name in CAPTURES:
            write, chains, tones = CAPTURES[self.name]
            values = np.round(100 * case.values[:, :chains] / np.abs(case.values).max())
            write(path, values[:, :, None].repeat(tones, axis=2))
            return beambook.read_channels(path, subcarrier=5), values
        if self.name in WITH_TIMES:
            WITH_TIMES[self.name](path, case)
        else:
            writers.FORMATS[self.name](path, case.values)
        before = path.is_file() and path.read_bytes()
        record = (beambook.read_powers if case.is_power else beambook.read_channels)(path)
        assert before == (path.is_file() and path.read_bytes())
        return record, case.values

    def numbers(self, case, path):
        errors = []
        for at, rows in enumerate([slice(20), slice(20, 40)] if case.singly else [slice(40)]):
            part = replace(case, values=case.values[rows], time=case.time[rows])
            record, wanted = self.read(part, path.with_name(f"log{at}"))
            record = case.twin(record, lambda own: through_a_file(own, path))
            errors.append(
                np.abs(record["power" if case.is_power else "channel"] / wanted - 1).max()
            )
            if self.name in WITH_TIMES:
                errors.append(np.abs(np.diff(record["time"]) - TICK).max())
        assert max(errors) < self.tolerance
        return [0]


SUBJECTS = {
    **{f"method {name}": Method(name, "one") for name in FOR_ONE},
    **{f"method {name} for several": Method(name, "several") for name in FOR_SEVERAL},
    **{f"method {name} for powers": Method(name, "powers") for name in FOR_POWERS},
    "planner": LivePlanner(),
    "planner that is full": LivePlanner(options=(("capacity", 150),)),
    "planner on a band": LivePlanner(keys=(("subcarriers", 3), ("device_antennas", 2))),
    "planner for powers": LivePlanner(keys=(("powers", True),)),
    "planner for several": SharedPlanner(),
    **{f"reader {name}": Reader(name) for name in (*writers.FORMATS, *WITH_TIMES, *CAPTURES)},
}


def permuted(case):
    """Beams keep their neighbors, since the planner and its rivals go by those."""
    count = case.values.shape[-1]
    order = np.arange(count)[::-1] if case.is_power else np.random.default_rng(0).permutation(count)
    return replace(case, values=case.values[..., order])


def turned(case):
    return replace(case, values=case.values * (1 if case.is_power else np.exp(2j)))


CHECKS = {
    "copy": lambda case: replace(case, twin=lambda state, stored: copy.copy(state)),
    "pickle": lambda case: replace(case, twin=lambda state, _: pickle.loads(pickle.dumps(state))),
    "save and load": lambda case: replace(case, twin=lambda state, stored: stored(state)),
    "shifted clock": lambda case: replace(case, time=case.time + 1.7e9),
    "scale": lambda case: replace(case, values=case.values * 3e-13),
    "common phase": turned,
    "permuted": permuted,
    "singly": lambda case: replace(case, singly=True),
}
#: These beams are fixed in space, so the order of the antennas must matter.
EXEMPT = {("method dft", "permuted"), ("method sweep", "permuted")}


@pytest.mark.parametrize("name", SUBJECTS)
def test_no_check_changes_an_answer_or_the_input(name, tmp_path):
    subject = SUBJECTS[name]
    plain = Case(subject.values(), TICK * np.arange(ROWS))

    def numbers(check, case):
        (tmp_path / check).mkdir()
        values = case.values.copy()
        time = case.time.copy()
        found = subject.numbers(replace(case, values=values, time=time), tmp_path / check / "own")
        assert np.array_equal(values, case.values) and np.array_equal(time, case.time)
        return np.asarray(found)

    wanted = numbers("plain", plain)
    changes = {
        check: float(np.abs(numbers(check, changed(plain)) - wanted).max())
        for check, changed in CHECKS.items()
        if (name, check) not in EXEMPT
    }
    assert {check: by for check, by in changes.items() if not by <= subject.tolerance} == {}
