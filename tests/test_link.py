"""Outcomes in watts and successes, against closed forms."""

import warnings

import numpy as np
import pandas as pd
import pytest
import yaml

import beambook
from beambook.cli import main
from beambook.errors import BeambookWarning, InputError
from beambook.replay import link
from beambook.replay.statistics import with_statistics
from beambook.stages.grids import gather
from beambook.stages.verdict import verdict
from helpers import ROOT, db, noise
from pipeline import snakemake

WAVELENGTH = 299_792_458 / 2.4e9
OPEN = {"order": 0, "density_per_m3": 0, "elements": [4, 4], "sway_m": 0}


def of(result, name, method):
    return result[name].sel({"method": method}).values


def test_a_matched_beam_gives_friis_and_a_space_time_code_its_share():
    record = beambook.simulate(**OPEN)
    options = {"horizon": 1, "power": 0.1, "methods": ["clairvoyant", "isotropic"]}
    result = beambook.evaluate(record, 2, sensitivity_dbm=-21, **options)
    place = record["position"].values[result["row"].values + 1]
    friis_dbm = 20 + 2 * db(WAVELENGTH / (4 * np.pi * np.linalg.norm(place - [5, 0, 1], axis=1)))
    matched_dbm = friis_dbm + db(2 * 16)
    assert of(result, "received_dbm", "clairvoyant") == pytest.approx(matched_dbm, abs=0.02)
    assert of(result, "received_dbm", "isotropic") == pytest.approx(friis_dbm + db(2), abs=0.02)
    assert of(result, "gain_db", "isotropic") == pytest.approx(db(2 * 0.1 / 16))
    assert of(result, "success", "isotropic")[0] == 0 and of(result, "success", "clairvoyant")[0]
    least = of(result, "least_power_dbm", "clairvoyant")[0]
    assert least == pytest.approx(20 - 21 - np.sort(matched_dbm)[4], abs=0.02)


@pytest.mark.parametrize("method", ["planner", "paper", "mrt", "sweep", "isotropic"])
@pytest.mark.parametrize("reliability", [0.5, 0.9])
def test_a_replay_at_the_least_power_gives_the_reliability_and_less_does_not(method, reliability):
    record = beambook.simulate(elements=[4, 4], snr_db=10)
    options = {"horizon": 3, "methods": [method], "sensitivity_dbm": -20, "triggers": 37}

    def replay(dbm):
        power = 10 ** (dbm / 10 - 3)
        return beambook.evaluate(record, 2, power=power, reliability=reliability, **options)

    least = of(replay(30), "least_power_dbm", method)[0]
    enough, less = (of(replay(least - cut), "success", method)[0] for cut in (0, 0.01))
    assert less < reliability <= enough


def test_too_few_triggers_withhold_the_answers_and_say_why():
    options = {"horizon": 1, "methods": ["mrt"], "sensitivity_dbm": -20, "reliability": 0.99}
    with pytest.warns(
        BeambookWarning, match="of 99% needs at least 299 triggers, and there are 40"
    ):
        result = beambook.evaluate(beambook.simulate(**OPEN), **options)
    assert result["success"].isnull().all() and result["least_power_dbm"].isnull().all()
    assert "299" in result.attrs["withheld"]


def test_a_blind_sweep_meets_the_one_right_beam_halfway_through_its_cycle():
    still = np.tile(np.exp(2j * np.pi * 3 * np.arange(16) / 16), (3000, 1)) / 100
    options = {"horizon": 1, "triggers": 600, "sensitivity_dbm": -5, "calibrated": True}
    with pytest.warns(BeambookWarning, match="stands still"):
        result = beambook.evaluate(still, 2, methods=["sweep", "mrt", "isotropic"], **options)
    assert set(of(result, "uses", "sweep")) == set(range(1, 17))
    assert of(result, "channel_uses", "sweep")[0] == pytest.approx(8.5, abs=0.6)
    assert of(result, "success", "sweep")[0] == pytest.approx(2 / 16, abs=0.04)
    assert result["success_in_cycle"].values[:, 0].tolist() == [1, 1, 0]
    assert of(result, "channel_uses", "mrt")[0] == 1


@pytest.mark.parametrize("objective, uses", [("sum", 3), ("best", np.nan)])
def test_a_device_adds_up_beams_only_under_the_sum_objective(objective, uses):
    rows = noise(0, 400, 8)
    rows /= 100 * np.linalg.norm(rows, axis=1, keepdims=True)  # a matched beam gives -10 dBm
    options = {"horizon": 1, "sensitivity_dbm": -6, "calibrated": True, "objective": objective}
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = beambook.evaluate(rows, 4, methods=["clairvoyant", "isotropic"], **options)
    assert any("6.0 dB less" in str(each.message) for each in caught) == (objective == "best")
    np.testing.assert_equal(of(result, "uses", "clairvoyant"), uses)
    assert of(result, "gain_db", "isotropic") == pytest.approx(db(4 / 8))


