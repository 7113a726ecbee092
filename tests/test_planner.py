import tracemalloc
from datetime import timedelta

import numpy as np
import pytest
import xarray as xr

import beambook
from helpers import ROOT, bound_from_weights, db, noise, route, unit


def test_an_exact_repeat_comes_near_the_clairvoyant_gain():
    lap = noise(0, 50, 64)
    result = beambook.plan(np.vstack([lap] * 5)[:220], horizon=4)
    assert result.fallback is None
    assert (
        db(beambook.gains(lap[20:24], result.codebook).min())
        > beambook.design(lap[20:24]).gain_db - 1.5
    )


def test_the_way_the_device_came_tells_which_branch_it_takes():
    one, other, crossing = noise(0, 20, 64), noise(1, 20, 64), noise(2, 1, 64)
    one[10] = other[10] = crossing
    history = np.vstack([one, other] * 4 + [one[:11]])
    codebook = beambook.plan(history, horizon=3).codebook
    assert (
        beambook.gains(one[11:14], codebook).min()
        > 3 * beambook.gains(other[11:14], codebook).mean()
    )


@pytest.mark.parametrize("snr_db", [None, 5])
def test_recovers_most_of_the_way_to_the_clairvoyant(snr_db):
    record = route(snr_db=snr_db)
    scores = beambook.evaluate(record, horizon=10, truth=record.get("truth"), triggers=25)
    lead = scores["lead_db"].sel(estimate="value").to_series()
    assert lead["planner"] > 0.5 * lead["clairvoyant"] > 0


@pytest.mark.filterwarnings("ignore:only .* triggers")
def test_times_help_with_sporadic_sampling():
    record = route(snapshots=4000)
    kept = np.flatnonzero(np.random.default_rng(0).random(4000) < 0.3)
    channels, time = record["channel"].values[kept], record["time"].values[kept]
    options = {"horizon_s": 0.25, "time": time, "triggers": 30, "methods": ["paper", "planner"]}
    assert beambook.evaluate(channels, **options)["lead_db"].values[1, 0] > 0.2


def test_seconds_dates_and_snapshots_agree_on_an_even_clock():
    channels, ticks = route()["channel"].values[:1300], np.arange(1300)
    plain = beambook.plan(channels, horizon=8)
    dates = np.datetime64("2026-01-01") + ticks * np.timedelta64(250, "ms")
    for timed in (
        {"time": ticks / 4, "horizon_s": 2},
        {"time": dates, "horizon": timedelta(seconds=2)},
    ):
        assert abs(np.vdot(plain.codebook, beambook.plan(channels, **timed).codebook)) > 0.995


def test_scale_and_common_phase_do_not_matter():
    channels, rng = route()["channel"].values[:1300], np.random.default_rng(0)
    factors = 10 ** rng.uniform(-30, 30, 1300) * np.exp(2j * np.pi * rng.random(1300))
    first, second = (
        beambook.plan(each, horizon=8).codebook for each in (channels, channels * factors[:, None])
    )
    assert abs(np.vdot(first, second)) > 0.999


@pytest.mark.parametrize("certify", [False, True])
def test_gain_and_bound_refer_to_the_rows(certify):
    channels = route()["channel"].values[:1300]
    result = beambook.plan(channels, 2, horizon=8, power=3, certify=certify)
    assert result.gain == pytest.approx(
        beambook.gains(channels[result.rows], result.codebook).min(), rel=1e-5
    )
    assert result.bound == pytest.approx(
        bound_from_weights(channels[result.rows], result.weights, 6), rel=1e-5
    )


@pytest.mark.parametrize("count", [1, 2, 3, 12])
@pytest.mark.parametrize("size", [1, 5])
def test_a_short_history_falls_back_to_the_latest_estimates(count, size):
    channels = route()["channel"].values[:count]
    result = beambook.plan(channels, size, horizon=10)
    assert result.fallback == "short history"
    assert beambook.gains(channels[-1], result.codebook)[0] > (0.99 if count == 1 else 0.5) * size


def test_a_new_place_is_reported():
    history = np.vstack([route()["channel"].values[:800], noise(0, 32) + 0.1 * noise(1, 3, 32)])
    result = beambook.plan(history, horizon=3)
    assert result.fallback == "new place"
    assert beambook.gains(history[-1], result.codebook)[0] > 0.4


