"""The planner's equations against closed forms, and the compiled loops against NumPy."""

from dataclasses import fields, replace

import numpy as np
import pytest
from beambook.planner._passes import fit_offsets, peaks, posterior_means, weighted_gram

import beambook
import reference_planner as reference
from beambook.planner.futures import futures_at
from beambook.planner.history import History
from beambook.planner.hypotheses import best_passes, hypotheses
from beambook.planner.moment import Moment
from beambook.planner.search import at_newest, likeness_to_newest, with_burst_ends
from beambook.planner.settings import Settings
from beambook.record.record import Record
from helpers import db, noise, route, unit

SMALL = {"snapshots": 600, "width_m": 0.5, "height_m": 0.25, "snr_db": 25}


def past_of(channels, time=None, segment=None, **settings):
    history = History(channels, "sum", len(channels), time is not None, Settings(**settings))
    history.extend(Record(channels, time, segment))
    return history.past


def waves(moments, paths=3):
    """Plane waves with a Doppler shift each, at 16 antennas."""
    return np.exp(1j * np.outer(moments, np.linspace(-0.25, 0.3, paths))) @ noise(0, paths, 16)


def test_there_are_at_most_twenty_settings():
    assert len(fields(Settings)) <= 20


@pytest.mark.parametrize("by_magnitude", [False, True])
@pytest.mark.parametrize(
    "site",
    [
        {"drift_rad": 0.05, "junk_share": 0.05},
        {"sleep": 8, "reboot_at": 0.7},
        {"scenario": "zigzag", "laps": 3},
        {"subcarriers": 3, "device_antennas": 2},
    ],
)
def test_the_best_passes_are_those_of_the_equations(site, by_magnitude):
    record = beambook.simulate(**SMALL | site)
    channels = record["channel"].values
    timeline = record["time"].values, record["segment"].values
    past = past_of(channels, *timeline, anchors=5, matches=3, paces=2)
    for end, delay, horizon in ((9, 0, 1), (past.count // 2, 7, 25), (past.count, 0, 6)):
        moment = Moment(past, end, delay, horizon)
        slow = reference.Reference(channels, moment)
        anchors = with_burst_ends(moment, likeness_to_newest(moment, by_magnitude))
        best = best_passes(moment, anchors, by_magnitude)
        assert best.cost == pytest.approx(slow.least_costs(anchors, by_magnitude), rel=2e-3)
        tracks = moment.tracks(best.passes, moment.leads)
        for track, *one_pass in zip(tracks, *best.passes, strict=True):
            wanted = np.array([slow.track(*one_pass, lead) for lead in moment.leads])
            scale = np.linalg.norm(track, axis=(1, 2), keepdims=True)
            assert scale.ravel() == pytest.approx(np.linalg.norm(wanted, axis=(1, 2)), abs=0.06)
            np.testing.assert_allclose(track, wanted * scale, atol=1e-4)


@pytest.mark.parametrize("width", [1, 3])
def test_each_probe_is_left_out_of_its_own_offsets(width):
    u, a = noise(0, 5, width, 7) / 9, noise(1, 5, width, 7) / 9
    a[0] = 0
    w = np.array([0.4, 0.3, 0.15, 0.1, 0.05])
    turned = a[None].astype(np.complex64)
    theta, closeness, is_known = fit_offsets(u.astype(np.complex64), turned, w)
    np.testing.assert_allclose(theta[0], reference.offsets(u, a, w), atol=1e-4)
    assert is_known[0].tolist() == [False, True, True, True, True]
    for t in range(1, 5):
        fair = a[t] * reference.offsets(u, a, w * (np.arange(5) != t))
        np.testing.assert_allclose(turned[0, t], fair, atol=1e-4)
        assert closeness[0, t] == pytest.approx(np.abs(np.vecdot(fair, u[t])).sum() ** 2, rel=1e-3)


def test_the_blend_is_the_posterior_mean_under_noise_at_each_antenna():
    a, u = noise(0, 6, 4, 1, 5), noise(1, 1, 4, 1, 5)
    w = np.array([0.4, 0.3, 0.2, 0.1])
    g = np.tile(np.linspace(0.1, 0.3, 6), (3, 1))
    g[1, 4:] = g[2, 0] = 0
    gram = weighted_gram([group.astype(np.complex64) for group in (a[:2], a[2:], u)], w)
    found = posterior_means(gram[:-1, :-1], gram[-1, :-1].conj(), g / 0.7)
    for lead in range(3):
        wanted = reference.posterior_mean(u[0, :, 0], a, w, g[lead], 0.7)
        np.testing.assert_allclose(found[lead], wanted, atol=1e-5)


def test_peaks_are_the_highest_local_maxima():
    values = np.array([5, 1, 3, 3, 2, 9, 8, 0, 4], np.float32)
    assert peaks(values, 3).tolist() == [5, 0, 8]
    assert peaks(values, 9).tolist() == [5, 0, 8, 3]


def test_a_pass_that_fell_silent_before_it_came_here_is_found():
    lap = unit(noise(0, 60, 64))
    moments = np.r_[0:27, 38:60, 60:91]  # the first lap is silent from 27 to 37
    plan = beambook.plan(lap[moments % 60], horizon=2, delay=10, time=moments)
    assert beambook.gains(lap[41:43], plan.codebook).min() > 0.35


def test_the_past_does_not_depend_on_how_the_rows_arrived():
    channels = beambook.simulate(**SMALL, junk_share=0.1)["channel"].values
    whole = past_of(channels)
    history = History(channels, "sum", 600, False, Settings())
    for row in channels:
        history.extend(Record(row[None]))
    rows = np.flatnonzero(whole.trusted)
    assert np.array_equal(history.past.trusted, whole.trusted)
    assert np.array_equal(history.past.turned(rows), whole.turned(rows))
    assert np.array_equal(history.past.columns["step"][rows], whole.columns["step"][rows])


def test_junk_is_left_out_and_nothing_else():
    channels, bad = route()["channel"].values.copy(), np.arange(19, 1600, 10)
    channels[bad] = noise(0, len(bad), 32)
    past = past_of(channels)
    left_out = {*np.flatnonzero(~past.trusted)}
    unseen = 4 * (1 - Settings().junk / 32) ** 31  # noise is that often close to one of four rows
    assert left_out <= {*bad} and len(left_out) > (1 - 1.5 * unseen) * len(bad)
    assert past_of(noise(0, 500, 32)).trusted.all()


@pytest.mark.parametrize("pace", [1.0, Settings().pace_grid[5], -1.0])
def test_a_pass_is_found_with_its_place_and_pace(pace):
    moments = np.append(np.arange(300), 150 + pace * np.arange(-59, 1))
    places = np.exp(1j * np.outer(moments, np.random.default_rng(0).uniform(-0.4, 0.4, 40)))
    moment = Moment(past_of(places @ noise(0, 40, 32), segment=np.arange(360) >= 300), 360, 0, 5)
    found = hypotheses(moment, likeness_to_newest(moment, False))
    best = found.weight.argmax()
    assert (found.passes.moment[best], found.passes.pace[best]) == pytest.approx((151, pace))


def test_phase_offsets_are_recovered():
    channels, turn = noise(1, 400, 32), np.exp(1j * np.angle(noise(0, 32)))
    futures = futures_at(Moment(past_of(np.vstack([channels, channels[:200] * turn])), 600, 0, 4))
    assert futures.repeat.rows.tolist() == [200, 201, 202, 203]
    assert abs(np.vdot(futures.repeat.offsets, turn)) == pytest.approx(32, rel=1e-3)


def test_the_blend_extrapolates_plane_waves():
    channels = waves(np.arange(30))
    futures = futures_at(Moment(past_of(channels[:26], noise=1e-6), 26, 0, 4))
    blend = futures.channels[futures.future == 0, 0]
    assert np.abs(np.vecdot(blend, unit(channels[26:]))).min() > 0.9
    assert beambook.closeness(channels[29], channels[25]) < 0.6


def test_the_index_finds_what_a_full_search_does():
    record = beambook.simulate(**SMALL | {"snapshots": 8000, "laps": 20, "sway_m": 0.1})
    past = past_of(record["channel"].values, searched=600)
    shortfalls = []
    for row in range(7000, 8000, 50):
        found = past.memo.old_rows.near(past, row, 6000)
        every = past.likeness(row, np.arange(6000)) ** 2
        assert len(set(found)) == 600
        shortfalls.append(every.max() - every[found].max())
    assert np.mean(shortfalls) < 0.01 and np.median(shortfalls) == 0


def test_a_long_history_is_used_beyond_the_newest_rows():
    old, other = (unit(noise(seed, 1500, 32)) for seed in (0, 1))
    history, settings = np.vstack([old[:60], other, old[:40]]), replace(Settings(), searched=500)
    assert beambook.plan(history, horizon=2, settings=settings).rows.tolist() == [40, 41]


@pytest.mark.parametrize(
    "site",
    [
        {"sway_m": 0.25, "line_of_sight": False},
        {
            "sway_m": 0.2,
            "surface": "ceiling",
            "main.centre_m": [5, 4.5, 3.5],
            "spacing_wavelengths": 4,
            "width_m": 4,
            "height_m": 2,
        },
    ],
)
def test_the_risk_is_calibrated_where_the_model_is_poor(site):
    channels = beambook.simulate(**SMALL | {"snapshots": 2400} | site, seed=5)["channel"].values
    planner, rows = beambook.Planner(2, horizon=4, delay=6), []
    for end in range(1200, 2390, 5):
        planner.extend(channels[len(planner) : end])
        plan = planner.plan()
        got = db(beambook.gains(channels[end + 6 : end + 10], plan.codebook).min())
        rows.append([got < plan.low_db, plan.expected_db - got])
    below, error = np.mean(rows, axis=0)
    assert 0.04 < below < 0.2 and abs(error) < 0.7


def test_live_and_one_off_plans_agree():
    channels, planner = route()["channel"].values, beambook.Planner(2, horizon=6)
    for end in range(900, 960):
        planner.extend(channels[len(planner) : end])
        live = planner.plan()
    once = beambook.plan(channels[:959], 2, horizon=6)
    assert np.array_equal(live.codebook, once.codebook) and live.low_db == once.low_db


def test_no_probe_is_explained_by_itself():
    moment = Moment(past_of(noise(0, 60, 64)), 60, 0, 1)
    assert best_passes(moment, at_newest(moment, np.arange(40, 59)), False).misfit.min() > 0.9


def test_with_little_history_it_says_so_and_is_cautious():
    plan = beambook.plan(route()["channel"].values[:20], horizon=5)
    assert "too few earlier plans" in plan.status
    assert plan.low_db == pytest.approx(db(0.1 / (5 * 32)))


def test_the_order_of_the_devices_antennas_does_not_matter():
    band = beambook.simulate(**SMALL, subcarriers=12, device_antennas=3)["channel"].values
    band[:, :, 0] = 1e-5 * noise(0, 600, 12, 32)
    one, other = (beambook.plan(each, horizon=5).codebook for each in (band, band[:, :, ::-1]))
    assert abs(np.vdot(one, other)) > 0.9999
