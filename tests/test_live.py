"""A planner through a day on a radio: silences, odd clocks, copies, files and a full history."""

import copy
import dataclasses
import gc
import os
import pickle
import sys
import warnings
import weakref
from pathlib import Path

import numpy as np
import pytest
from beambook.planner._blocks import Blocks

import beambook
from beambook.planner.ledger import Ledger
from helpers import ROOT, db, noise, python, route, unit

LAP = unit(noise(0, 50, 64))
TICK = 0.02
SMALL = {"snapshots": 1600, "laps": 4, "width_m": 0.5, "height_m": 0.25}


def stamps(count, start=1.7e9):
    return start + TICK * np.arange(count)


def filled(count=1200, **options):
    planner = beambook.Planner(2, **{"horizon_s": 3 * TICK} | options)
    planner.extend(route()["channel"].values[:count], stamps(count))
    return planner


def numbers(plan):
    return plan.codebook.tolist(), plan.expected_db, plan.low_db, plan.status, plan.gain


def alike(one, other):
    """The same gain on any channel, whatever the common phase of each beam."""
    covariances = [plan.codebook @ plan.codebook.conj().T for plan in (one, other)]
    return np.linalg.norm(np.subtract(*covariances)) < 0.05


@pytest.fixture
def backtests(monkeypatch):
    """Those that have really been run."""
    run, score = [], Ledger._score

    def counted(ledger, past, backtest):
        run.extend([backtest] * (backtest.last not in ledger.scores))
        return score(ledger, past, backtest)

    monkeypatch.setattr(Ledger, "_score", counted)
    return run


@pytest.mark.parametrize("age", [0, 1, 7, 33])
def test_the_window_is_counted_from_now(age):
    history, time = np.vstack([LAP] * 5)[:220], stamps(220)
    plan = beambook.plan(history, horizon=1, delay=2, time=time, now=time[-1] + age * TICK)
    assert beambook.gains(LAP, plan.codebook).argmax() == (22 + age) % 50


def test_now_is_a_delay_and_may_be_a_date():
    channels = route()["channel"].values[:1200]
    dates = np.datetime64("2026-01-01") + np.arange(1200) * np.timedelta64(20, "ms")
    late = beambook.plan(channels, horizon=3, time=dates, now=dates[-1] + np.timedelta64(1, "s"))
    delayed = beambook.plan(channels, horizon=3, delay=50)
    assert alike(late, delayed) and late.low_db == pytest.approx(delayed.low_db, abs=0.05)


def test_each_of_several_devices_is_as_late_as_it_is():
    other = unit(noise(1, 50, 64))
    histories = [np.vstack([LAP] * 5)[:220], np.vstack([other] * 5)[:210]]
    options = {"horizon": 1, "snr_db": 10, "time": [stamps(220), stamps(210)]}
    plan = beambook.plan_multiuser(histories, now=stamps(227)[-1], **options)
    for device, lap in enumerate((LAP, other)):
        assert beambook.gains(lap, plan.codebook[:, [device]]).argmax() == 27
    with pytest.raises(beambook.InputError, match=r"device 0: now is .* before"):
        beambook.plan_multiuser(histories, now=stamps(215)[-1], **options)


def test_a_wrong_now_is_refused_or_named():
    planner = filled(max_gap_s=60)
    for now, words in ((5.0, "before"), (np.nan, "finite"), ("noon", "seconds"), ([1, 2], "one")):
        with pytest.raises(beambook.InputError, match=words):
            planner.plan(now)
    with pytest.raises(beambook.InputError, match="needs the time"):
        beambook.plan(LAP, horizon=1, now=60)
    assert "longer than the whole history" in planner.plan(1.7e9 + 70).status
    plan = planner.plan(1.7e18)
    assert "more than max_gap_s" in plan.status and "blind" in plan.status


def test_the_risk_is_true_for_young_and_for_old_estimates():
    channels = route(snapshots=6000, laps=15, sway_m=0.1)["channel"].values
    time, rng = stamps(6000), np.random.default_rng(0)
    planner = beambook.Planner(2, horizon_s=3 * TICK)
    outcomes = {0: [], 12: [], 300: []}
    for end in range(2500, 5690, 11):
        planner.extend(channels[len(planner) : end], time[len(planner) : end])
        for age, own in outcomes.items():
            plan = planner.plan(time[end - 1 + age] + rng.uniform(0, 0.4) * TICK)
            got = db(beambook.gains(channels[end + age :][:3], plan.codebook).min())
            own.append([got < plan.low_db, plan.expected_db - got])
    for own in outcomes.values():
        below, error = np.mean(own, axis=0)
        assert 0.03 < below < 0.2 and abs(error) < 1


