"""What tables say of made-up scores, against plain NumPy."""

import numpy as np
import pytest
import xarray as xr

import beambook
from beambook.replay.intervals import Sample
from beambook.replay.statistics import KEPT, with_statistics
from beambook.rounding import level, percent, rounded
from beambook.stages.grids import gather

METHODS = ["mine", "paper", "clairvoyant"]
ATTRS = {"perfect_db": 3.0, "quantity": "gain", "overlap": 2.0}
LINK = {"sensitivity_dbm": -20.0, "power_dbm": 10.0}


def scores(count=400, seed=0, **attrs):
    rng = np.random.default_rng(seed)
    dims = ("query", "method")
    gain_db = [1, 2, 3] - rng.exponential(3, (count, 3))
    variables = {
        "gain_db": (dims, gain_db),
        "received_dbm": (dims, gain_db - 15),
        "waking_dbm": (dims, gain_db - 16),
        "uses": (dims, np.where(gain_db > -4, rng.integers(1, 4, gain_db.shape), np.nan)),
        "harvested_j": (dims, 1e-13 * 10 ** (gain_db / 10)),
        "is_best": (dims, gain_db > 0),
        "is_within_1_db": (dims, gain_db > -1),
        "sounded": ("query", rng.choice([0.25, 0.5], count)),
        "seconds": (dims, np.full(gain_db.shape, 2e-6)),
    }
    return xr.Dataset(variables, {"query": range(count), "method": METHODS}, ATTRS | LINK | attrs)