@pytest.mark.filterwarnings("error", "ignore:.*(no phase|time stamp):beambook.BeambookWarning")
@pytest.mark.parametrize("seed", range(120))
def test_any_history_gives_an_allowed_codebook(seed):
    rng = np.random.default_rng(seed)
    count, antennas, size = rng.integers(1, 150), rng.integers(1, 6), int(rng.integers(1, 5))
    history = [
        noise(seed, count, antennas),
        np.ones((count, antennas)),
        np.eye(antennas)[rng.integers(antennas, size=count)],
    ][seed % 3]
    time = np.round(rng.exponential(1, count) ** 3).cumsum() if seed % 2 else None
    options = {
        "segment": np.sort(rng.integers(seed + 1, size=count)),
        "outliers": 0.2 * (seed % 5 == 0),
        "normalise": seed % 7 > 0,
    }
    result = beambook.plan(
        history,
        size,
        horizon=int(rng.choice([1, 3, 500])),
        delay=int(rng.choice([0, 2, 900])),
        time=time,
        **options,
    )
    assert np.linalg.norm(result.codebook, axis=0) == pytest.approx(np.ones(size))
    assert -np.inf < result.low_db <= result.expected_db < np.inf
    assert 0 <= result.gain <= result.bound < np.inf


SITE = {"width_m": 1, "height_m": 0.5, "snapshots": 2000, "laps": 5, "seed": 7}


def share_of(record, **window):
    """Of the way from the paper's method to the clairvoyant."""
    methods = ["paper", "planner", "clairvoyant"]
    lead = beambook.evaluate(record, 2, methods=methods, triggers=25, **window)["lead_db"].values
    return lead[1, 0] / lead[2, 0]


@pytest.mark.parametrize(
    ("site", "window", "least"),
    [
        ({}, {"horizon": 2, "delay": 30}, 0.7),
        ({"drift_rad": 0.05}, {"horizon": 10}, 0.8),
        ({"reboot_at": 0.75}, {"horizon": 10}, 0.8),
        ({"junk_share": 0.1}, {"horizon": 10}, 0.85),
        ({"sleep": 20, "random_phase": True}, {"horizon": 4, "delay": 12}, 0.4),
    ],
)
def test_holds_under_the_conditions_of_a_site(site, window, least):
    assert share_of(beambook.simulate(**SITE, **site), **window) > least


def test_a_delay_aims_at_the_window_itself():
    lap = unit(noise(0, 50, 64))
    history = np.vstack([lap] * 5)[:220]
    for window in ({"delay": 7}, {"delay_s": 3.5, "time": np.arange(220) / 2}):
        gains = beambook.gains(lap, beambook.plan(history, horizon=1, **window).codebook)
        assert gains.argmax() == 27
        assert gains[20:25].max() < 0.15


def test_the_status_names_what_was_seen_and_the_beams_are_not_fooled():
    channels, rng = beambook.simulate(**SITE)["channel"].values[:1810], np.random.default_rng(0)
    rebooted, junk = channels.copy(), channels.copy()
    rebooted[1770:] *= np.exp(2j * np.pi * rng.random(128))
    junk[1799] = noise(0, 128)
    drifting = channels * np.exp(0.06j * rng.standard_normal(channels.shape).cumsum(axis=0))
    clean = beambook.plan(channels[:1800], horizon=10)
    assert ";" not in clean.status
    for seen, true, word in (
        (rebooted, rebooted, "phases"),
        (junk, channels, "junk"),
        (drifting, drifting, "phases"),
    ):
        result = beambook.plan(seen[:1800], horizon=10)
        assert [each for each in ("phases", "junk") if each in result.status] == [word]
        assert db(beambook.gains(true[1800:], result.codebook).min()) > clean.expected_db - 1


def test_it_hedges_at_a_fork_and_only_there():
    trunk, left, right = (unit(noise(seed, 20, 64)) for seed in range(3))
    history = np.vstack([part for way in (left, right, right, left) * 2 for part in (trunk, way)])
    at_fork = beambook.plan(np.vstack([history, trunk]), horizon=1)
    before = beambook.plan(np.vstack([history, trunk[:15]]), horizon=1)
    assert beambook.gains([left[0], right[0]], at_fork.codebook).min() > 0.2
    assert beambook.gains(trunk[15], before.codebook)[0] > 0.9
    assert at_fork.low_db < before.low_db - 1


def test_a_large_array_leads_in_the_mean_where_the_device_strays():
    record = beambook.simulate("warehouse", width_m=2, height_m=1, seed=7)
    scores = beambook.evaluate(record, 2, horizon=20, methods=["paper", "planner"], triggers=80)
    assert scores["lead_db"].values[1, 0] > 0.7  # its tail is worse; see docs/planner.md


def test_on_new_ground_it_stays_near_the_predictors():
    record = beambook.simulate("zigzag", **SITE | {"laps": 1})
    scores = beambook.evaluate(
        record, 2, horizon=8, methods=["planner", "wiener", "prony"], triggers=20
    )
    mean = scores["gain_db"].mean("query").values
    assert mean[0] > mean[1:].max() - 0.75