@pytest.mark.parametrize("input_mw, output_mw", [(0.001, 0), (0.5, 0.4 * 0.49), (9, 0.4 * 0.99)])
def test_the_rectifier_has_a_threshold_a_slope_and_a_ceiling(input_mw, output_mw):
    rows = np.exp(2j * np.pi * np.random.default_rng(0).random((400, 4))) * np.sqrt(input_mw / 1e3)
    device = {"threshold_dbm": -20, "saturation_dbm": 0, "efficiency": 0.4}
    options = {f"rectifier_{name}": value for name, value in device.items()}
    options |= {"time": 0.1 * np.arange(400), "calibrated": True}
    result = beambook.evaluate(rows, 2, horizon=5, methods=["isotropic"], **options)
    assert result["harvested_j"].values == pytest.approx(0.5 * output_mw / 1e3)
    result = beambook.evaluate(rows / 2, 2, horizon=1, methods=["clairvoyant"], **options)
    assert result["energy_j"][0, 0] == pytest.approx(0.1 * output_mw / 1e3, rel=1e-3)


@pytest.mark.parametrize("window, seconds", [({"horizon": 2}, 0.2), ({"horizon_s": 1}, 1)])
def test_a_window_lasts_as_long_as_its_own_rows_say(window, seconds):
    rows = np.exp(2j * np.pi * np.random.default_rng(0).random((1200, 4))) / 10
    time = np.cumsum([0.5] * 600 + [0.1] * 600)
    device = {"sensitivity_dbm": 0, "rectifier_threshold_dbm": -200, "calibrated": True}
    told = []

    def one_antenna(trigger):
        told.append(trigger.horizon)
        return np.eye(4, 1)

    result = beambook.evaluate(rows, time=time, methods=[one_antenna], **window, **device)
    assert result["harvested_j"].values == pytest.approx(0.01 * seconds)
    assert result["interval_s"] == pytest.approx(0.1) and {*told} == {round(seconds / 0.1)}


def test_a_window_that_the_latest_rate_misjudges_is_named():
    time = np.cumsum([0.05] * 300 + [0.01] * 100)
    with pytest.warns(BeambookWarning, match="rate of the snapshots changes: at 100%"):
        beambook.evaluate(noise(0, 400, 4), time=time, horizon_s=0.1, methods=["mrt"], triggers=9)


def steady(amplitudes, size, beams, **device):
    """The row of a table for fixed beams, on a channel that only turns."""
    rows = np.exp(1j * np.arange(200)).reshape(-1, *[1] * np.ndim(amplitudes)) * amplitudes
    options = {"horizon": 1, "time": np.arange(200), "calibrated": True, "power": 1e-3}
    with pytest.warns(BeambookWarning, match="stands still"):
        result = beambook.evaluate(rows, size, methods={"own": lambda _: beams}, **options | device)
    return beambook.table(result).loc["own"]


@pytest.mark.parametrize("combine, power", [("sum", (1 + 4 + 9 + 25) / 2), ("worst", 1 + 4)])
def test_a_beams_power_is_spread_over_the_band(combine, power):
    band = np.array([[[1, 0], [2, 0]], [[3, 0], [5, 0]]])  # subcarriers, device antennas, antennas
    device = {"sensitivity_dbm": 0, "rectifier_threshold_dbm": -100, "combine": combine}
    row = steady(band, 1, np.sqrt([1e-3, 0]), **device)
    assert (row["mean_dbm"], row["least_power_dbm"]) == pytest.approx((db(power), -db(power)))
    assert row["energy_j"] == pytest.approx(1e-3 * 19.5)


@pytest.mark.parametrize(
    "threshold_mw, least_mw, uses",
    [(0.1, 6 / 7, 3), (1.1, 6 / 6, 3), (3, 3 / 2, np.nan), (8, 8 / 4, np.nan)],
)
def test_a_beam_below_the_rectifiers_threshold_wakes_nothing(threshold_mw, least_mw, uses):
    """The three beams bring 1, 4 and 2 mW, and the device needs 6 in all."""
    device = {"sensitivity_dbm": db(6), "rectifier_threshold_dbm": db(threshold_mw)}
    row = steady(np.sqrt([1, 4, 2]), 3, np.sqrt(1e-3) * np.eye(3), **device)
    assert row["mean_dbm"] == pytest.approx(db(7)) and row["success"] == (least_mw <= 1)
    assert row["least_power_dbm"] == pytest.approx(db(least_mw))
    np.testing.assert_equal(row["channel_uses"], uses)
    harvest_mw = np.maximum(np.array([1, 4, 2]) - threshold_mw, 0).mean()
    assert row["energy_j"] == pytest.approx(1e-3 * harvest_mw)


