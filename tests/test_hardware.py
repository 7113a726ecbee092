import itertools

import cvxpy as cp
import numpy as np
import pytest

import beambook
from helpers import bound_from_weights, db, noise, random_list, route, unit

LIMITS = [
    {"constraint": "total"},
    {"constraint": "per_antenna"},
    {"constraint": "phase_only"},
    {"constraint": "phase_only", "bits": 1},
    {"constraint": "phase_only", "bits": 3},
    {"constraint": "per_access_point"},
]
OBJECTIVES = pytest.mark.parametrize("objective", ["sum", "best"])


def options_for(limit, antennas):
    grouped = limit["constraint"] == "per_access_point"
    return limit | ({"access_points": np.arange(antennas) % 2} if grouped else {})


def assert_allowed(codebook, power, constraint, bits=None, access_points=None):
    share = np.abs(codebook) ** 2 * len(codebook) / power
    assert share.mean(axis=0).max() <= 1 + 1e-9
    if constraint in ("per_antenna", "phase_only"):
        assert share.max() <= 1 + 1e-9
    if constraint == "phase_only":
        assert share.min() >= 1 - 1e-9
    if bits:
        assert np.abs(np.exp(1j * np.angle(codebook) * 2**bits) - 1).max() < 1e-9
    for label in set(() if access_points is None else access_points):
        assert share[access_points == label].mean(axis=0).max() <= 1 + 1e-9


@OBJECTIVES
@pytest.mark.parametrize("limit", LIMITS, ids=str)
@pytest.mark.parametrize("seed", range(6))
def test_allowed_bounded_and_no_worse_than_a_baseline(seed, limit, objective):
    channels, size, normalise = random_list(seed), 1 + seed % 3, seed < 4
    hardware = options_for(limit, channels.shape[1])
    options = {"power": 2.0, "objective": objective, "normalise": normalise, **hardware}
    result = beambook.design(channels, size, **options)
    assert_allowed(result.codebook, 2, **hardware)
    each = np.abs((unit(channels) if normalise else channels).conj() @ result.codebook) ** 2
    assert result.gain == pytest.approx(
        (each.sum(1) if objective == "sum" else each.max(1)).min(), rel=1e-9, abs=0
    )
    assert np.allclose(each[np.arange(len(each)), result.serving], each.max(1), atol=0)
    rows = unit(channels) if normalise else channels
    proven = 2 * size * np.linalg.eigvalsh((rows.T * result.weights) @ rows.conj())[-1]
    ceiling = 2 * np.linalg.norm(rows, axis=1).min() ** 2 if objective == "best" else np.inf
    assert result.bound == pytest.approx(min(proven, ceiling), rel=1e-6, abs=0)
    for method in ("mrt", "ebf", "cluster", "dft"):
        other = beambook.baseline(method, channels, size, estimate=channels[0], **options)
        assert_allowed(other, 2, **hardware)
        assert result.gain >= beambook.gains(
            channels, other, objective, normalise=normalise
        ).min() * (1 - 3e-3)


@OBJECTIVES
@pytest.mark.parametrize(("size", "antennas"), [(1, 6), (2, 5), (3, 4)])
def test_two_bits_match_exhaustive_search(size, antennas, objective):
    beams = np.array([(1, *p) for p in itertools.product([1, 1j, -1, -1j], repeat=antennas - 1)])
    for seed in range(8):
        channels = noise(seed, 3 + seed, antennas)
        single = every = np.abs(beams @ unit(channels).conj().T) ** 2 / antennas
        for _ in range(size - 1):
            every = (np.add if objective == "sum" else np.maximum)(every[:, None], single).reshape(
                -1, len(channels)
            )
        result = beambook.design(
            channels, size, objective=objective, constraint="phase_only", bits=2, certify=True
        )
        assert result.gain_db == pytest.approx(db(every.min(1).max()), abs=0.1)
        assert result.bound >= every.min(1).max() * (1 - 1e-9)


def test_best_beam_matches_all_assignments():
    losses = []
    for seed in range(20):
        channels, size = noise(seed, 6, 3 + seed % 3), 2 + seed % 2
        alone = [1] + [
            beambook.design(channels[(mask >> np.arange(6)) % 2 > 0]).gain for mask in range(1, 64)
        ]
        owners = np.array(list(itertools.product(range(size), repeat=6)))
        best = np.min(
            [np.take(alone, (owners == beam) @ 2 ** np.arange(6)) for beam in range(size)], axis=0
        ).max()
        losses.append(db(best) - beambook.design(channels, size, objective="best").gain_db)
    assert np.mean(np.abs(losses) < 0.1) >= 0.95


def test_phase_only_on_one_channel_is_equal_gain_transmission():
    channel = noise(0, 16)
    expected = np.abs(unit(channel)).sum() ** 2 / 16
    assert beambook.design(channel, constraint="phase_only").gain == pytest.approx(expected)


