"""Each kind of score, on windows that are small enough to work out by hand."""

import numpy as np
import pytest
import xarray as xr

from beambook import InputError
from beambook.options import options_of
from beambook.options.groups import LinkOptions
from beambook.replay.methods.blind import SpaceTimeCode, Sweep
from beambook.replay.methods.multiuser import Turns
from beambook.replay.scores import WorstGain, WorstRelativeGain, WorstSinr
from beambook.stages.scores import codebooks_of, score_setting
from helpers import db

DEVICE = {name: option.default for name, option in options_of(LinkOptions).items()}
WINDOW = np.array([[3, 4j, 0], [1, 2, 2]])  # of the norms 5 and 3
BEAMS = np.sqrt(2) * np.eye(3, 2)


@pytest.mark.parametrize(
    "options, gain, watts, perfect",
    [
        ({}, 2 * 5 / 9, 2 * 5, 4),
        ({"objective": "best"}, 2 * 4 / 9, 2 * 4, 2),
        ({"normalise": False}, 2 * 5, 2 * 5, 4 * 4**2),
    ],
)
def test_the_worst_gain(options, gain, watts, perfect):
    score = WorstGain(3, 2, {"power": 2} | options, DEVICE)
    assert score(BEAMS, [WINDOW]) == pytest.approx([db(gain), db(1e3 * watts)])
    assert score.perfect(WINDOW) == pytest.approx(perfect)
    assert "sweep" not in score.usual
    assert score.quantity == ("received power" if "normalise" in options else "gain")


def test_a_space_time_code_spreads_the_energy_of_all_beams_and_is_decoded_whole():
    device = DEVICE | {"sensitivity_dbm": db(11e3), "rectifier_threshold_dbm": db(5.75e3)}
    score = WorstGain(3, 2, {"power": 2, "objective": "best"}, device)
    gain, received, waking, uses, harvested = score(SpaceTimeCode(), [WINDOW])
    assert (gain, received, uses) == pytest.approx((db(4 / 3), db(12e3), 3))
    assert waking == pytest.approx(db(6e3 * 11 / 5.75))
    assert harvested == pytest.approx((50 / 3 + 6) / 2 - 5.75)


def test_a_code_that_is_too_weak_never_wakes_a_device_on_a_band():
    for level_dbm, uses in ((db(11e3), 3), (db(13e3), np.nan)):
        score = WorstGain(3, 2, {"power": 2}, DEVICE | {"sensitivity_dbm": level_dbm})
        band = WINDOW[::-1, None].repeat(2, axis=1)
        np.testing.assert_allclose(score(SpaceTimeCode(), [band])[2:], [db(12e3), uses])


def test_without_a_rectifier_every_beam_counts():
    score = WorstGain(3, 2, {"power": 2}, DEVICE | {"sensitivity_dbm": -51})
    assert score(BEAMS, [1e-4 * WINDOW])[1:] == pytest.approx([-40, -40, 1])
    assert "sweep" in score.usual


def test_a_sweep_is_judged_on_the_first_snapshot_by_its_beams_above_the_threshold():
    device = DEVICE | {"sensitivity_dbm": db(5e3), "rectifier_threshold_dbm": db(3e3)}
    score = WorstGain(3, 2, {}, device)
    sweep = Sweep(np.eye(3, 2), np.eye(3)[:, [0, 1, 1, 2]])
    assert score(sweep, [WINDOW[::-1]])[3] == 4


def test_a_beam_is_held_to_the_hardwares_limits():
    score = WorstGain(2, 1, {"power": 2, "constraint": "phase_only"}, DEVICE)
    window = np.array([[1, 1j]])
    assert score(np.array([0.6, 0.8j]), [window])[0] == pytest.approx(db(1))
    score = WorstGain(2, 1, {"power": 2, "constraint": "per_antenna"}, DEVICE)
    assert score(np.array([1, 0]), [window])[0] == pytest.approx(db(1 / 2))
    assert score(np.array([1.2, 0.5j]), [window])[0] == pytest.approx(db(1.69), abs=1e-6)
    with pytest.raises(InputError, match=r"power 2\.01, above the limit of 2"):
        score(np.sqrt([2.01, 0]), [window])


def test_the_worst_sinr():
    score = WorstSinr(2, [10, 20], "sum")
    windows = [np.array([[1, 0], [0.8, 0.6], [1, 0]])[:, None], np.array([[[0, 2]]])]
    assert score.power == 1
    assert score(np.eye(2) / np.sqrt(2), windows) == pytest.approx([db(0.32 / (0.18 + 0.1))])
    assert score(Turns(np.eye(2)), windows) == pytest.approx([db(np.sqrt(1 + 6.4) - 1)])
    assert score.perfect(windows[0]) == pytest.approx(1 / 0.11)
    with pytest.raises(InputError, match=r"power 1\.02 in all"):
        score(np.eye(2) * np.sqrt(0.51), windows)


def test_the_worst_gain_among_fixed_beams():
    score = WorstRelativeGain(3, 2)
    window = np.array([[4, 1, 2], [1, 0.8, 0.1], [0.1, 1, 1], [0.78, 1, 0.5], [0.8, 1, 0.5]])
    assert score([0, 2], [window]) == pytest.approx([db(0.78), 3 / 5, 4 / 5])
    assert score.perfect(window) == score.power == 1 and score([1, 1], [window])[
        0
    ] == pytest.approx(db(1 / 4))
    for wrong in ([0, 3], [-1, 1], [0], [0.0, 1.0]):
        with pytest.raises(InputError):
            score(wrong, [window])


@pytest.mark.parametrize(
    "objective, given_up, gain, most",
    [("sum", 0, 10 / 9, 4), ("best", 0, 8 / 9, 2), ("sum", 1, 2, 4)],
)
def test_the_papers_score_is_the_worst_on_the_neighborhood(
    objective, given_up, gain, most, monkeypatch
):
    monkeypatch.setattr("beambook.stages.scores.per_query", lambda _: [[0, 1]])
    facts = {"given_up": given_up, "bound": 3, "solver": "", "converged": 1, "iterations": 0}
    chunk = xr.Dataset(
        {"codebook": (("query", "method", "antenna", "beam"), BEAMS[None, None].copy())}
        | {name: ("query", [value]) for name, value in facts.items()},
        {"query": [0], "method": ["mms"]},
        {"objective": objective, "normalise": 1, "combine": "sum", "target": 0},
    )
    record = xr.Dataset({"channel": (("snapshot", "antenna"), WINDOW)})
    lists = xr.Dataset({"neighborhood_size": ("query", [2]), "fallback": ("query", [0])})
    found = score_setting(record, lists, [chunk], labels={})
    levels = [found[name].item() for name in ("gain_db", "bound_db", "most_db")]
    assert levels == pytest.approx(db(np.array([gain, 3, most])))

    chunk["codebook"][:] = np.sqrt(2 / 3)
    chunk = chunk.assign(beams_used=("query", [1]), power_used_w=("query", [2]))
    found = score_setting(record, lists, [chunk.assign_attrs(target=1)], labels={})
    assert found["most_db"] == pytest.approx(db(most)) and found["power_used_w"] == 2
    found = score_setting(record, lists, [chunk.assign_attrs(normalise=0)], labels={})
    assert found["most_db"] == np.inf
    stored = codebooks_of([chunk.assign_attrs(received="")])["codebook"]
    assert stored.count(["query", "method", "antenna"]).values.tolist() == [3, 0]