def test_the_outlook_matches_the_scores():
    for site in (
        SITE,
        {"scenario": "warehouse", "width_m": 1, "height_m": 0.5, "interval_s": 0.02},
    ):
        plans, gain = [], []
        for seed in (7, 8, 9):
            channels = beambook.simulate(**site | {"seed": seed})["channel"].values
            planner = beambook.Planner(2, horizon=10, power=3)
            for end in np.linspace(0.76 * len(channels), len(channels) - 10, 60).astype(int):
                planner.extend(channels[len(planner) : end])
                plans.append(planner.plan())
                gain.append(db(beambook.gains(channels[end:][:10], plans[-1].codebook).min()))
        assert np.mean([each.expected_db for each in plans]) == pytest.approx(
            np.mean(gain), abs=0.7
        )
        assert 0.01 <= np.mean(np.less(gain, [each.low_db for each in plans])) <= 0.2
    assert plans[0].scaled(10).low_db == pytest.approx(plans[0].low_db + 10)


def test_a_loaded_planner_gives_the_same_plans(tmp_path):
    channels, time, file = route()["channel"].values, route()["time"].values, tmp_path / "p.nc"
    options = {"constraint": "per_access_point", "access_points": np.arange(32) // 16}
    planner = beambook.Planner(2, horizon_s=0.2, delay_s=0.1, capacity=900, **options)
    planner.save(file)
    planner = beambook.Planner.load(file)
    planner.extend(channels[:1200], time[:1200], ["a"] * 1200)
    planner.save(file)
    loaded = beambook.Planner.load(file)
    for row in (1200, 1201):
        for each in (planner, loaded):
            each.append(channels[row], time[row], "a")
        one, two = planner.plan(), loaded.plan()
        assert np.array_equal(one.codebook, two.codebook)
        assert (one.rows.tolist(), one.low_db) == (two.rows.tolist(), two.low_db)
    assert xr.load_dataset(file).attrs["format_version"] == 4
    file.write_bytes(file.read_bytes()[:9000])
    for path, message in ((file, "damaged"), (ROOT / "tests/data/format_1.nc", "holds no planner")):
        with pytest.raises(beambook.InputError, match=message):
            beambook.Planner.load(path)


def test_the_live_planner_has_bounded_memory():
    channels, planner = route()["channel"].values, beambook.Planner(horizon=8, capacity=900)
    later = np.vstack([channels[1000:], *[channels] * 3, channels[:1500]])
    tracemalloc.start()
    planner.extend(channels[:1000])
    full = tracemalloc.get_traced_memory()[0]
    for estimate in later:
        planner.append(estimate)
    grown = tracemalloc.get_traced_memory()[0] - full
    tracemalloc.stop()
    result = planner.plan()
    assert len(planner) <= 900
    assert grown < 2**18  # rows are freed in blocks
    assert result.rows.min() >= 4 * 1600 + 600
    assert result.gain == pytest.approx(
        beambook.gains(channels[result.rows % 1600], result.codebook).min(), rel=1e-5
    )
    assert (
        beambook.gains(channels[1500:1508], result.codebook).min()
        > 0.8 * beambook.design(channels[1500:1508]).gain
    )


def test_a_refused_estimate_leaves_the_planner_as_it_was():
    planner = beambook.Planner(horizon_s=1)
    planner.extend(noise(0, 40, 4), np.arange(40))
    before = planner.plan().codebook
    for estimate, time, message in (
        ([0] * 4, 40, "zero"),
        ([1] * 3, 40, "3 antennas"),
        ([1] * 4, 5, "backwards"),
        ([1] * 4, None, "time"),
    ):
        with pytest.raises(ValueError, match=message):
            planner.append(estimate, time)
    assert np.array_equal(planner.plan().codebook, before)


def test_inverse_questions_take_the_planner():
    channels = route()["channel"].values[:1300]
    result = beambook.least_power(channels, 5, method=beambook.plan, horizon=8)
    assert beambook.gains(channels[result.rows], result.codebook).min() == pytest.approx(
        5, rel=1e-5
    )


def test_a_planner_follows_a_horizon_assigned_later():
    changed, fresh = beambook.Planner(horizon=1), beambook.Planner(horizon=10)
    for planner in (changed, fresh):
        planner.extend(route())
    changed.horizon = 10
    np.testing.assert_array_equal(changed.plan().codebook, fresh.plan().codebook)


@pytest.mark.parametrize("seed", [0, 1])
def test_in_deep_noise_an_estimate_is_no_match_for_itself(seed):
    record = beambook.simulate(snr_db=-10, seed=seed)
    scores = beambook.evaluate(record, 2, horizon=5, triggers=20, methods=["paper", "planner"])
    assert scores["lead_db"].sel({"method": "planner", "estimate": "value"}) > 0.5
