"""Beams from powers: the exact choice, the planner, and the replay."""

import itertools

import numpy as np
import pytest

import beambook
from beambook.powers import selection
from beambook.record.sweeps import amplitudes
from beambook.stages.sounding import reported
from helpers import db

STREET = {
    "trajectory": {"kind": "waypoints", "points_m": [[3, 2.5], [7, 2.5]], "closed": False},
    "laps": 20,
    "snapshots": 1200,
    "speed_variation": 0.25,
    "main": {"width_m": 1, "height_m": 0.0625},
    "powers": True,
    "seed": 1000,
}


def street(**changes):
    own = {key: STREET[key] for key in ("laps", "snapshots", "speed_variation")}
    rest = {key: value for key, value in STREET.items() if key not in own}
    return beambook.simulate(**rest | {"trajectory": STREET["trajectory"] | own} | changes)


def lobes(places, beams=32):
    return np.sinc((np.asarray(places)[:, None] - np.arange(beams)) / 3) ** 2 + 0.01


def worst(powers, beams):
    return (powers[:, list(beams)].max(axis=1) / powers.max(axis=1)).min()


@pytest.mark.parametrize("branches", [selection.MOST_BRANCHES, 0])
@pytest.mark.parametrize("seed", range(25))
def test_select_beams_equals_brute_force(seed, branches, monkeypatch):
    monkeypatch.setattr(selection, "MOST_BRANCHES", branches)
    rng = np.random.default_rng(seed)
    powers = np.round(rng.exponential(size=(rng.integers(1, 25), 9)), seed % 3 + 1)
    powers[:, 0] += 0.1
    powers[:, 1:][rng.random((len(powers), 8)) < 0.3 * (seed % 2)] = np.nan
    for size in range(1, 6):
        found, known = beambook.select_beams(powers, size), np.nan_to_num(powers)
        best = max(worst(known, each) for each in itertools.combinations(range(9), size))
        assert len(set(found.beams)) == size and worst(known, found.beams) == best
        assert found.gain_db == found.bound_db == pytest.approx(db(best))


def test_a_search_that_runs_out_of_time_says_so_and_keeps_a_true_bound(monkeypatch):
    powers = np.random.default_rng(0).exponential(size=(150, 40))
    exact = beambook.select_beams(powers, 4)
    monkeypatch.setattr(selection, "MOST_BRANCHES", 20)
    monkeypatch.setattr(selection, "MOST_SECONDS", 0)
    with pytest.warns(beambook.BeambookWarning, match="out of time"):
        found = beambook.select_beams(powers, 4)
    assert found.gain_db <= exact.gain_db < found.bound_db


def plan(powers, size=1):
    return beambook.plan_beams(powers, size, horizon=2)


@pytest.mark.parametrize("call", [beambook.select_beams, plan])
def test_odd_input_gets_a_right_answer_or_a_clear_error(call):
    powers = lobes(np.full(30, 4), 8)
    for values, size, words in (
        (powers - 0.5, 1, "never negative"),
        (powers, 9, "only 8 beams"),
        (powers * np.nan, 1, "no power has been measured"),
        (powers * 1j, 1, "real powers"),
        (beambook.simulate("short_circle"), 1, "holds channels"),
    ):
        with pytest.raises(beambook.InputError, match=words):
            call(values, size)
    powers[[0, 7, 29]] = np.nan
    assert call(powers * 1e-200).beams.tolist() == [4]
    powers[:, 4] = np.nan
    assert call(powers).beams.tolist() in ([3], [5]) and 4 not in call(powers, 7).beams
    assert call(powers, 8).beams.tolist() == [*range(8)]


def test_the_unmeasured_lie_between_their_neighbors_and_never_above_the_best():
    found = amplitudes(np.array([[4, np.nan, 1, *[np.nan] * 20]]))[0]
    assert found[[0, 2]].tolist() == [1, 0.5] and 0.5 < found[1] < 1 and found[-1] < 0.5