def plain(data):
    own = data.sel({"method": "mine"})
    gain_db = own["gain_db"].values
    needed_dbm = np.sort(10 - 20 - own["waking_dbm"].values)
    return {
        "mean_db": gain_db.mean(),
        "p10_db": np.percentile(gain_db, 10),
        "p5_db": np.percentile(gain_db, 5),
        "outage": np.mean(gain_db < 3 - 6),
        "lead_db": np.mean(gain_db - data["gain_db"].sel({"method": "paper"}).values),
        "mean_dbm": gain_db.mean() - 15,
        "p10_dbm": np.percentile(gain_db, 10) - 15,
        "success": np.mean(gain_db >= -4),
        "least_power_dbm": needed_dbm[-(-9 * len(gain_db) // 10) - 1],
        "success_in_cycle": np.mean(gain_db > -4),
        "channel_uses": np.nanmean(own["uses"].values),
        "energy_j": own["harvested_j"].values.mean(),
        "best_share": np.mean(gain_db > 0),
        "within_1_db_share": np.mean(gain_db > -1),
        "beams_reported": own["sounded"].values.mean(),
        "triggers": len(gain_db),
        "ms_per_call": 0.002,
    }


SELECTIONS = {
    "all": lambda data: data,
    "the first": lambda data: data.isel(query=slice(100)),
    "backwards": lambda data: data.isel(query=slice(None, None, -3)),
    "dropped": lambda data: data.where(data["sounded"] > 0.3, drop=True),
    "masked": lambda data: data.where(data["sounded"] > 0.3),
    "one method": lambda data: data.isel(query=slice(100, 300)).sel({"method": "mine"}),
    "transposed": lambda data: data.transpose("method", ...),
}


@pytest.mark.parametrize("name", SELECTIONS)
def test_a_table_is_that_of_its_selection(name):
    data = scores()
    part = SELECTIONS[name](with_statistics(data))
    kept = data.sel(query=part.dropna("query", subset=["gain_db"])["query"].values)
    row = beambook.table(part).loc["mine"]
    assert {key: row[key] for key in plain(kept)} == pytest.approx(plain(kept), rel=1e-9, abs=0)
    assert row["rank"] == (1 if name == "one method" else 2)
    in_order = kept["gain_db"].sortby("query").values[:, 0]
    assert (row["mean_db_low"], row["mean_db_high"]) == Sample(in_order, 2).mean()[1:]


def test_each_setting_of_a_figure_has_its_own_table():
    points = [scores(400), scores(150, seed=1, overlap=5.0).drop_sel(method="clairvoyant")]
    gathered = gather([with_statistics(each) for each in points], [("horizon", [2, 8])])
    rows = beambook.table(gathered)
    for horizon, point in zip((2, 8), points, strict=True):
        alone = beambook.table(with_statistics(point))
        assert rows.loc[horizon].index.tolist() == alone.index.tolist()
        np.testing.assert_array_equal(rows.loc[horizon][alone.columns], alone)
    assert rows.loc[2, "rank"].to_dict() == {"clairvoyant": 0, "paper": 1, "mine": 2}
    assert rows.loc[(8, "mine"), "independent_triggers"] == 30


def test_every_interval_holds_its_value_and_only_what_is_possible():
    data = scores(400).assign(scene=("query", np.arange(400) // 150))
    data["gain_db"][:150] -= 5
    row = beambook.table(with_statistics(data)).loc["paper"]
    assert row["mean_db_high"] == 3 and row["energy_j_low"] > 0 and row["channel_uses_low"] > 1
    assert 0 <= row["beams_reported_low"] < row["beams_reported"] < row["beams_reported_high"] <= 1
    assert row["energy_j"] < row["energy_j_high"] and row["mean_dbm_high"] > row["mean_dbm"]
    unbounded = with_statistics(data.assign_attrs(quantity="received power"))
    assert beambook.table(unbounded).loc["paper", "mean_db_high"] > 3


@pytest.mark.filterwarnings("ignore:success and the least power")
def test_an_interval_that_is_withheld_has_a_reason():
    assert with_statistics(scores(2000)).attrs["no_interval"] == ""
    result = with_statistics(scores(100))
    assert "too few independent samples" in result.attrs["no_interval"]
    assert "p5_db" in result.attrs["no_interval"] and "mean_db" not in result.attrs["no_interval"]
    rows = beambook.table(result.isel(query=0))
    assert rows.cells(["mean_db"]).iloc[0, 0].endswith(" [too few]")
    assert "$ [too few]" in rows.to_latex() and rows["success"].isna().all()
    never = scores().assign(harvested_j=lambda data: 0 * data["harvested_j"])
    row = beambook.table(with_statistics(never)).loc["mine"]
    assert row["energy_j"] == 0 and np.isnan(row["energy_j_high"])


def test_beams_that_were_not_reported_may_have_been_sounded():
    def sounded(data):
        return beambook.table(with_statistics(data)).loc["mine", "beams_sounded"]

    assert np.isnan(sounded(scores())) and sounded(scores(sounded_share=0.75)) == 0.75
    assert sounded(scores().assign(sounded=("query", np.ones(400)))) == 1


def test_no_number_is_rounded_to_zero():
    rows = beambook.table(with_statistics(scores()))
    energy, cost = rows.cells(["energy_j", "ms_per_call"]).loc["mine"]
    assert float(energy.split()[0]) == pytest.approx(
        1e6 * rows["energy_j"]["mine"], rel=0.05, abs=0
    )
    assert cost == "0.002" and r"\cdot 10^{-8}" in rows.to_latex(columns=["energy_j"])
    shares = [0, 0.00004, 0.004, 0.5, 0.996, 0.99996, 1]
    assert [*map(percent, shares)] == ["0", "0.004", "0.4", "50", "99.6", "99.996", "100"]
    assert [*map(level, [-1e-9, -0.003, 12.345001])] == ["0.00", "-0.003", "12.35"]
    assert rounded(-0.0, 1) == "0.0"


def test_latex_spells_what_is_not_ascii():
    named = scores().assign_coords(method=["\u03b7 \u2264 0.1 & \u00e9", "paper", "\u6ce2"])
    rows = beambook.table(with_statistics(named))
    with pytest.warns(beambook.BeambookWarning, match="XeLaTeX"):
        text = rows.to_latex()
    assert all(each in text for each in (r"\eta", r"\leq", r"\&", r"\'e"))


def test_a_fact_that_is_an_axis_still_counts():
    points = [with_statistics(scores(), reliability=each) for each in (0.5, 0.8)]
    gathered = gather(points, [("reliability", [0.5, 0.8])])
    wanted = beambook.table(points[1])["least_power_dbm"]
    assert beambook.table(gathered).loc[0.8, "least_power_dbm"].equals(wanted)
    alone = gathered.sel(reliability=0.8, drop=True)
    assert beambook.table(alone)["least_power_dbm"].equals(wanted)


def test_ranks_go_by_the_mean_and_the_clairvoyant_has_none_under_any_name():
    data = scores().assign(training_seconds=("method", [2, np.nan, np.nan]))
    data["gain_db"][:, 0] = data["gain_db"][:, 1] + np.tile([30.1, -30], 200)
    renamed = with_statistics(data).assign_coords(method=["ours", "MMS", "oracle"])
    for part in (renamed, renamed.where(renamed["sounded"] > 0)):
        rows = beambook.table(part)
        assert rows["rank"].to_dict() == {"oracle": 0, "ours": 1, "MMS": 2}
        assert rows.loc["ours", ["lead_db", "training_s"]].tolist() == pytest.approx([0.05, 2])


def test_a_result_of_an_earlier_release_has_its_table():
    result = with_statistics(scores(overlap=1.0).drop_vars("waking_dbm"))
    stored = result.drop_vars([*KEPT, "independent_triggers"], errors="ignore").drop_attrs()
    rows = beambook.table(stored)
    assert rows.equals(beambook.table(result))
    assert rows.loc["mine", "success"] == (result["received_dbm"][:, 0] >= -20).mean()


def test_replays_at_different_powers_are_not_mixed():
    both = [with_statistics(scores(power_dbm=each)) for each in (10.0, 10.5)]
    with pytest.raises(beambook.InputError, match="differ in power_dbm"):
        beambook.table(xr.concat(both, "method", data_vars="all"))
    rows = beambook.table(xr.concat(both, "run", data_vars="all"))["least_power_dbm"]
    assert (rows[1] - rows[0]).values == pytest.approx(0.5)
