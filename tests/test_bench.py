"""Users' methods, scenes and the leaderboard in the pipeline."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import beambook
from helpers import db, route
from pipeline import jobs, snakemake

MINE = "import beambook\n\ndef mine(t):\n    return beambook.mrt(t.estimate, t.size)\n"
BOARD = {
    "scenes": 3,
    "replay": {"methods": ["mine.py:mine"]},
    "figures": {
        "sizes": {"grid": {"codebook_size": [2]}},
        "shared": {"kind": "leaderboard", "grid": {"top": None}, "cases": {"late": {"delay": 3}}},
        "other": None,
    },
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bench")
    (folder / "mine.py").write_text(MINE)
    snakemake(folder, BOARD)
    return folder


def test_a_users_method_is_on_the_board_with_intervals_over_scenes(folder):
    board = pd.read_csv(folder / "results/summaries/shared.csv").set_index("method")
    table = pd.read_csv(folder / "results/tables/shared.csv").query("method == 'mine'")
    assert len(board) == 12
    assert (board["ms_per_call"] > 0).all()
    assert board.loc["mine", "lead_db"] == pytest.approx(board.loc["mrt", "lead_db"])
    means = table.groupby("scene")["gain_db"].mean()
    assert board.loc["mine", "mean_db_high"] == pytest.approx(
        min(means.mean() + 4.30265 * means.sem(), 0), rel=1e-4
    )
    points = pd.read_csv(folder / "results/figures/shared.csv").query("panel == 'late'")
    assert points.set_index("series")["x"]["mine"] == pytest.approx(board.loc["mine", "lead_db"])


def test_the_plotted_points_and_the_codebooks_give_the_tables_gains(folder):
    results = folder / "results"
    table = pd.read_csv(results / "tables/sizes.csv").query("method == 'mms'")
    points = pd.read_csv(results / "figures/sizes.csv").set_index("series")
    assert points["y"]["Paper (MMS)"] == pytest.approx(table["gain_db"].mean())
    books = xr.load_dataset(results / "codebooks/sizes.nc", auto_complex=True, engine="netcdf4")
    assert books["codebook"].dims == ("codebook_size", "query", "method", "antenna", "beam")
    gains = []
    for file in results.glob("store/*/*/*/neighborhoods.nc"):
        lists = xr.load_dataset(file)
        channels = beambook.read_channels(file.parents[2] / "database.nc")["channel"].values
        near = channels[lists["row"].values[: int(lists["neighborhood_size"][0])]]
        gains.append(db(beambook.gains(near, books["codebook"].values[0, 0, 0]).min()))
    assert min(abs(np.array(gains) - table["gain_db"].iloc[0])) < 1e-4


def test_an_edit_reruns_only_that_method(folder):
    (folder / "mine.py").write_text(MINE.replace("t.estimate", "t.history[-2]"))
    rerun = [job for job in jobs(snakemake(folder, BOARD, "--dry-run")) if "circle" in job]
    assert rerun == ["replay_chunk:circle/mine_L1"] * 3


def test_run_takes_a_recording_without_a_config(tmp_path):
    channels = route()["channel"].values
    np.save(tmp_path / "my walk.npy", channels)
    line = ["run", "my walk.npy", "--horizon", "3", "--size", "2", "--cores", "2"]
    subprocess.run([sys.executable, "-m", "beambook", *line], cwd=tmp_path, check=True)
    board = pd.read_csv(tmp_path / "results/my_walk/summaries/leaderboard.csv").set_index("method")
    expected = beambook.evaluate(channels, 2, horizon=3, methods=["paper"])["gain_db"].mean()
    assert board.loc["paper", "mean_db"] == pytest.approx(float(expected))


@pytest.mark.parametrize("flag", ["--horizon", "--horizon-s"])
def test_run_refuses_a_horizon_of_zero(tmp_path, flag):
    np.save(tmp_path / "walk.npy", route()["channel"].values)
    line = [sys.executable, "-m", "beambook", "run", "walk.npy", flag, "0", "--dry-run"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode != 0
    assert "horizon" in done.stderr
