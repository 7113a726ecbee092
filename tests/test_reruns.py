import ast
import logging
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from beambook.cli import main
from beambook.codebook.engines.solvers import mosek_obstacle
from beambook.pipeline.results import Results
from beambook.study.base import merged
from beambook.study.load import load_config
from beambook.study.study import Study
from helpers import ROOT
from pipeline import config_file, copy_of_the_code, jobs, products, snakemake

REDRAWN = ["plot_sweep:codebook_size", "publish:sizes", "score:codebook_size"]
NUMERICS = ["design:circle/top5_k5/L1", "design:circle/top5_k5/L2", "design:zigzag/top5_k2/L1"]
FROM_DESIGN = sorted(
    [*NUMERICS, *REDRAWN, "score:top", "score:k", "publish:other", "publish:shared"]
)
NEIGHBORHOODS = ["neighborhoods:circle/top5_k5", "neighborhoods:zigzag/top5_k2"]
ZIGZAG = [
    "design:zigzag/top5_k2/L1",
    "fresh_pass:zigzag",
    "neighborhoods:zigzag/top5_k2",
    "publish:other",
    "score:k",
    "simulate:zigzag",
]
OTHER_ZIGZAG = {"scenarios": {"zigzag": {"trajectory": {"legs": 3}}}}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    return folder, jobs(snakemake(folder))


@pytest.fixture
def folder(first, tmp_path):
    return shutil.copytree(first[0], tmp_path / "copy")


def test_a_shared_setting_is_designed_once(first):
    assert [job for job in first[1] if job.startswith("design")] == NUMERICS


@pytest.mark.slow
def test_exactly_what_changed_reruns_and_equals_a_clean_run(first, folder, tmp_path):
    config = {}
    for change, expected, forget in (
        (
            {"figures": {"sizes": {"grid": {"codebook_size": [1, 2, 3]}}}},
            ["design:circle/top5_k5/L3", *REDRAWN],
            False,
        ),
        ({"figures": {"sizes": {"grid": {"codebook_size": [1, 3]}}}}, REDRAWN, True),
        ({"style": {"palette": "deep"}}, REDRAWN[:2], False),
        (OTHER_ZIGZAG, ZIGZAG, True),
    ):
        config, before = merged(config, change), products(folder / "results")
        if forget:
            shutil.rmtree(folder / ".snakemake")
        assert jobs(snakemake(folder, config)) == expected
        assert products(folder / "results") != before
    snakemake(tmp_path / "clean", config)
    assert products(folder / "results") == products(tmp_path / "clean" / "results")

    # Two configs in turn share the store, so going back and forth only copies.
    for again, expected in (({}, first[0]), (config, tmp_path / "clean")):
        assert jobs(snakemake(folder, again)) == ["publish:other", "publish:sizes"]
        assert products(folder / "results") == products(expected / "results")

    # So it does for a file that is asked for by name, with nothing left of Snakemake's records.
    shutil.rmtree(folder / ".snakemake")
    assert jobs(snakemake(folder, {}, "results/tables/other.csv")) == ["publish:other"]


def test_nothing_reruns_without_a_change(folder):
    shutil.rmtree(folder / ".snakemake")
    assert jobs(snakemake(folder)) == []


def test_a_removed_figure_does_not_linger(folder):
    (folder / "results/tables/mine.csv").write_text("not the pipeline's")
    snakemake(folder, {"figures": {"other": None}}, "paper", provenance=True)
    assert sorted(path.stem for path in folder.glob("results/tables/*")) == [
        "mine",
        "shared",
        "sizes",
    ]


@pytest.mark.parametrize(
    ("module", "expected"),
    [
        ("beambook/figures/sweep.py", REDRAWN[:2]),
        ("beambook/planner/live.py", []),
        ("beambook/codebook/engines/newton.py", FROM_DESIGN),
        ("beambook/codebook/engines/_newton.pyx", FROM_DESIGN),
        ("scripts/design.py", FROM_DESIGN),
    ],
)
def test_code_reruns_its_stage(module, expected, folder, tmp_path):
    snakefile = copy_of_the_code(tmp_path / "code")
    with (tmp_path / "code/workflow" / module).open("a") as file:
        file.write("CHANGED = True\n")
    assert jobs(snakemake(folder, {}, "--dry-run", snakefile=snakefile)) == expected