def test_access_points_add_their_amplitudes():
    channel, labels = noise(0, 6), np.array(list("aabbbb"))
    result = beambook.design(
        channel,
        constraint="per_access_point",
        access_points=labels,
        access_point_power=[4, 1],
        normalise=False,
    )
    assert result.gain == pytest.approx(
        (2 * np.linalg.norm(channel[:2]) + np.linalg.norm(channel[2:])) ** 2
    )


@pytest.mark.parametrize("constraint", ["per_antenna", "phase_only"])
def test_near_its_own_relaxation_which_certify_finds(constraint):
    rows = unit(route()["channel"].values[200:225, :12])
    matrix, least = cp.Variable((12, 12), hermitian=True), cp.Variable()
    diagonal = cp.real(cp.diag(matrix))
    limits = [
        matrix >> 0,
        diagonal <= 1 / 12 if constraint == "per_antenna" else diagonal == 1 / 12,
    ]
    cp.Problem(
        cp.Maximize(least), limits + [cp.real(u.conj() @ matrix @ u) >= least for u in rows]
    ).solve("SCS", eps=1e-7)
    result = beambook.design(rows, 2, constraint=constraint, certify=True)
    assert -1e-3 < result.bound_db - db(2 * least.value) < 0.05
    assert result.gain_db > db(2 * least.value) - 0.3
    scaled = rows / np.sqrt(result.antenna_weights)
    assert result.antenna_weights.mean() == pytest.approx(1)
    assert result.bound == pytest.approx(
        2 * np.linalg.eigvalsh((scaled.T * result.weights) @ scaled.conj())[-1]
    )


@pytest.mark.parametrize("limit", LIMITS[:3], ids=str)
def test_a_corrupt_estimate_is_given_up(limit):
    clean = route()["channel"].values[300:319]
    result = beambook.design(np.insert(clean, 7, noise(0, 32), axis=0), 2, outliers=0.05, **limit)
    assert result.dropped.tolist() == [7]
    assert result.gain_db == pytest.approx(beambook.design(clean, 2, **limit).gain_db, abs=0.05)


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_with_outliers_holds_for_every_choice(seed):
    channels = noise(seed, 8, 3) + 1
    result = beambook.design(channels, 2, outliers=0.25)
    best = max(
        beambook.design(np.delete(channels, pair, 0), 2).gain
        for pair in itertools.combinations(range(8), 2)
    )
    assert (
        best * 0.9
        <= result.gain
        == pytest.approx(np.sort(beambook.gains(channels, result.codebook))[2])
    )
    left = np.sort(result.weights)[:-2].sum()
    assert (
        best
        <= result.bound
        == pytest.approx(min(2, bound_from_weights(channels, result.weights, 2) / left))
    )


@pytest.mark.parametrize("strong", [2, 1e9])
@pytest.mark.parametrize("engine", ["fast", "conic"])
def test_unnormalised_orthogonal_channels_share_power_inversely(engine, strong):
    result = beambook.design(
        1e-4 * np.diag([1, strong]), normalise=False, engine=engine, start="fast"
    )
    expected = 1e-8 / (1 + strong**-2)
    assert (result.gain / expected, result.bound / expected) == pytest.approx((1, 1), rel=3e-3)


def test_the_inverse_questions():
    least = beambook.least_power(np.eye(4), 3, size=2)
    assert np.linalg.norm(least.codebook, axis=0) ** 2 == pytest.approx([6, 6], rel=3e-3)
    assert (least.power, beambook.gains(np.eye(4), least.codebook).min()) == pytest.approx(
        (6, 3), rel=3e-3
    )
    assert beambook.fewest_beams(np.eye(4), 1.2).codebook.shape[1] == 5
    assert beambook.fewest_beams(np.eye(4), 0.45, objective="best").codebook.shape[1] == 2
    with pytest.raises(ValueError, match="no codebook"):
        beambook.fewest_beams(np.eye(4), 1.2, objective="best")


@OBJECTIVES
@pytest.mark.parametrize("limit", LIMITS, ids=str)
def test_the_planner_obeys_the_limits_and_beats_mrt(limit, objective):
    channels, hardware = route()["channel"].values, options_for(limit, 32)
    lead = []
    for row in range(1250, 1550, 50):
        result = beambook.plan(
            channels[: row + 1], 2, horizon=10, power=2, objective=objective, **hardware
        )
        assert_allowed(result.codebook, 2, **hardware)
        matched = beambook.baseline(
            "mrt", channels[row], 2, estimate=channels[row], power=2, **hardware
        )
        ours, theirs = (
            beambook.gains(channels[row + 1 : row + 11], f, objective).min()
            for f in (result.codebook, matched)
        )
        lead.append(db(ours / theirs))
    assert np.mean(lead) > 0.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"engine": "conic", "objective": "best"}, "'conic' does not support objective 'best'"),
        ({"engine": "conic", "constraint": "phase_only"}, "constraint 'phase_only'"),
        ({"bits": 2}, "bits is not supported with constraint 'total'"),
        ({"constraint": "per_access_point"}, "needs access_points"),
        ({"outliers": 1}, "outliers"),
    ],
)
def test_refusals_name_the_combination(options, message):
    with pytest.raises(ValueError, match=message):
        beambook.design(np.eye(3), **options)
