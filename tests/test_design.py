import cvxpy as cp
import numpy as np
import pytest

import beambook
from helpers import bound_from_weights, db, noise, random_list, route, unit

ENGINES = pytest.mark.parametrize("engine", ["fast", "conic"])


@ENGINES
@pytest.mark.parametrize("size", [1, 2, 7])
def test_closed_forms(engine, size):
    one, two = noise(0, 1, 5), unit(noise(1, 2, 5))
    for channels, gain in (
        (one, 1),
        (np.vstack([one, 3j * one, one]), 1),
        (np.eye(4), 1 / 4),
        (two, (1 + abs(np.vdot(*two))) / 2),
        (noise(2, 6, 1), 1),
    ):
        result = beambook.design(channels, size, power=2, engine=engine)
        assert result.gain == pytest.approx(2 * size * gain, rel=3e-3)
        assert result.codebook.shape == (channels.shape[1], size)
        assert result.converged


@pytest.mark.parametrize("seed", range(30))
def test_the_result_proves_itself(seed):
    channels, size = random_list(seed), 1 + seed % 3
    result = beambook.design(channels, size, power=0.5)
    assert np.linalg.norm(result.codebook, axis=0).max() ** 2 <= 0.5 * (1 + 1e-9)
    assert result.gain == pytest.approx(
        (np.abs(unit(channels).conj() @ result.codebook) ** 2).sum(1).min()
    )
    assert result.weights.min() >= 0
    assert result.weights.sum() == pytest.approx(1)
    assert result.bound == pytest.approx(bound_from_weights(channels, result.weights, size / 2))
    for other in (
        beambook.ebf(channels, size, power=0.5),
        beambook.mrt(channels[0], size, power=0.5),
    ):
        assert result.gain >= beambook.gains(channels, other).min() * (1 - 3e-3)


@pytest.mark.parametrize("seed", range(1, 12, 2))
def test_certify_gives_the_relaxation(seed):
    rows = unit(random_list(seed))
    matrix, least = cp.Variable((rows.shape[1],) * 2, hermitian=True), cp.Variable()
    served = [cp.real(row.conj() @ matrix @ row) >= least for row in rows]
    cp.Problem(cp.Maximize(least), [matrix >> 0, cp.real(cp.trace(matrix)) == 1, *served]).solve(
        "SCS", eps=1e-7
    )
    assert beambook.design(rows, certify=True).bound_db == pytest.approx(db(least.value), abs=0.005)


@pytest.mark.parametrize("seed", range(8))
def test_one_beam_on_two_antennas_matches_a_grid_search(seed):
    rows = unit(noise(seed, 12, 2))
    tilt, phase = np.meshgrid(np.linspace(0, np.pi / 2, 300), np.linspace(0, 2 * np.pi, 600))
    beams = np.stack([np.cos(tilt), np.sin(tilt) * np.exp(1j * phase)]).reshape(2, -1)
    assert (
        beambook.design(rows).gain_db >= db((np.abs(rows.conj() @ beams) ** 2).min(0).max()) - 0.01
    )


@pytest.mark.parametrize("seed", range(24))
def test_how_the_list_is_written_does_not_matter(seed):
    channels, rng, size = random_list(seed), np.random.default_rng(seed), 1 + seed // 2 % 2
    order = rng.permutation(
        np.concatenate([np.arange(len(channels)), rng.integers(len(channels), size=5)])
    )
    factors = 10 ** rng.uniform(-30, 30, len(order)) * np.exp(2j * np.pi * rng.random(len(order)))
    first = beambook.design(channels, size)
    for same in (channels[order] * factors[:, None], (channels * 1e-30).astype("c8")):
        assert beambook.design(same, size).gain_db == pytest.approx(first.gain_db, abs=0.05)
    assert np.array_equal(beambook.design(channels, size).codebook, first.codebook)


def test_real_channels_get_complex_beams():
    """Three real directions 60 degrees apart: any real beam gets 1/4, a circular one 1/2."""
    angles = np.pi / 3 * np.arange(3)
    assert beambook.design(np.column_stack([np.cos(angles), np.sin(angles)])).gain == pytest.approx(
        0.5, rel=3e-3
    )


def test_a_long_list_ends_near_its_bound():
    channels = route()["channel"].values
    near = channels[beambook.neighborhood(channels, channels[100], top=600)]
    result = beambook.design(near, 4)
    assert result.bound == pytest.approx(bound_from_weights(near, result.weights, 4))
    assert result.gap_db < 0.1


@pytest.mark.parametrize(
    ("value", "message"), [(0, "row 2 is all zero"), (np.nan, "row 2 holds NaN")]
)
def test_a_bad_row_is_named(value, message):
    channels = noise(0, 4, 3)
    channels[2] = value
    with pytest.raises(ValueError, match=message):
        beambook.design(channels)


@pytest.mark.parametrize(
    ("channels", "options", "message"),
    [
        (np.empty((0, 4)), {}, "empty"),
        (np.ones((2,) * 5), {}, "shape"),
        ([["a"]], {}, "numbers"),
        (np.broadcast_to(1.0, (10**6, 4)), {}, "limit"),
        (np.eye(2), {"size": 0}, "size"),
        (np.eye(2), {"power": -1}, "power"),
        (np.eye(2), {"engine": "quick"}, "engine"),
    ],
)
def test_bad_input(channels, options, message):
    with pytest.raises(ValueError, match=message):
        beambook.design(channels, **options)


def test_ebf_is_the_dominant_eigenvectors_with_full_power():
    channels = noise(0, 9, 5) * np.arange(1, 10)[:, None]
    vectors = np.linalg.eigh(channels.T @ channels.conj())[1][:, :-3:-1]
    assert np.abs(vectors.conj().T @ beambook.ebf(channels, 2, power=4)) == pytest.approx(
        2 * np.eye(2), abs=1e-9
    )
