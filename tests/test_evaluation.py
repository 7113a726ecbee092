import runpy

import numpy as np
import pytest

import beambook
from beambook.record.record import Record
from beambook.record.window import Window
from beambook.replay.methods import built_in
from beambook.replay.names import BUILT_IN, FOR_ONE
from beambook.replay.scores import codebook_in
from beambook.replay.walk import Walk
from helpers import ROOT, db, noise, route, unit

H = route()["channel"].values


@pytest.mark.parametrize("window", [(5, None), (None, 0.12), (2, None, 3), (None, 0.1, 0, 0.1)])
@pytest.mark.parametrize("row", [3, 1300])
def test_altering_the_future_cannot_alter_a_design(row, window):
    time = route()["time"].values
    other = np.vstack([H[: row + 1], noise(0, len(H) - row - 1, 32)])
    later = np.concatenate([time[: row + 1], time[row] + 0.7 * (time[row + 1 :] - time[row])])
    task = {"size": 2, "options": {}, "rule": {}, "seed": 0, "power": 1}
    replays = [
        Walk(Record(values, clock), Window.of(*window), row / len(H))
        for values, clock in ((H, time), (other, later))
    ]
    for name in BUILT_IN:
        seen = (next(r.unfolding([(row, None)], task, name == "clairvoyant")) for r in replays)
        one, two = (codebook_in(built_in(name, FOR_ONE)(trigger), 32, 2) for trigger in seen)
        assert np.array_equal(one, two) == (name != "clairvoyant"), name


def my_mrt(trigger):
    beam = np.sqrt(trigger.power) * trigger.estimate / np.linalg.norm(trigger.estimate)
    return np.column_stack([beam] * trigger.size)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"power": 3, "delay": 4},
        {"constraint": "per_antenna"},
        {"constraint": "phase_only", "bits": 2},
    ],
)
def test_a_copy_of_mrt_scores_as_the_built_in_one(options):
    scores = beambook.evaluate(H, 2, horizon=4, methods=["mrt", my_mrt, "mms"], **options)
    assert scores["method"].values.tolist() == ["mrt", "my_mrt", "paper"]
    for name in ("gain_db", "p5_db", "lead_db", "rank"):
        ours, theirs = (scores[name].sel(method=m).values for m in ("mrt", "my_mrt"))
        assert theirs == pytest.approx(ours, abs=1e-9, nan_ok=True)
    assert (scores["seconds"] > 0).all()


def test_no_method_can_read_or_alter_the_future():
    record, time = H.copy(), route()["time"].values

    def prying(trigger):
        now = len(trigger.history)
        assert not trigger.history.base[now:].any()
        assert len(trigger.time.base) == len(trigger.segment.base) == now
        for array in (trigger.history, trigger.estimate, trigger.time, trigger.neighborhood):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 0
        with pytest.raises(AttributeError):
            trigger.size = 3
        beams = my_mrt(trigger)
        trigger.history.base[:now] = 1
        return beams

    scores = beambook.evaluate(record, horizon=4, time=time, methods=[prying, "paper"])
    alone = beambook.evaluate(H, horizon=4, time=time, methods=["paper"])
    assert np.array_equal(scores["gain_db"][:, 1], alone["gain_db"][:, 0])
    assert np.array_equal(record, H)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda t: my_mrt(t).T, r"shape \(1, 32\), not \(32 antennas, 1 beams\)"),
        (lambda t: 2 * my_mrt(t), "power 4, above the limit of 1"),
        (lambda t: np.nan * my_mrt(t), "NaN"),
        (lambda t: None, "must hold numbers"),
        (lambda t: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_faulty_method_is_named_with_its_trigger(answer, message):
    def mine(trigger):
        return answer(trigger)

    with pytest.raises(
        beambook.InputError, match=f"'mine' failed at the trigger in row 1216.*{message}"
    ):
        beambook.evaluate(H, horizon=4, methods=[mine])


def test_two_methods_cannot_share_a_name():
    with pytest.raises(beambook.InputError, match="two methods are named"):
        beambook.evaluate(H, horizon=4, methods=[lambda t: 1, lambda t: 2])


def test_the_example_adds_a_method_and_prints_its_rank(capsys):
    runpy.run_path(str(ROOT / "examples/my_method.py"), run_name="__main__")
    assert "last_three ranks " in capsys.readouterr().out


@pytest.mark.parametrize(
    "window",
    [
        {"horizon": 2, "delay": 7},
        {"horizon_s": 0.2, "delay_s": 0.7},
        {"horizon_s": 0.2, "delay": 7},
        {"horizon": 2, "delay_s": 0.7},
    ],
)
def test_a_delay_moves_the_window(window):
    scores = beambook.evaluate(H, time=0.1 * np.arange(len(H)), methods=["mrt"], **window)
    expected = [beambook.closeness(H[q + 8 : q + 10], H[q]).min() for q in scores["row"].values]
    assert scores["gain_db"].values[:, 0] == pytest.approx(db(np.array(expected)))


def test_scores_follow_the_protocol():
    record = route(snr_db=10)
    seen, truth = record["channel"].values, record["truth"].values
    scores = beambook.evaluate(
        seen, 2, horizon=4, truth=truth, triggers=9, power=0.1, calibrated=True, outage_db=-9
    )
    rows = np.linspace(0.76 * 1600, 1594, 9).astype(int)
    power = np.array([0.2 * np.abs(truth[q + 1 : q + 5] @ unit(seen[q]).conj()) ** 2 for q in rows])
    gain = db((power / [np.linalg.norm(truth[q + 1 : q + 5], axis=1) ** 2 for q in rows]).min(1))
    mrt = scores.sel({"method": "mrt", "estimate": "value"})
    assert scores["row"].values.tolist() == rows.tolist()
    assert mrt["gain_db"].values == pytest.approx(gain)
    assert mrt["received_dbm"].values == pytest.approx(db(1e3 * power.min(1)))
    assert [mrt[name] for name in ("mean_db", "p10_db", "outage")] == pytest.approx(
        [gain.mean(), np.percentile(gain, 10), np.mean(gain < -9)]
    )
    assert (scores["gain_db"] <= scores["gain_db"].sel({"method": "clairvoyant"}) + 0.02).all()


def test_no_future_crosses_a_break():
    segment = np.arange(200) // 10
    with pytest.warns(beambook.BeambookWarning, match="triggers"):
        rows = beambook.evaluate(noise(0, 200, 3), horizon=4, segment=segment, methods=["mrt"])[
            "row"
        ].values
    assert np.array_equal(segment[rows], segment[rows + 4])


def test_a_record_that_is_too_short_is_refused():
    with pytest.raises(ValueError, match="too short"):
        beambook.evaluate(noise(0, 12, 3), horizon=10)
