import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

from beambook.study.load import load_config
from helpers import ROOT, db, route
from pipeline import TINY, jobs, snakemake

FIGURES = [
    "fig1_procedure",
    "fig2_circle_neighborhood",
    "fig3_zigzag_neighborhood",
    "fig4_gain_vs_neighbors",
    "fig5_gain_vs_threshold",
    "fig6_gain_vs_codebook_size",
    "convergence",
    "replay_distribution",
]


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """The small example through `beambook run`, from a UTF-16 config, with its report."""
    folder = tmp_path_factory.mktemp("small")
    (folder / "small.yaml").write_text((ROOT / "examples/small.yaml").read_text(), "utf-16")
    line = [sys.executable, "-m", "beambook", "run", "--configfile", "small.yaml", "--cores", "2"]
    subprocess.run([*line, "--report", "report.html", "--report-after-run"], cwd=folder, check=True)
    return folder / "results/small"


def test_every_figure_is_made(small):
    for name in FIGURES:
        assert (small / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (small / f"figures/{name}.png").stat().st_size > 10_000


@pytest.mark.parametrize("name", FIGURES[3:6])
def test_mms_lies_between_the_baselines_and_the_bound(small, name):
    table = pd.read_csv(small / f"tables/{name}.csv")
    assert {"query", "codebook_size", "neighborhood_size"} < set(table)
    assert {"top", "threshold"} & set(table)
    mms, ebf, mrt = (table[table["method"] == m].reset_index() for m in ("mms", "ebf", "mrt"))
    assert len(mms) == 8
    assert (mms["gain_db"] >= np.maximum(ebf["gain_db"], mrt["gain_db"])).all()
    assert (mms["gain_db"] <= mms["bound_db"] + 1e-6).all()


def test_claims_provenance_and_report(small):
    assert "| MMS beats MRT | fig4_gain_vs_neighbors | lead:" in (small / "claims.md").read_text()
    assert "<td>MMS beats MRT</td>" in (small / "claims.html").read_text()
    facts = json.loads((small / "provenance/run.json").read_text())
    assert facts["versions"]["numpy"] == np.__version__
    assert facts["solvers"]["fig4_gain_vs_neighbors"] in (["CLARABEL"], ["MOSEK"])
    assert load_config(small / "provenance/config.yaml") == load_config(
        ROOT / "config.yaml", ROOT / "examples/small.yaml"
    )
    assert pd.read_csv(small / "provenance/timings.csv")["seconds"].gt(0).all()
    report = (small.parent.parent / "report.html").read_text()
    for text in (
        "fig6_gain_vs_codebook_size.png",
        "against the closeness threshold",
        "claims",
        "timings",
    ):
        assert text in report


@pytest.mark.slow
def test_a_recording_under_an_awkward_path(tmp_path):
    folder, name = tmp_path / 'l\'été "26"', "wälk $(touch hit) 'x' {y}.npy"
    folder.mkdir()
    channels = route()["channel"].values[:900].copy()
    channels[5, 2] = np.nan
    np.save(folder / name, channels)
    config = {
        "results": "out `touch hit` é",
        "scenarios": {"circle": {"recording": {"path": name, "calibrated": True}}},
        "figures": {
            "sizes": {"kind": "replay", "grid": {"codebook_size": [1]}},
            "other": {"kind": "map", "scenario": "circle", "grid": {"k": None}},
        },
    }
    assert "1 incomplete (rows 5)" in snakemake(folder, config)
    results = folder / config["results"]
    assert "received_dbm" in pd.read_csv(results / "tables/sizes.csv")
    assert (results / "figures/other.png").exists()
    assert not list(tmp_path.rglob("hit"))
    (triggers,), (found,) = (
        results.glob(f"store/{rule}/*.nc") for rule in ("hold_out", "neighborhoods")
    )
    assert xr.load_dataset(found)["row"].max() < xr.load_dataset(triggers)["row"].min()

    np.save(folder / name, channels)
    assert jobs(snakemake(folder, config, "--dry-run")) == []
    np.save(folder / name, channels.conj())
    assert "read_recording:recording" in jobs(snakemake(folder, config, "--dry-run"))


@pytest.mark.slow
def test_a_sweep_of_ones_own_is_one_labelled_dataset(tmp_path):
    figures = {
        "mine": {
            "scenario": "circle",
            "grid": {"frequency_hz": ["1.2e9"], "power_w": [1, 10]},
        }
    }
    snakemake(tmp_path, base=TINY | {"figures": figures})
    gain = xr.load_dataset(tmp_path / "results/datasets/mine.nc")["gain_db"]
    assert gain.dims == ("frequency_hz", "power_w", "query", "method")
    assert gain["frequency_hz"].values.tolist() == [1.2e9]
    (database,) = tmp_path.glob("results/store/simulate/*.nc")
    assert xr.load_dataset(database).sizes["antenna"] == 2
    assert np.allclose(gain.diff("power_w"), db(10))


@pytest.mark.slow
def test_hardware_options_reach_the_designs(tmp_path):
    config = yaml.safe_load(
        """
        model:
          arrays: {roof: {surface: ceiling, centre_m: [5, 4, 3.5], width_m: 0.25, height_m: 0.125}}
        design: {constraint: per_access_point, access_point_power_w: [1, 3],
                 objective: best, outliers: 0.1, target_db: 0}
        baselines: {methods: [cluster, dft]}
        figures:
          sizes: {kind: coverage, grid: {codebook_size: null}}
          other: null
        """
    )
    snakemake(tmp_path, config)
    table = pd.read_csv(tmp_path / "results/tables/shared.csv")
    assert np.allclose(table[table["method"] == "mms"]["gain_db"], 0, atol=1e-6)
    (path,) = tmp_path.glob("results/store/design/*.nc")
    designs = xr.load_dataset(path, auto_complex=True, engine="netcdf4")
    share = (np.abs(designs["codebook"]) ** 2 / designs["power_used_w"]).values
    assert share[:, :, :8].sum(axis=2).max() <= 0.25 + 1e-9
    assert xr.load_dataset(tmp_path / "results/datasets/sizes.nc")["gain_db"].max() > -3
