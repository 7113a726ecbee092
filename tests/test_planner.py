import tracemalloc
from datetime import timedelta

import numpy as np
import pytest

import beambook
from helpers import bound_from_weights, db, noise, route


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


@pytest.mark.parametrize("seed", range(40))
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
        history, size, horizon=int(rng.choice([1, 3, 500])), time=time, **options
    )
    assert np.linalg.norm(result.codebook, axis=0) == pytest.approx(np.ones(size))
    assert 0 <= result.gain <= result.bound < np.inf


def test_backtests_follow_the_history():
    """A device that turns round at random needs warier settings than one that circles."""
    channels = route()["channel"].values
    turns = np.repeat(np.random.default_rng(0).choice([-2, 2], 500), 4).cumsum()
    chosen = []
    for history in (channels, channels[np.abs(turns % 200 - 100)]):
        planner = beambook.Planner(horizon=6)
        for estimate in history:
            planner.append(estimate)
        chosen.append(planner.plan().settings)
    assert chosen[0].memory > chosen[1].memory


def test_the_live_planner_has_bounded_memory():
    channels, planner = route()["channel"].values, beambook.Planner(horizon=8, capacity=900)
    planner.extend(channels[:1000])
    tracemalloc.start()
    for estimate in channels[1000:1500]:
        planner.append(estimate)
    grown = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    result = planner.plan()
    assert len(planner) <= 900
    assert grown < 60_000
    assert result.rows.min() >= 600
    assert result.gain == pytest.approx(
        beambook.gains(channels[result.rows], result.codebook).min(), rel=1e-5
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
