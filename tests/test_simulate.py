import numpy as np
import pytest

import beambook
from beambook.cli import main
from helpers import db

SMALL = {"width_m": 0.5, "height_m": 0.25, "snapshots": 2000}
CLEAN = beambook.simulate(**SMALL)["channel"].values


def test_drift_and_a_reboot_turn_the_true_channels():
    record = beambook.simulate(**SMALL, drift_rad=0.02, reboot_at=0.5)
    turn = record["channel"].values / CLEAN
    steps = np.angle(turn[1:] / turn[:-1])
    assert "truth" not in record
    assert np.allclose(abs(turn), 1)
    assert np.delete(steps, 999, axis=0).std() == pytest.approx(0.02, rel=0.02)
    assert steps[999].std() > 1


def test_junk_and_random_phases_reach_the_estimates_alone():
    record = beambook.simulate(**SMALL, junk_share=0.1, random_phase=True)
    turn = np.vecdot(CLEAN, record["channel"].values) / np.vecdot(CLEAN, CLEAN)
    assert np.array_equal(record["truth"], CLEAN)
    assert np.mean(abs(turn) < 0.99) == pytest.approx(0.1, abs=0.02)
    assert abs(turn.mean()) < 0.1


def test_a_sleeping_device_is_scored_where_it_was_not_heard(tmp_path):
    settings = [f"{key}={value}" for key, value in SMALL.items()]
    assert main(["simulate", "-o", str(tmp_path / "a.nc"), "--set", *settings, "sleep=20"]) == 0
    for record in (beambook.simulate(**SMALL, sleep=20), beambook.read_channels(tmp_path / "a.nc")):
        heard = record["heard_at"].values
        assert len(heard) / 2000 == pytest.approx(12 / 32, abs=0.03)
        assert np.array_equal(record["channel"], CLEAN[heard])
        scores = beambook.evaluate(record, horizon=2, delay=5, methods=["mrt"])
        rows = heard[scores["row"].values]
        assert not np.isin(rows + 6, heard).any()
        expected = [beambook.closeness(CLEAN[q + 6 : q + 8], CLEAN[q]).min() for q in rows]
        assert scores["gain_db"].values[:, 0] == pytest.approx(db(np.array(expected)))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scenario": "circel"}, "'circle'"),
        ({"lapz": 3}, "'laps'"),
        ({"horizon": 3}, "does not change"),
    ],
)
def test_a_mistake_is_named(settings, message):
    with pytest.raises(beambook.InputError, match=message):
        beambook.simulate(**settings)