def test_backtests_are_run_only_for_the_risk_and_then_one_at_a_time(backtests):
    planner, channels, time = filled(), route()["channel"].values, stamps(1600)
    plan = planner.plan()
    assert plan.codebook.shape == (32, 2) and plan.gain > 0 and plan.fallback is None
    assert not backtests
    assert plan.low_db < plan.expected_db and len(backtests) == 30
    assert planner.plan(time[1210]).low_db < 3
    for row in range(1200, 1260):
        before = len(backtests)
        planner.append(channels[row], time[row])
        after = len(backtests)
        assert planner.plan(time[row + row % 90]).low_db < 3
        assert len(backtests) == after <= before + 1


def test_a_plan_that_is_read_late_is_as_it_was_and_then_lets_go():
    channels, time = route()["channel"].values, stamps(1600)
    planner = filled(500, capacity=500)
    late = planner.plan()
    past = weakref.ref(planner._history.past)
    for row in range(500, 1600):
        planner.append(channels[row], time[row])
    assert numbers(late) == numbers(filled(500, capacity=500).plan())
    gc.collect()
    assert past() is None


def test_a_plan_is_an_ordinary_dataclass_before_it_is_read():
    planner = filled(400)
    wanted = numbers(planner.plan())
    for twin in (copy.copy, copy.deepcopy, dataclasses.replace, lambda x: x.scaled(1)):
        assert numbers(twin(planner.plan())) == wanted
    assert numbers(pickle.loads(stored := pickle.dumps(planner.plan()))) == wanted
    assert len(stored) < 20_000
    assert not hasattr(planner.plan(), "gain_dbm")


