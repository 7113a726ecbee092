import numpy as np
import pytest
from scipy.signal import lfilter

import beambook
from beambook.replay import intervals
from beambook.replay.walk import Replay
from helpers import db, noise, route, unit

HONEST = ["mrt", "ebf", "cluster", "dft", "paper", "planner"]


@pytest.mark.parametrize("horizon", [(5, None), (None, 0.12)])
@pytest.mark.parametrize("row", [3, 1300])
def test_altering_the_future_cannot_alter_a_design(row, horizon):
    channels, time = route()["channel"].values, route()["time"].values
    other = np.vstack([channels[: row + 1], noise(0, len(channels) - row - 1, 32)])
    later = np.concatenate([time[: row + 1], time[row] + 0.7 * (time[row + 1 :] - time[row])])
    books = [
        Replay.of(values, values, clock, None, *horizon, known=row + 1, find_gaps=True).codebooks(
            row, [*HONEST, "clairvoyant"], 2, rule={}, options={}
        )[0]
        for values, clock in ((channels, time), (other, later))
    ]
    assert [name for name in books[0] if np.array_equal(books[0][name], books[1][name])] == HONEST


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


@pytest.mark.parametrize("correlation", [0, 0.5, 0.85])
def test_intervals_cover_the_truth_under_correlation(correlation):
    shocks = np.random.default_rng(0).standard_normal((400, 180)) * np.sqrt(1 - correlation**2)
    series = lfilter([1], [1, -correlation], shocks)[:, 100:]
    for estimate, truth in (
        (intervals.mean, 0),
        (intervals.tenth_percentile, -1.2816),
        (lambda values: intervals.share_below(values, 0), 0.5),
    ):
        _, low, high = np.transpose([estimate(each) for each in series])
        assert np.mean((low <= truth) & (truth <= high)) > 0.88
    widths = [np.ptp(intervals.mean(each)) for each in series]
    exact = 2 * 1.96 * np.sqrt((1 + correlation) / (1 - correlation) / 80)
    assert np.median(widths) < 1.6 * exact
