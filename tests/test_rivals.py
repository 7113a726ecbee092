import numpy as np
import pytest

import beambook
from beambook.replay import predictors
from helpers import noise, route, unit

TONES = np.exp(1j * np.outer(np.arange(300), [0.3, -0.5, 1.1])) @ noise(0, 3, 16)
LEADS = np.array([1, 5, 12])


def gain_db(record, method, **options):
    scores = beambook.evaluate(record, methods=[method, "clairvoyant"], triggers=12, **options)
    return scores["gain_db"].values.T


@pytest.mark.parametrize("shared", [True, False])
def test_wiener_predicts_a_sum_of_sinusoids_across_holes(shared):
    rows = TONES[:200] * (np.arange(200) % 40 > 6)[:, None]
    assert predictors.wiener(rows, LEADS, 3, 30, shared, 1e-13) == pytest.approx(
        TONES[199 + LEADS], abs=1e-6
    )


def test_prony_predicts_a_sum_of_sinusoids():
    found = predictors.prony(TONES[:200], LEADS, 3, 1e-14)
    assert found == pytest.approx(TONES[199 + LEADS], abs=1e-6)


@pytest.mark.parametrize("method", ["wiener", "prony"])
def test_a_predictor_is_clairvoyant_on_sinusoids(method):
    tones = (
        np.exp(1j * np.outer(np.arange(300), [0.3, -0.5, 1.1])) @ np.linalg.qr(noise(0, 16, 3))[0].T
    )
    ours, ceiling = gain_db(tones, method, horizon=4, delay=3)
    assert ours == pytest.approx(ceiling, abs=0.05)


@pytest.mark.parametrize("method", ["wiener", "prony"])
def test_a_predictor_beats_mrt_with_or_without_a_phase_per_snapshot(method):
    channels = route()["channel"].values
    turned = channels * np.exp(2j * np.pi * np.random.default_rng(0).random((len(channels), 1)))
    mrt = gain_db(channels, "mrt", horizon=8)[0].mean()
    for record in (channels, turned):
        assert gain_db(record, method, horizon=8)[0].mean() > mrt + 1


def test_recent_learns_the_length_of_a_cycle():
    ours, ceiling = gain_db(np.tile(np.eye(4), (60, 1)) + 0j, "recent", horizon=4)
    assert ours == pytest.approx(ceiling, abs=0.02)


def test_lloyd_finds_the_places_and_which_comes_next():
    places = unit(noise(0, 5, 32))
    ours, _ = gain_db(np.tile(places, (50, 1)), "lloyd", horizon=1, delay=1)
    assert ours == pytest.approx(0, abs=1e-3)
