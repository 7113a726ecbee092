"""Tables, plots and summaries of results."""

import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import beambook
from beambook import InputError
from beambook.cli import main
from beambook.figures.leaderboard import leaderboard_figure
from beambook.figures.sweep import draw_curve
from helpers import db, random_list

NAME = r"[a]_b & 50% $x$ #1 \input{z} <b>|*~^--"


def fixed(trigger):
    return np.eye(8, 1)


@pytest.fixture(scope="module")
def record():
    return beambook.simulate(snapshots=400, elements=[4, 2])


@pytest.fixture(scope="module")
def result(record):
    methods = {NAME: fixed} | {name: name for name in ("mrt", "clairvoyant", "paper", "planner")}
    return beambook.evaluate(record, horizon=4, methods=methods)


def test_a_method_is_selected_by_its_name(result):
    assert result.sel(name="paper").identical(result.isel({"method": 3}))
    assert result.sel({"method": "paper"})["gain_db"].dims == ("query",)
    some = result["mean_db"].sel(name=["planner", "mrt"])
    assert (result["mean_db"] - some).shape == (2, 3)
    assert xr.concat([result, result], "query", "minimal").sel(name="mrt").sizes["query"] == 80


def test_the_table_has_the_best_first(result):
    rows, mean = beambook.table(result), result["gain_db"].mean("query").to_series()
    assert rows.index.tolist() == mean.sort_values(ascending=False).index.tolist()
    assert rows["mean_db"].values == pytest.approx(mean[rows.index].values)
    assert rows["rank"].tolist() == [0, 1, 2, 3, 4]
    assert beambook.table(result.sel(name="mrt")).equals(rows.loc[["mrt"]].assign(rank=1))
    assert rows.cells(["outage"]).loc["clairvoyant"].item() == "none in 40"
    assert rows[["p5_db"]].cells().columns.tolist() == ["5th (dB)"]
    with pytest.raises(InputError, match="no column 'mean'"):
        rows.to_latex(columns=["mean"])


def test_names_stay_text(result, tmp_path):
    rows = beambook.table(result)
    latex, (value, low, high) = rows.to_latex(), result["lead_db"].sel(name="mrt").values
    assert rf"${value:.2f}\;[{low:.2f}, {high:.2f}]$" in latex and r"\toprule" in latex
    assert r"{[}a{]}\_b \& 50\% \$x\$ \#1 \textbackslash{}input\{z\} \textless{}b" in latex
    assert r"\[a\]\_b &amp; 50% \$x\$ \#1 \\input{z} &lt;b&gt;\|\*\~^--" in rows.to_markdown()
    if shutil.which("pdflatex"):
        page = r"\documentclass{article}\usepackage{booktabs}\begin{document}%s\end{document}"
        (tmp_path / "page.tex").write_text(page % latex)
        subprocess.run(["pdflatex", "-halt-on-error", "page.tex"], cwd=tmp_path, check=True)


@pytest.mark.parametrize(("suffix", "sign"), [("tex", r"\midrule"), ("md", "| planner")])
def test_the_command_writes_a_table(record, suffix, sign, tmp_path):
    np.save(tmp_path / "walk.npy", record["channel"].values)
    assert main(["evaluate", str(tmp_path / "walk.npy"), "-o", f"{tmp_path}/out.{suffix}"]) == 0
    assert sign in (tmp_path / f"out.{suffix}").read_text()


def test_a_plot_shows_every_score(result):
    axes = Figure().subplots()
    assert beambook.plot(result, axes) is axes
    axes.figure.draw_without_rendering()
    assert len(axes.get_legend().texts) == 5
    low, high = axes.get_xlim()
    assert low < result["gain_db"].min() and result["gain_db"].max() < high
    ranking = beambook.plot(result, Figure().subplots(), kind="ranking")
    means = [line.get_xdata()[0] for line in ranking.lines]
    assert means == pytest.approx(beambook.table(result)["mean_db"].values)


def test_the_leaderboard_is_sorted(result):
    leads = [line.get_xdata()[0] for line in leaderboard_figure(result, {}).axes[0].lines]
    assert leads == sorted(leads, reverse=True)


def test_a_bar_goes_through_its_point():
    axes, mean = Figure().subplots(), np.array([1.0, 2.0])
    draw_curve(axes, xr.DataArray([3, 5], name="k"), {"color": "k"}, mean, mean - 1, mean + 1)
    (bars,), (line, _) = axes.collections, axes.lines
    middles = bars.get_transform().transform(np.mean(bars.get_segments(), axis=1))
    assert middles == pytest.approx(line.get_transform().transform(line.get_xydata()))


@pytest.mark.parametrize("options", [{}, {"normalise": False}, {"objective": "best"}])
def test_a_design_draws_its_gain_on_each_channel(options):
    channels = random_list(0)
    design = beambook.design(channels, 2, **options).scaled(3)
    gains, bound = design.plot(Figure().subplots()).lines
    assert gains.get_ydata() == pytest.approx(
        db(beambook.gains(channels, design.codebook, **options))
    )
    assert bound.get_ydata()[0] == design.bound_db


def test_results_show_a_summary(record):
    channels, plan = record["channel"].values, beambook.plan(record, 2, horizon=3)
    assert "8 antennas x 2 beams" in plan._repr_html_()
    assert f"{plan.low_db:.4g}" in plan._repr_html_()
    several = beambook.design_multiuser([channels[:3], channels[50:53]], snr_db=10)
    assert f"{several.sinr_db:.4g}" in several._repr_html_()
    assert "<td>1</td>" in beambook.plan_beams([[1, 5, 2]], horizon=3)._repr_html_()


@pytest.mark.parametrize("function", [beambook.table, beambook.plot])
def test_only_results_are_taken(function, record):
    with pytest.raises(InputError, match="no result of evaluate"):
        function(record)