@pytest.mark.parametrize("how", ["pickle", "file"])
@pytest.mark.parametrize("capacity", [None, 200])
def test_a_twin_goes_on_as_the_planner_does_and_has_its_ledger(how, capacity, backtests, tmp_path):
    channels = beambook.simulate(**SMALL, junk_share=0.05)["channel"].values
    time = stamps(1600) + 5 * TICK * (np.arange(1600) // 17)
    planner = beambook.Planner(2, horizon_s=3 * TICK, capacity=capacity)
    for row in range(600):
        planner.append(channels[row], time[row])
    wanted = [numbers(planner.plan(time[row])) for row in (599, 610)]
    planner.save(tmp_path / "planner.nc")
    twin = {
        "pickle": lambda: pickle.loads(pickle.dumps(planner)),
        "file": lambda: beambook.Planner.load(tmp_path / "planner.nc"),
    }[how]()
    backtests.clear()
    assert [numbers(twin.plan(time[row])) for row in (599, 610)] == wanted and not backtests
    for one in (planner, twin):
        one.extend(channels[600:700], time[600:700])
    assert numbers(twin.plan(time[705])) == numbers(planner.plan(time[705]))


def test_blocks_keep_their_rows_while_later_ones_slide_on():
    rng, values = np.random.default_rng(0), noise(0, 400, 1500).astype(np.complex64)
    blocks, first, earlier = Blocks((1500,), np.complex64), 0, []
    while first + blocks.count < 380:
        dropped, added = rng.integers(blocks.count + 1), rng.integers(20)
        blocks, first = blocks.slid(dropped, added), first + dropped
        blocks.put(blocks.count - added, values[first + blocks.count - added :][:added])
        earlier.append((first, blocks))
    for first, blocks in earlier:
        assert np.array_equal(blocks.take(np.arange(blocks.count)), values[first:][: blocks.count])
    with pytest.raises(IndexError):
        blocks.take(np.array([blocks.count]))


@pytest.mark.parametrize("pause_s", [60, 3600, 3e6])
def test_the_length_of_a_pause_does_not_matter(pause_s, start=1.7e9):
    channels, is_later = route()["channel"].values[:1300], np.arange(1300) >= 1200
    window = {"horizon_s": 5 * TICK, "delay_s": 5 * TICK}
    brief = beambook.plan(channels, 2, time=stamps(1300, 0) + 2 * is_later, **window)
    long = beambook.plan(channels, 2, time=stamps(1300, start) + pause_s * is_later, **window)
    assert alike(brief, long)


@pytest.mark.parametrize("first_label", [None, "before"])
def test_a_clock_may_start_again_under_a_new_segment(first_label):
    history, planner = np.vstack([LAP] * 5)[:220], beambook.Planner(horizon_s=TICK)
    planner.extend(history[:200], stamps(200), first_label and [first_label] * 200)
    with pytest.raises(beambook.InputError, match="new segment"):
        planner.append(history[200], 0.0, first_label)
    for estimate, time in zip(history[200:], stamps(20, 0), strict=True):
        planner.append(estimate, time, "after")
    assert beambook.gains(LAP, planner.plan(now=24 * TICK).codebook).argmax() == 25


def test_antennas_may_drop_out():
    channels, planner = route()["channel"].values, beambook.Planner(2, horizon=5)
    lacking = channels[:1300].copy()
    lacking[1290:, :3] = np.nan
    with pytest.warns(beambook.BeambookWarning, match="NaN"):
        planner.extend(lacking)
    plans = planner.plan(), beambook.plan(channels[:1300], 2, horizon=5)
    without, whole = (db(beambook.gains(channels[1300:1305], p.codebook).min()) for p in plans)
    assert without > whole - 0.5 and "lacks 10% of the antennas" in plans[0].status
    for value in (np.nan, np.inf):
        with pytest.raises(beambook.InputError, match="NaN or infinite"):
            planner.append(np.full(32, value))
    assert len(planner) == 1300


def test_rows_as_a_radio_measures_them():
    record = beambook.simulate(**SMALL)
    channels = record["channel"].values[:1300]
    planner = beambook.Planner(2, horizon=5, conjugate=True)
    planner.extend(channels[:-1].conj())
    planner.append(channels[-1].conj())
    wanted = numbers(beambook.plan(channels, 2, horizon=5))
    assert numbers(planner.plan()) == wanted
    assert numbers(beambook.plan(channels.conj(), 2, horizon=5, conjugate=True)) == wanted
    measured = record.assign(channel=record["channel"].conj()).assign_attrs(received="h^T f")
    with warnings.catch_warnings(action="error"):
        plan = beambook.plan(measured, horizon=5, conjugate=True)
    assert alike(plan, beambook.plan(record, horizon=5))
    with pytest.warns(beambook.BeambookWarning, match="wrong sign"):
        beambook.plan(record, horizon=5, conjugate=True)


def test_the_window_that_was_assigned_last_counts():
    planner = filled(delay_s=0.2)
    _ = planner.plan().low_db
    planner.horizon, planner.delay = 20, 0
    assert numbers(planner.plan()) == numbers(filled(horizon_s=None, horizon=20).plan())
    planner.horizon_s, planner.size = 0.1, 1
    assert planner.plan().low_db < 0 < filled(horizon_s=0.1).plan().low_db


@pytest.mark.parametrize("antennas", [[4, 2], [16, 8]])
@pytest.mark.parametrize("normalise", [True, False])
def test_the_status_tells_of_noise_that_would_bend_the_risk(antennas, normalise):
    for snr_db in (None, 20, 5, -10):
        record = beambook.simulate(snapshots=900, laps=3, elements=antennas, snr_db=snr_db)
        status = beambook.plan(record, horizon=2, normalise=normalise).status
        assert ("noise" in status) == (snr_db in (5, -10))
    assert ("too low" if normalise else "too high") in status


def test_a_silence_that_regular_bursts_never_fill_has_no_known_risk():
    rows = np.flatnonzero(np.arange(1600) % 23 < 5)
    channels, time = route()["channel"].values[rows], stamps(1600)[rows]
    for age, is_known in ((10, False), (18, True)):
        plan = beambook.plan(channels, horizon=5, time=time, now=time[-1] + age * TICK)
        assert ("too few" not in plan.status) == is_known


def test_a_device_that_is_always_heard_has_no_unheard_window():
    """On new ground its own trail fits best, and is not known ahead; but that is no silence."""
    channels = route()["channel"].values
    for end in range(150, 1600, 150):
        assert "not heard" not in beambook.plan(channels[:end], horizon=5).status


def test_an_append_does_not_fail_when_the_window_has_become_too_long():
    planner = filled(300, horizon_s=0.2)
    for age in (0, 5):
        assert planner.plan(now=stamps(300)[-1] + age * TICK).status
    planner.extend(route()["channel"].values[:300], 3e-9 * np.arange(300), segment=[1] * 300)
    assert len(planner) == 600


def test_a_device_that_stands_still_in_its_pauses_is_named():
    channels = route()["channel"].values
    rows = np.arange(1200)
    time = stamps(2000)[rows + 40 * (rows // 100)]
    for heard, stands in ((rows, True), (rows + 40 * (rows // 100), False)):
        history = channels[heard % 1600]
        plan = beambook.plan(history, horizon=3, time=time, now=time[-1] + 10 * TICK)
        assert ("did not change" in plan.status) == stands


@pytest.mark.parametrize("window", [{"horizon": 12}, {"horizon_s": 12 * TICK}])
def test_coarse_sampling_is_named_however_long_the_window(window):
    history = np.vstack([LAP] * 8)
    plan = beambook.plan(history, time=stamps(400), now=stamps(400)[-1] + TICK / 2, **window)
    assert "between estimates" in plan.status


def test_estimates_that_are_stale_copies_are_named():
    channels = route()["channel"].values
    for step in (1, 8):
        status = beambook.plan(channels[np.arange(1600) // step * step], horizon=8).status
        assert ("copies" in status) == (step == 8)


def test_sweeps_that_are_far_apart_or_hold_zeros_are_named():
    def status(step, floor=1e-3):
        sweeps = [np.roll([9, 6, 2, *[floor] * 27, 2, 6], round(step * n)) for n in range(300)]
        return beambook.plan_beams(sweeps, horizon_s=3 * TICK, time=stamps(300)).status

    assert "between estimates" in status(3) and "between estimates" not in status(0.4)
    assert "zero" in status(1, floor=0) and "zero" not in status(1)


def test_a_dead_zone_is_named():
    history = np.vstack([LAP] * 8)[:385]
    rows = np.flatnonzero(np.arange(385) % 50 < 35)
    for heard in (rows, np.arange(385)):
        plan = beambook.plan(history[heard], horizon=3, time=heard, now=384 + 5)
        assert ("not heard" in plan.status) == (heard is rows)


def test_received_power_follows_a_change_of_level():
    channels = route()["channel"].values.copy()
    steady = beambook.plan(channels, horizon=3, normalise=False)
    channels[1540:] /= 10
    faded = beambook.plan(channels, horizon=3, normalise=False)
    assert faded.expected_db == pytest.approx(steady.expected_db - 20, abs=2)


def test_the_status_tells_of_a_window_that_lies_between_estimates():
    history, time = np.vstack([LAP] * 5), stamps(250)
    assert "between" in beambook.plan(history, horizon_s=TICK, time=time).status
    assert "between" not in beambook.plan(history, horizon=1, time=time).status
    assert "between" not in filled(horizon_s=10 * TICK).plan().status


def test_now_counts_from_where_coarse_stamps_put_the_newest_estimate():
    history = np.vstack([LAP] * 5)[:227]
    with pytest.warns(beambook.BeambookWarning, match="same time stamp"):
        plan = beambook.plan(history, horizon=1, time=np.arange(227) // 10, now=23.0)
    assert beambook.gains(LAP, plan.codebook).argmax() == 31


def test_an_option_that_is_fixed_is_not_assigned_in_silence():
    planner = beambook.Planner(horizon=1)
    with pytest.warns(beambook.BeambookWarning, match="conjugate is fixed"):
        planner.conjugate = True


def test_a_delay_of_hundreds_is_calibrated_and_one_beyond_the_ledger_says_so():
    channels = np.tile(route()["channel"].values, (4, 1))
    assert "too few" not in beambook.plan(channels, horizon=1, delay=700).status
    assert "too few" in beambook.plan(channels, horizon=1, delay=2500).status


@pytest.mark.parametrize("name", ["channels_2", "band_2", "channels_3", "powers_3"])
def test_planners_of_earlier_formats_load_whole(name, tmp_path):
    """Each has 130 rows of a cycle of 20, a size of 1, a horizon of 1 and times 0.1 s apart."""
    kind = beambook.BeamPlanner if "powers" in name else beambook.Planner
    planner = kind.load(ROOT / f"tests/data/planner_{name}.nc")
    assert len(planner) == 130
    planner.save(tmp_path / "again.nc")
    plan = kind.load(tmp_path / "again.nc").plan(now=1000 + 13.2)
    assert set(plan.rows % 20) == {13} and "too few" not in plan.status


FULL_DISK = """
import os, resource, signal, numpy as np, beambook
planner = beambook.Planner(horizon=1)
planner.extend(np.random.default_rng(0).normal(size=(4000, 128)).view(complex))
planner.save("planner.nc")
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**9))
open_files = len(os.listdir("/proc/self/fd"))
try:
    planner.save("planner.nc")
except OSError as error:
    print(error, len(os.listdir("/proc/self/fd")) - open_files)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it counts the open files in /proc")
def test_a_save_on_a_full_disk_loses_and_holds_nothing(tmp_path):
    assert python("-c", FULL_DISK, cwd=tmp_path).strip().endswith("has the disk room? 0")
    assert os.listdir(tmp_path) == ["planner.nc"]
    assert len(beambook.Planner.load(Path(tmp_path, "planner.nc"))) == 4000


def test_a_replay_gives_the_plans_of_one_call():
    record, seen = beambook.simulate(**SMALL, sleep=10), []

    def afresh(trigger):
        seen.append(len(trigger.history))
        timeline = {"time": trigger.time, "segment": trigger.segment}
        return beambook.plan(trigger.history, trigger.size, **timeline, **trigger.window)

    scores = beambook.evaluate(record, 2, horizon=4, delay=3, methods=["planner", afresh], cores=1)
    assert len(seen) > 10
    np.testing.assert_allclose(*scores["gain_db"].values.T, atol=1e-6)