def test_comments_docstrings_and_layout_rerun_nothing(folder, tmp_path):
    snakefile = copy_of_the_code(tmp_path / "code")
    for file in snakefile.parent.rglob("*.py"):
        code = ast.unparse(ast.parse(file.read_text()))
        file.write_text("# A new comment.\n" + re.sub(r'(?m)^( *""")(?=\w)', r"\1New. ", code))
    assert "Nothing to be done" in snakemake(folder, snakefile=snakefile)


def test_another_version_of_a_library_reruns_what_uses_it(folder, tmp_path, monkeypatch):
    (record := tmp_path / "site/clarabel-99.dist-info").mkdir(parents=True)
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: clarabel\nVersion: 99\n")
    monkeypatch.setenv("PYTHONPATH", str(record.parent))
    assert jobs(snakemake(folder, {}, "--dry-run")) == FROM_DESIGN


def test_forcing_and_stopping_do_what_snakemakes_manual_says(first, folder):
    assert jobs(snakemake(folder, {}, "--dry-run", "-R", "design")) == FROM_DESIGN
    assert jobs(snakemake(folder, {}, "--dry-run", "--forceall")) == first[1]
    until = jobs(snakemake(folder, OTHER_ZIGZAG, "--dry-run", "--until", "design", provenance=True))
    assert until == [job for job in ZIGZAG if not job.startswith(("score", "publish"))]


def test_touch_marks_results_as_up_to_date(folder):
    before = products(folder / "results")
    shutil.rmtree(folder / ".snakemake")
    next(folder.glob("results/store/zigzag-*/database.nc")).touch()
    assert "design:zigzag/top5_k2/L1" in jobs(snakemake(folder, {}, "--dry-run"))
    snakemake(folder, {}, "--touch")
    assert jobs(snakemake(folder, {}, "--dry-run")) == []
    assert products(folder / "results") == before


@pytest.mark.parametrize(
    ("flags", "sign"),
    [
        ("--rulegraph", '"design"'),
        ("--dag", "digraph"),
        ("--summary", "tables/sizes.csv"),
        ("--dag dot benchmarks", "benchmarks"),
        ("--report report.html", "Report created"),
        ("--dry-run --executor slurm --jobs 3 --forceall", "rule design"),
    ],
)
def test_flags_that_need_no_cores(flags, sign, folder):
    assert sign in snakemake(folder, {}, *flags.split(), cores=None)


def test_damaged_originals_are_made_again_and_edits_are_kept(folder):
    results = folder / "results"
    before = products(results)
    for name in ("sweep.pdf", "k-*/scores.csv"):
        (stored,) = results.glob(f"store/**/{name}")
        stored.write_bytes(stored.read_bytes()[:100])
    (results / "figures/sizes.pdf").unlink()
    (results / "tables/shared.csv").write_text("my edit")
    assert snakemake(folder, None, "--dry-run", log=False).count("is damaged") == 2
    assert stored.stat().st_size == 100
    shown = snakemake(folder, log=False)
    assert shown.count("is damaged") == 2
    assert "shared.csv was edited; your version is kept as" in shown
    assert products(results) == before
    assert [each.read_text() for each in results.glob("edited/*/*")] == ["my edit"]