@pytest.mark.parametrize("pace", [0.6, 1, -1.4])
@pytest.mark.parametrize("sounding", [{}, {"sounded_share": 0.5}, {"reported": 4}])
def test_a_pass_at_another_pace_is_followed(pace, sounding):
    now = 15 + 0.5 * pace * np.arange(-14, 1)
    powers = lobes([*np.tile(np.arange(0, 32, 0.5), 4), *now])
    powers = reported(powers, {"sounded_share": 1, "reported": None, "step_db": 0} | sounding)
    found = beambook.plan_beams(powers, horizon=1, delay=9, segment=np.arange(271) // 64)
    assert abs(found.beams[0] - (15 + 5 * pace)) <= 1


@pytest.mark.parametrize("speed", [-0.5, 0, 0.2, 0.7])
def test_on_new_ground_the_lobe_glides_on(speed):
    powers = lobes(32 + speed * np.arange(-19, 1), 64)
    found = beambook.plan_beams(powers, horizon=1, delay=9)
    assert abs(found.beams[0] - (32 + 10 * speed)) <= 1


def test_a_trigger_in_a_silence_is_a_delay():
    powers, time = lobes(np.arange(330) % 32), 1.7e9 + np.arange(330) / 10
    found = beambook.plan_beams(powers, horizon=1, time=time, now=time[-1] + 0.7)
    assert found.beams.tolist() == [17]


def test_the_status_says_when_the_risk_rests_on_guessed_powers():
    powers = street()["power"].values.copy()
    assert "guessed" not in beambook.plan_beams(powers, horizon=3).status
    assert "guessed" in beambook.plan_beams(street(reported=2), horizon=3).status
    assert "noise" not in beambook.plan_beams(powers, horizon=3).status
    errors_db = np.random.default_rng(0).normal(0, 3, powers.shape)
    assert "noise" in beambook.plan_beams(powers * 10 ** (errors_db / 10), horizon=3).status
    powers[-3:, ::2] = np.nan
    assert "guessed" in beambook.plan_beams(powers, horizon=3).status


def test_two_beams_share_the_window():
    powers = lobes(np.arange(330) % 32)
    assert beambook.plan_beams(powers, 2, horizon=6).beams.tolist() == [11, 14]


def test_a_file_of_beam_powers_is_no_planner_for_channels(tmp_path):
    beambook.BeamPlanner(2, horizon=3).save(tmp_path / "planner.nc")
    with pytest.raises(beambook.InputError, match="planner for beam powers"):
        beambook.Planner.load(tmp_path / "planner.nc")


def test_the_risk_is_calibrated():
    record, rows = street(sway_m=0.15, seed=1001), []
    powers, segment = record["power"].values, record["segment"].values
    live = beambook.BeamPlanner(horizon=3, delay=5)
    for end in range(500, 1190, 2):
        if segment[end - 1] == segment[end + 7]:
            live.extend(powers[len(live) : end], segment=segment[len(live) : end])
            found = live.plan()
            got = db(worst(powers[end + 5 : end + 8], found.beams))
            rows.append([got < found.low_db, found.expected_db - got])
    below, error = np.mean(rows, axis=0)
    assert 0.05 < below < 0.2 and abs(error) < 0.7


def test_simulated_powers_are_those_of_dft_beams():
    channels = street(powers=False)["channel"].values
    beams = np.exp(-2j * np.pi * np.outer(np.arange(16), np.arange(-16, 16)) / 32) / 4
    np.testing.assert_allclose(street()["power"], np.abs(channels.conj() @ beams) ** 2)
    record = street(sounded_share=0.25, reported=4, step_db=2, snr_db=20, sleep=5)
    levels = db(record["power"].values)
    assert (np.isfinite(levels).sum(axis=1) == 4).all()
    assert np.nanmax(np.abs(levels / 2 - np.rint(levels / 2))) < 1e-9
    np.testing.assert_allclose(record["truth"], street()["power"])


def test_the_replay_ranks_the_methods_and_counts_as_3gpp_does():
    def first(trigger):
        assert trigger.is_power
        return [12]

    record = street(snr_db=10, sounded_share=0.5)
    methods = ["hold", "linear", "markov", "paper", "planner", "clairvoyant", first]
    result = beambook.evaluate(record, horizon=3, delay=5, warm_up=0.5, methods=methods)
    mean = result["mean_db"].sel(estimate="value").to_series()
    assert mean["clairvoyant"] > mean["planner"] > max(mean["paper"], mean["hold"]) + 3
    windows = record["truth"].values[result["row"].values[:, None] + [6, 7, 8]]
    levels = db(windows[..., 12] / windows.max(axis=2))
    own = result.sel({"method": "first", "estimate": "value"})
    np.testing.assert_allclose(own["gain_db"], levels.min(axis=1), atol=1e-9)
    assert own["best_share"] == pytest.approx(np.mean(levels == 0))
    assert own["within_1_db_share"] == pytest.approx(np.mean(levels >= -1))
    assert own["beams_sounded"] == 0.5


def test_the_rivals_are_exact_on_a_steady_pass(tmp_path):
    np.savez(tmp_path / "log.npz", power_w=lobes(np.arange(320) % 32), seq=np.arange(320) // 32)
    record = beambook.read_powers(tmp_path / "log.npz")
    result = beambook.evaluate(record, horizon=1, delay=2, triggers=20)
    median = result["gain_db"].median("query").to_series()
    assert (median[["linear", "markov", "planner", "clairvoyant"]] == 0).all()
    assert median["hold"] == pytest.approx(db(0.01 / 1.01))
    for options, words in (
        ({"methods": ["mrt"]}, "not for beam powers"),
        ({"constraint": "phase_only"}, "codebook is fixed"),
        ({"methods": [lambda trigger: [32]]}, "from 0 to 31"),
    ):
        with pytest.raises(beambook.InputError, match=words):
            beambook.evaluate(record, horizon=1, **options)
