"""Methods with state and with a `fit`, in the library and in the pipeline."""

import gc
import importlib
import json
import pickle
import py_compile
import re
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import beambook
from beambook import InputError
from beambook.io import store
from beambook.pipeline.undeclared import watching
from beambook.replay import shared_state
from beambook.stages.replays import replay_chunk, train
from beambook.study import loaded_code
from beambook.study.base import merged
from beambook.study.load import load_config
from beambook.study.study import Study
from pipeline import TINY, jobs, snakemake

SMALL = {"snapshots": 200, "elements": [4, 2]}


def reachable(start):
    """Every array that references lead to, short of code and modules."""
    seen, waiting = {}, [start]
    while waiting:
        if id(each := waiting.pop()) in seen or callable(each) or type(each) is type(gc):
            continue
        seen[id(each)] = each
        waiting += [each.base] if isinstance(each, np.ndarray) else gc.get_referents(each)
    return [each.copy() for each in seen.values() if isinstance(each, np.ndarray)]


class Spy:
    def __init__(self):
        self.records, self.fitted, self.called = [], [], []

    def fit(self, record):
        self.records.append(record)
        self.fitted.append(reachable(record))

    def __call__(self, trigger):
        self.called.append(reachable(trigger))
        if isinstance(trigger, tuple):
            return np.eye(8, len(trigger)) / len(trigger)
        return [0] if trigger.is_power else np.eye(8, 1)


def holds(arrays, values):
    floats = [each.ravel() for each in arrays if each.dtype.kind in "fc"]
    return np.isin(values, np.concatenate(floats))


@pytest.mark.parametrize(
    "site", [{}, {"subcarriers": 2}, {"sleep": 5}, {"powers": True}, {"devices": 2}]
)
def test_neither_fit_nor_a_call_can_see_a_later_row_or_the_truth(site):
    record, spy = beambook.simulate(snr_db=10, **SMALL, **site), Spy()
    several = {"snr_db": 10} if "devices" in site else {}
    result = beambook.evaluate(record, horizon=2, triggers=4, methods=[spy], **several)
    rows, values = result["row"].values, record["power" if "powers" in site else "channel"].values
    time = record["time"].values
    assert len(spy.fitted) == 1
    for arrays, row, newest_seen in [
        (spy.fitted[0], rows[0], False),
        *((each, row, True) for each, row in zip(spy.called, rows, strict=True)),
    ]:
        known = time <= time[row] if newest_seen else time < time[row]
        assert not holds(arrays, values[~known]).any()
        assert not holds(arrays, time[~known]).any()
        assert not holds(arrays, record["truth"].values).any()
        assert holds(arrays, values[time < 0.7 * time.max()]).all()


def test_fit_gets_a_record_that_the_library_takes_whatever_the_scoring():
    record, spies = beambook.simulate(**SMALL), [Spy(), Spy()]
    beambook.evaluate(record, horizon=2, triggers=3, methods=spies[0])
    beambook.evaluate(record, horizon=9, delay=3, triggers=5, methods=spies[1])
    (first,), (second,) = (each.records for each in spies)
    assert first.identical(second)
    assert np.array_equal(first["channel"], record["channel"][:152])
    assert beambook.plan(first, horizon=2).codebook.shape == (8, 1)


class Counting:
    def __init__(self, step=1):
        self.step, self.calls = step, 0

    def __call__(self, trigger):
        self.calls += self.step
        return np.eye(8)[self.calls % 8]


def test_state_is_kept_on_any_number_of_cores():
    record = beambook.simulate(**SMALL)
    methods = [{"one": Counting, "two": Counting(2), "mrt": "mrt"} for _ in range(2)]
    one, other = (
        beambook.evaluate(record, horizon=1, triggers=20, methods=each, cores=cores)
        for cores, each in enumerate(methods, 1)
    )
    assert one["gain_db"].equals(other["gain_db"])
    power = np.abs(record["channel"].values[one["row"].values + 1]) ** 2
    share = power[np.arange(20), 2 * np.arange(1, 21) % 8] / power.sum(axis=1)
    assert one["gain_db"].sel(name="two").values == pytest.approx(10 * np.log10(share))
    assert one["training_seconds"].isnull().all()


class Failing(Counting):
    def fit(self, record):
        raise KeyError("weights")


class Fitted(Counting):
    def fit(self, inputs, targets):
        raise AssertionError


def test_a_fit_of_another_kind_is_left_alone():
    with pytest.warns(beambook.BeambookWarning, match="'Fitted' is not trained"):
        beambook.evaluate(beambook.simulate(**SMALL), horizon=1, methods=Fitted())


class OnlyFit:
    def fit(self, record):
        pass