def test_clean_removes_only_what_the_config_does_not_use(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    (zigzag,) = folder.glob("results/store/zigzag-*")
    (mine := zigzag / "notes.txt").write_text("mine")
    (flat := folder / "results/store/design").mkdir()
    (flat / f"circle_top5_k5_L1-{'a' * 16}.nc").write_text("of the first layout")
    fewer = {"figures": {"other": None}}
    line, before = ["clean", "--configfile", config_file(folder, fewer)], set(folder.rglob("*.*"))
    assert main([*line, "--dry-run"]) == 0
    assert before <= set(folder.rglob("*.*"))
    assert main(line) == 0
    gone = before - set(folder.rglob("*.*"))
    assert re.findall(r"(\d+) files, [\d.]+ MB", capsys.readouterr().out) == [str(len(gone))] * 2
    assert list(zigzag.iterdir()) == [mine]
    assert not flat.exists()
    assert jobs(snakemake(folder, fewer, "--dry-run")) == []


@pytest.mark.parametrize(
    "typo", [{"set": {"topp": 3}}, {"scenario": "cirkle"}, {"grid": {"k": [2, 2]}}, {"x": "kk"}]
)
def test_a_fault_in_any_figure_removes_nothing(typo, folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    faulty = {"make": ["sizes"], "figures": {"other": typo, "shared": None}}
    line = ["clean", "--configfile", config_file(folder, faulty)]
    before = set(folder.rglob("*.*"))
    assert main(line) == 2 and "figure 'other'" in capsys.readouterr().err
    assert before <= set(folder.rglob("*.*"))

    study = Study(load_config(folder / line[-1]))
    Results(study.results, logging.getLogger()).withdraw_stale(study.files, study.undecided)
    tables = {each.stem for each in folder.glob("results/tables/*")}
    assert tables == {"sizes", "other"}


@pytest.mark.skipif(mosek_obstacle() is None, reason="MOSEK is licensed here")
def test_an_unlicensed_solver_stops_a_run_before_any_job(tmp_path):
    said = snakemake(tmp_path, {"design": {"engine": "conic", "solver": "mosek"}}, fails=True)
    assert "solver 'mosek' was asked for" in said and not [*tmp_path.rglob("*.nc")]


@pytest.mark.slow
def test_the_workflow_runs_as_snakedeploy_sets_it_up(tmp_path):
    copy_of_the_code(repository := tmp_path / "repository")
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org", "-C", repository]
    for words in (["init"], ["add", "*.py", "*Snakefile"], ["commit", "-m", "a"], ["tag", "v"]):
        subprocess.run([*git, *words], check=True, capture_output=True)
    shutil.copytree(ROOT / "config", tmp_path / "config")
    (tmp_path / "Snakefile").write_text(f"""
configfile: "config/config.yaml"
module beambook:
    snakefile: gitfile("{repository}", path="workflow/Snakefile", tag="v")
    config: config
use rule * from beambook
""")
    snakemake(tmp_path, {"make": ["other"]}, snakefile=tmp_path / "Snakefile", provenance=True)
    assert (tmp_path / "results/tables/other.csv").exists()


@pytest.mark.parametrize("prefix", ["", "theirs/"])
def test_use_as_a_module(prefix, folder, tmp_path):
    (outer := tmp_path / "outer").mkdir()
    shutil.copytree(folder / "results", outer / prefix / "results")
    (outer / prefix / "results/tables/other.csv").write_text("my edit")
    shutil.rmtree(next(outer.rglob("store/grids/k-*")))
    (outer / "config.yaml").write_text("not: for beambook")
    (outer / "Snakefile").write_text(f"""
import yaml
module beambook:
    snakefile: "{ROOT / "Snakefile"}"
    config: yaml.safe_load(open("{config_file(outer)}"))
    {f'prefix: "{prefix}"' if prefix else ""}
use rule * from beambook as beambook_*
rule mine:
    input: "{prefix}results/tables/other.csv"
    output: "copy.csv"
    shell: "cp {{input}} {{output}}"
""")
    line = [sys.executable, "-m", "snakemake", "--cores", "2", "mine"]
    subprocess.run(line, cwd=outer, check=True)
    assert (outer / "copy.csv").read_bytes() == products(folder / "results")["tables/other.csv"]
    assert [each.read_text() for each in outer.rglob("edited/*/*")] == ["my edit"]


def test_the_docs_add_a_stage_in_one_rule_and_one_script(folder, tmp_path):
    section = (ROOT / "docs/contributing.md").read_text().partition("## A stage")[2]
    rule, script = re.findall(r"```\w+\n(.*?)```", section, re.S)[:2]
    snakefile = copy_of_the_code(tmp_path / "code")
    (snakefile.parent / "workflow/rules/medians.smk").write_text(rule)
    (script_file := snakefile.parent / "workflow/scripts/medians.py").write_text(script)
    target = ("results/medians/sizes.csv",)
    assert jobs(snakemake(folder, {}, *target, snakefile=snakefile)) == ["medians"]
    table = pd.read_csv(folder / "results/tables/sizes.csv").groupby("method")["gain_db"]
    found = pd.read_csv(folder / target[0]).set_index("method")["gain_db"]
    assert found.to_dict() == pytest.approx(table.median().to_dict())
    script_file.write_text(script.replace(".median(", ".mean("))
    assert jobs(snakemake(folder, {}, *target, "--dry-run", snakefile=snakefile)) == ["medians"]
