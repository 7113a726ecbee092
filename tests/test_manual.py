"""Follow the manual as a reader would."""

import re
import runpy
import shlex

import pandas as pd
import pytest

import beambook
from helpers import ROOT, python

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SPELLED_OUT = {
    "MMS": "max-min sum",
    "EBF": "eigenbeamforming",
    "MRT": "maximum ratio transmission",
    "DFT": "discrete Fourier transform",
    "SNR": "signal-to-noise ratio",
    "SINR": "signal-to-interference-plus-noise ratio",
}


def follow(page, folder):
    """Run a page's blocks in order, and return what each printed."""
    printed, text = [], (ROOT / "docs" / page).read_text()
    for before, language, code in re.findall(r"([^\n]*)\n\n```(\w+)\n(.*?)```", text, re.S):
        if saved := re.match(r"Save this as `(.+?)`", before):
            (folder / saved[1]).write_text(code)
        elif language == "python":
            printed.append(python("-c", code, cwd=folder))
        else:
            lines = [line for line in code.splitlines() if line.startswith("beambook ")]
            printed += [python("-m", *shlex.split(n, comments=True), cwd=folder) for n in lines]
    return printed


@pytest.mark.slow
def test_measurements_lead_to_a_leaderboard(tmp_path):
    _, verdict, _, check, scores, _ = follow("tutorial.md", tmp_path)
    expected, got = map(float, re.findall(r"-?\d\.\d", check))
    assert "suits the method" in verdict and "over paper" in scores and abs(expected - got) < 1
    board = pd.read_csv(tmp_path / "results/walk/summaries/leaderboard.csv", index_col="method")
    assert board["rank"]["planner"] == 1
    assert (tmp_path / "results/walk/figures/leaderboard.png").exists()


@pytest.mark.slow
def test_a_learned_method_is_trained_swept_ranked_and_exported(tmp_path):
    _, latex = follow("compare.md", tmp_path)
    assert re.search(r"^ridge & \$\d\$ & ", latex, re.M) and (tmp_path / "ranking.pdf").exists()
    rows = pd.read_csv(tmp_path / "results/summaries/penalties.csv", index_col="method")
    assert rows["mean_db"]["ridge"].nunique() == 3 and rows["mean_db"]["paper"].nunique() == 1
    own = "".join((tmp_path / name).read_text() for name in ("ridge.py", "study.yaml"))
    assert len(own.splitlines()) < 40


def test_the_page_on_bands_and_devices_runs(tmp_path):
    band, _, _, several, _, beams, scores = follow("extensions.md", tmp_path)
    gain, bound = map(float, re.findall(r"-?\d+\.\d+", band)[:2])
    assert gain <= bound < gain + 0.5 and "True" in several
    assert "3 beams" in beams and "rzf" in scores


@pytest.mark.parametrize(
    ("page", "sign"),
    [
        ("live.md", "(32, 2)"),
        ("site.md", "least power"),
        ("powers.md", "markov"),
        ("method.md", ""),
    ],
)
def test_the_other_guides_run(page, sign, tmp_path):
    assert any(sign in each for each in follow(page, tmp_path))


@pytest.mark.slow
def test_the_neural_example_learns_a_route():
    pytest.importorskip("sklearn")
    predictor = runpy.run_path(str(ROOT / "examples/neural.py"))["Predictor"]
    record = beambook.simulate("small_array")
    result = beambook.evaluate(record, horizon=4, delay=15, methods=["mrt", predictor(hidden=64)])
    assert beambook.table(result).index[0] == "Predictor"


def test_the_reference_has_every_public_name():
    listed = re.findall(r"^\.\. auto\w+:: (\w+)", (ROOT / "docs/python.md").read_text(), re.M)
    assert sorted(listed) == sorted(beambook.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_spells_out_its_abbreviations(page):
    text = " ".join(page.read_text().split())
    for short, whole in SPELLED_OUT.items():
        if first := re.search(rf"\b{short}\b", text):
            assert whole.lower() in text[: first.end() + 80].lower(), short


def test_links_lead_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page, file)
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
                assert anchor in [re.sub(r"[^\w ]", "", t).replace(" ", "-") for t in titles], page