class Needy(Counting):
    def __init__(self, width):
        pass


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": Failing()}, r"'Failing' failed in fit: KeyError.*test_learned.py, line"),
        ({"methods": [OnlyFit()]}, "'OnlyFit' must .* have a __call__"),
        ({"methods": [Needy]}, "'Needy' fails with no parameters.*width"),
        ({"methods": [Counting(1), Counting(2)]}, "two methods are named 'Counting'"),
        ({"methods": {"oracle": "clairvoyant"}}, "cannot be named 'oracle'"),
        ({"methods": [Spy()], "warm_up": 0}, "no rows to be fitted on"),
    ],
)
def test_bad_methods(options, message):
    with pytest.raises(InputError, match=message):
        beambook.evaluate(beambook.simulate(**SMALL), horizon=1, **options)


CODE = """
import numpy as np
from beside import unit

class Mine:
    def __init__(self, rate, horizon=0):
        self.rate, self.calls = rate, 0

    def fit(self, record):
        mean = record["channel"].values.mean(axis=0) * np.loadtxt("weights.txt")
        self.beam = lambda estimate: unit(mean + self.calls * self.rate * estimate)

    def __call__(self, trigger):
        self.calls += 1
        return self.beam(trigger.estimate)
"""
OWN = {"code": "mine.py:Mine", "parameters": {"rate": 1}, "files": ["weights.txt"]}
CURVE = {"kind": "replay", "scenario": "circle", "grid": {"mine.rate": [0.5, "1e-2"]}}
STUDY = TINY | {"methods": {"mine": OWN}, "figures": {"curve": CURVE}, "replay": {"horizon": 2}}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(CODE)
    (tmp_path / "beside.py").write_text("def unit(h): return h / (abs(h) ** 2).sum() ** 0.5")
    (tmp_path / "weights.txt").write_text("1")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_pipeline_trains_once_and_scores_as_the_library_does(folder):
    def would_run(changes=None):
        found = jobs(snakemake(folder, changes, "--dry-run", base=STUDY))
        return [job for job in found if job.startswith(("train", "replay_chunk", "simulate"))]

    log = snakemake(folder, {"triggers": {"chunk": 2}}, base=STUDY)
    assert "beambook:" not in log
    scores = store.read(folder / "results/datasets/curve.nc")
    (folder / "made.py").write_text(CODE + "made = Mine(0.01)")
    record = store.read(next(folder.glob("results/store/*/database.nc")))
    alone = beambook.evaluate(record, horizon=2, triggers=4, methods="made.py:made")
    gains = scores["gain_db"].sel({"method": "mine"})
    assert gains.sel(mine_rate=0.01).values == pytest.approx(alone["gain_db"].values[:, 0])
    assert not np.allclose(*gains.values)
    times = pd.read_csv(folder / "results/timings/curve.csv", index_col="method")["training_s"]
    assert (times["mine"] > 0).all() and times["planner"].isna().all()
    assert "0.01 & mine &" in (folder / "results/summaries/curve.tex").read_text()
    rows = beambook.table(xr.load_dataset(folder / "results/datasets/curve.nc"))
    assert rows.loc[0.5, "mean_db"].is_monotonic_decreasing

    scoring = {"replay": {"horizon": 3, "outage_db": -3}, "design": {"codebook_size": 2}}
    assert not any("train" in job for job in would_run(scoring))
    own = ["replay_chunk:circle/mine_L1"] * 2 + ["train_method:circle"] * 2
    for name, more in (("weights.txt", "0"), ("beside.py", "\nsize = 1")):
        before = (folder / name).read_text()
        (folder / name).write_text(before + more)
        assert would_run({"triggers": {"chunk": 2}}) == own
        (folder / name).write_text(before)

    for file in folder.glob("results/store/*/*/method.pickle"):
        file.write_bytes(file.read_bytes()[:-5])
    assert "method.pickle is damaged" in snakemake(folder, scoring, base=STUDY, fails=True)


KEEPERS = {
    "a class's attribute": "Mine.lag = 7",
    "a class's mapping": "self.shared['lag'] = 7",
    "a global": "global LAG; LAG = 7",
    "a module beside it": "beside.LAG = 7",
    "a module that fit imports": "import late; late.LAG = 7",
    "a function that fit makes": "Mine.more = lambda self: 7",
    "a default": "remembered().append(7)",
    "a lock": "global LOCK; import threading; LOCK = threading.Lock()",
}
KEEPER = """
import numpy as np, beside
LAG = 0
def remembered(lags=[]):
    return lags
class Mine:
    lag = 0
    shared = {{"lag": 0}}
    def more(self):
        return 0
    def fit(self, record):
        {}
    def __call__(self, trigger):
        import late
        lags = [self.lag, self.shared["lag"], LAG, beside.LAG, late.LAG, self.more(), *remembered()]
        return np.eye(8)[sum(lags)]
"""


