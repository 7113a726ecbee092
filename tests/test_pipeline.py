import base64
import html
import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

from beambook.figures.convergence import convergence_figure
from beambook.figures.coverage import coverage_figure
from beambook.figures.leaderboard import leaderboard_figure
from beambook.figures.maps import map_figure
from beambook.figures.procedure import procedure_figure
from beambook.figures.replay import held_out_figure
from beambook.figures.style import styled
from beambook.figures.sweep import sweep_figure
from beambook.io import store
from beambook.study.load import load_config
from beambook.study.study import FROM_FAST
from helpers import ROOT, db, route
from legibility import illegible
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
CAPTION = (
    "Gain of $f_{l}$, *plain* {{ 7 * 7 }}.\n\n.. raw:: html\n\n   </script><script>hit()</script>"
)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """The small example through `beambook run`, from a UTF-16 config, with its report."""
    folder = tmp_path_factory.mktemp("small")
    config = yaml.safe_load((ROOT / "examples/small.yaml").read_text())
    config["figures"]["fig4_gain_vs_neighbors"]["caption"] = CAPTION
    (folder / "small.yaml").write_text(yaml.safe_dump(config, sort_keys=False), "utf-16")
    line = [sys.executable, "-m", "beambook", "run", "--configfile", "small.yaml", "--cores", "2"]
    line += ["--report", "report.html", "--report-after-run"]
    with (folder / "shown.txt").open("w") as shown:
        subprocess.run(line, cwd=folder, check=True, stdout=shown, stderr=shown)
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
        ROOT / "config.yaml", small.parent.parent / "small.yaml"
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


def variable_of(report, name):
    return json.JSONDecoder().raw_decode(re.split(rf"<script id=.*\s*var {name} = ", report)[1])[0]


def test_the_report_opens_on_the_findings_and_a_caption_stays_text(small):
    report = (small.parent.parent / "report.html").read_text()
    front = variable_of(report, "workflow_desc")
    for name in FIGURES:
        assert base64.b64encode((small / f"figures/{name}.png").read_bytes()).decode() in front
    mean = pd.read_csv(small / "summaries/replay_distribution.csv")["mean_db"][0]
    assert "<td>MMS beats MRT</td>" in front
    assert f"<td>{mean:.1f}</td>" in front
    assert "<script>hit" not in report
    caption = variable_of(report, "results")[f"results/small/figures/{FIGURES[3]}.png"]["caption"]
    assert html.unescape(re.sub("<.*?>", "", caption)).split() == f"{CAPTION} {FROM_FAST}".split()


def test_a_run_is_brief_and_says_what_it_made(small):
    shown = (small.parent.parent / "shown.txt").read_text()
    failed = (small / "claims.md").read_text().count("**fails**")
    assert len(shown.partition("Start with")[0].splitlines()) < 90  # the report follows
    assert "steps (100%) done" in shown
    assert re.search(r"results are in results/small:.* 9 in figures/", shown)
    assert "tested claims hold" in shown
    assert shown.count("fails:") == failed
    (log,) = (each for each in small.parent.parent.glob(".snakemake/log/*") if each.stat().st_size)
    assert "rule design:" in log.read_text()


@pytest.mark.parametrize("width", [3.5, 7.16])
def test_no_text_of_a_figure_is_clipped_or_covered(small, width, tmp_path):
    def dataset(name):
        return store.read(small / f"datasets/{name}.nc")

    place = next(small.glob("store/**/map.png")).parents[1]
    files = (
        place.parents[1] / "database.nc",
        place.parent / "estimates.nc",
        place / "neighborhoods.nc",
    )
    lists = list(map(store.read, files))
    floor = xr.Dataset(
        {"gain_db": (("method", "y", "x"), np.arange(12.0).reshape(3, 2, 2))},
        {"method": ["mms", "ebf", "mrt"], "y": [2, 7], "x": [4, 6]},
    )
    limits = ["total", "per_access_point", "per_antenna", "phase_only"]
    worded = dataset(FIGURES[3]).isel(top=[0, 1, 0, 1], codebook_size=[0, 0, 0])
    worded = worded.assign_coords(top=limits, codebook_size=[1, 2, 3])
    with styled(palette="deep", font_scale=1, width_in=width, dpi=100):
        for figure in (
            sweep_figure(dataset(FIGURES[3]), x="top"),
            sweep_figure(worded, x="top"),
            convergence_figure(dataset("convergence")),
            held_out_figure(dataset("replay_distribution"), x=None),
            held_out_figure(dataset("replay_distribution"), x="scenario"),
            leaderboard_figure(dataset("replay_distribution"), {"mrt": 0.1, "planner": 9}),
            map_figure(*lists, query=0),
            procedure_figure(*lists, query=0),
            coverage_figure(floor, *lists, query=0),
        ):
            assert figure.get_figwidth() <= width
            assert illegible(figure, tmp_path) == []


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
        results.glob(f"store/**/{name}.nc") for name in ("estimates", "neighborhoods")
    )
    assert xr.load_dataset(found)["row"].max() < xr.load_dataset(triggers)["row"].min()

    np.save(folder / name, channels)
    assert jobs(snakemake(folder, config, "--dry-run")) == []
    shutil.copy(folder / name, folder / "moved.npy")
    moved = config | {
        "scenarios": {"circle": {"recording": {"path": "moved.npy", "calibrated": True}}}
    }
    assert jobs(snakemake(folder, moved, "--dry-run")) == []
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
    (database,) = tmp_path.glob("results/store/*/database.nc")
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
    (path,) = tmp_path.glob("results/store/circle-*/**/codebooks.nc")
    designs = xr.load_dataset(path, auto_complex=True, engine="netcdf4")
    share = (np.abs(designs["codebook"]) ** 2 / designs["power_used_w"]).values
    assert share[:, :, :8].sum(axis=2).max() <= 0.25 + 1e-9
    assert xr.load_dataset(tmp_path / "results/datasets/sizes.nc")["gain_db"].max() > -3