def test_rarer_sounding_is_a_replay_of_the_thinned_record():
    record, options = beambook.simulate("zigzag", elements=[4, 2], snr_db=5), {"horizon": 2}
    rare = beambook.evaluate(record, every=3, triggers=8, **options)
    thin = beambook.evaluate(record.isel(snapshot=slice(None, None, 3)), triggers=8, **options)
    assert rare["gain_db"].equals(thin["gain_db"]) and rare["row"].equals(3 * thin["row"])


@pytest.mark.parametrize(
    "options, words",
    [
        ({"sensitivity_dbm": -20}, "needs a calibrated record"),
        ({"sensitivity_dbm": -20, "reliability": 90}, "reliability must be below 1"),
        ({"rectifier_efficiency": 0.3}, "needs its rectifier_threshold_dbm"),
        ({"rectifier_threshold_dbm": 0, "rectifier_saturation_dbm": -5}, "must be above"),
        ({"rectifier_threshold_dbm": 0, "calibrated": True}, "needs the time"),
    ],
)
def test_a_question_that_the_record_cannot_answer_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        beambook.evaluate(noise(0, 300, 4), horizon=1, **options)


def verdict_on(channels, **given):
    options = {"horizon": 1, "sensitivity_dbm": -15, "calibrated": True, "warm_up": 0.5} | given
    points = [
        with_statistics(beambook.evaluate(channels, every=n, **options).drop_dims("estimate"))
        for n in (8, 1, 100)
    ]
    return verdict(gather(points, [("every", [8, 1, 100])]))


@pytest.mark.filterwarnings("ignore::beambook.errors.BeambookWarning")
def test_the_verdict_says_where_the_history_helps_and_where_it_cannot_tell():
    channels = beambook.simulate(elements=[8, 4], snapshots=2400, laps=29)["channel"].values
    words = verdict_on(channels, triggers=140)
    assert "enough to sound every 8 snapshots" in words and "At 100 snapshots, success" in words
    assert "8 snapshots." not in words.split("\n")[2] and "history" in words.split("\n")[2]
    assert "need not sound at all" in verdict_on(channels, power=1000, triggers=140)
    assert "too few of the triggers are independent" in verdict_on(channels, triggers=30)
    words = verdict_on(noise(0, 2400, 32) / 1e3)
    assert "not clearly help at 1 snapshots, 8 snapshots" in words and "no method is sure" in words
    assert "isotropic needs the least power" in words
    assert "There is no verdict" in verdict_on(channels, triggers=10)


def test_the_command_shows_the_outcomes(tmp_path, capsys):
    file = str(tmp_path / "site.nc")
    assert main(["simulate", "--set", "elements=[4,4]", "-o", file]) == 0
    device = ["--sensitivity-dbm", "-15", "--rectifier-threshold-dbm", "-20"]
    assert main(["evaluate", file, "--horizon", "1", *device]) == 0
    printed = capsys.readouterr().out
    assert all(w in printed for w in ("success (%)", "least power", "harvested", "isotropic"))


@pytest.mark.slow
def test_the_factory_example_gives_a_verdict(tmp_path):
    config = yaml.safe_load((ROOT / "examples/factory.yaml").read_text())
    config["scenarios"]["factory"]["trajectory"]["file"] = str(ROOT / "examples/forklift.csv")
    config["figures"]["link"]["grid"]["interval_s"] = [0.5, 0.2]
    printed = snakemake(tmp_path, base=config, provenance=True, log=False)
    table = pd.read_csv(tmp_path / "results/factory/summaries/link.csv")
    least = table.set_index(["interval_s", "method"])["least_power_dbm"][0.2].drop("clairvoyant")
    assert f"every 0.2 s, {least.idxmin()} needs" in printed and f"{least.min():.1f} dBm" in printed


@pytest.mark.parametrize("triggers, is_enough", [(28, False), (29, True)])
def test_the_fewest_triggers_for_a_reliability(triggers, is_enough):
    assert (link.too_few(triggers, 0.9) == "") == is_enough


def test_the_beams_of_a_cycle_come_in_groups_and_each_subcarrier_must_wake():
    powers = 1e-3 * np.array([[1, 1, 1, 1, 3, 2, 9], [9, 9, 9, 1, 2, 2, 9]])
    assert link.channel_uses(powers, 3, "sum", db(4.5)) == 6
    assert link.channel_uses(powers, 3, "best", db(4.5)) == 7
    assert np.isnan(link.channel_uses(powers, 3, "sum", db(10)))
    assert link.waking_w(powers[None], "best", 0) == pytest.approx(9e-3)