@pytest.mark.parametrize("place", KEEPERS)
def test_what_a_method_learned_reaches_its_replay_or_the_training_fails(place, folder):
    (folder / "mine.py").write_text(KEEPER.format(KEEPERS[place]))
    for name in ("beside.py", "late.py"):
        (folder / name).write_text("LAG = 0")
    record = beambook.simulate(**SMALL)
    own = {"name": "mine", "code": "mine.py:Mine", "parameters": "{}"}
    options = {"horizon": 1, "warm_up": 0.5, "triggers": 3, "constraint": "total"}
    if place in ("a default", "a lock"):
        with pytest.raises(InputError, match=r"its fit changed (remembered|LOCK)"):
            train(record, "method.pickle", own=own, options=options)
        return
    train(record, "method.pickle", own=own, options=options)
    found = replay_chunk(record, [0, 3], options, own, "method.pickle")
    wanted = beambook.evaluate(record, methods=lambda _: np.eye(8)[7], **options)
    assert np.array_equal(found["gain_db"], wanted["gain_db"])


def test_a_view_stays_one_and_a_cache_is_named(folder):
    whole = np.asfortranarray(np.arange(12.0).reshape(3, 4))
    whole, part = pickle.loads(shared_state.pickled((whole, whole[::-1, 1:3])))
    whole[0, 1] = 99
    assert part.tolist() == [[9, 10], [5, 6], [99, 2]]

    cached = "import functools\n@functools.cache\ndef model(): return {}\n"
    (folder / "mine.py").write_text(cached + KEEPER.format("model()['lag'] = 7"))
    own = {"name": "mine", "code": "mine.py:Mine", "parameters": "{}"}
    with pytest.warns(beambook.BeambookWarning, match=r"without what .*model has cached"):
        train(beambook.simulate(**SMALL), "a", own=own, options={"horizon": 1, "warm_up": 0.5})


def own_folders(changes=None):
    return {path: job for path, job in study(changes or {}).jobs.items() if "own" in job.settings}


def test_a_mapping_keeps_its_order_and_another_order_is_another_job(folder):
    orders = [{"near": 1, "far": 2}, {"far": 2, "near": 1}]
    found = [own_folders({"methods": {"mine": {"parameters": {"lags": x}}}}) for x in orders]
    assert not found[0].keys() & found[1].keys()
    for order, folders in zip(orders, found, strict=True):
        for job in folders.values():
            assert [*json.loads(job.settings["own"]["parameters"])["lags"]] == [*order]


def test_code_that_a_method_loads_from_afar_reruns_it(folder, monkeypatch):
    (folder / "afar").mkdir()
    (module := folder / "afar/tuning.py").write_text("LAG = 1")
    py_compile.compile(module)  # so that Python opens only the bytecode
    monkeypatch.syspath_prepend(folder / "afar")
    first = own_folders()
    trained = next(path for path, job in first.items() if "trained" not in job.settings)
    params = SimpleNamespace(settings=first[trained].settings, files={})
    with watching(SimpleNamespace(params=params, output=[f"results/store/{trained}/a"])):
        importlib.import_module("tuning")
    del sys.modules["tuning"]

    unlisted = pytest.warns(
        beambook.BeambookWarning, match=r"reads .*weights.txt, but is not rerun"
    )
    with unlisted, watching(SimpleNamespace(params=params, output=["elsewhere/a"])):
        np.loadtxt("weights.txt")

    for text, remade in (("LAG = 2", 2), ("LAG = 1", 0)):  # the training, and its replay
        module.write_text(text)
        loaded_code._checksum.cache_clear()
        assert len(own_folders().keys() - first.keys()) == remade


def study(changes):
    return Study(load_config(merged(STUDY, changes)))


def test_a_parameter_never_takes_the_place_of_one_of_our_keys(folder):
    figure = {"grid": {"mine.rate": None, "horizon": [1, 2], "rate": [3]}}
    found = study(
        {"methods": {"mine": {"parameters": {"horizon": 7}}}, "figures": {"curve": figure}}
    )
    last = found.grids["curve"].settings[-1]
    assert last.replay.horizon == 2
    assert last.methods["mine"].parameters == {"rate": 3, "horizon": 7}
    assert list(found.grids["curve"].axes) == ["horizon", "mine_rate"]
    (warning,) = found.warnings(found.made)
    assert "write mine.horizon" in warning


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"figures": {"curve": {"grid": {"mine.rte": [1]}}}}, "did you mean 'mine.rate'"),
        ({"methods": {"planner": OWN}}, "a second method named 'planner'"),
        ({"methods": {"mine": {"code": "mrt"}}}, "methods.mine.code' must be FILE.py:CLASS"),
        ({"methods": {"mine": {"code": "no.py:Mine"}}}, "methods.mine.code': cannot read no.py"),
        ({"methods": {"mine": {"files": ["no.npy"]}}}, "methods.mine.files.0': cannot read no.npy"),
    ],
)
def test_bad_configs(changes, message, folder):
    with pytest.raises(InputError, match=re.escape(message)):
        study(changes)
