import shutil

import pytest

from beambook.study.base import merged
from helpers import ROOT
from pipeline import jobs, products, snakemake

REDRAWN = ["plot_sweep:circle", "publish:sizes", "score:circle"]
NUMERICS = ["design:circle_top5_k5_L1", "design:circle_top5_k5_L2", "design:zigzag_top5_k2_L1"]
ZIGZAG = [
    "design:zigzag_top5_k2_L1",
    "fresh_pass:zigzag",
    "neighborhoods:zigzag_top5_k2",
    "publish:other",
    "score:zigzag",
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


def test_exactly_what_changed_reruns_and_equals_a_clean_run(first, folder, tmp_path):
    config = {}
    for change, expected, forget in (
        (
            {"figures": {"sizes": {"grid": {"codebook_size": [1, 2, 3]}}}},
            ["design:circle_top5_k5_L3", *REDRAWN],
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
        ("figures/sweep.py", REDRAWN[:2]),
        ("planner/forecast.py", []),
        (
            "codebook/engines/newton.py",
            [
                *NUMERICS,
                *REDRAWN,
                "score:circle",
                "score:zigzag",
                "publish:other",
                "publish:shared",
            ],
        ),
    ],
)
def test_library_code_reruns_its_stage(module, expected, folder, tmp_path):
    for name in ("workflow", "profiles"):
        shutil.copytree(ROOT / name, tmp_path / "code" / name)
    for name in ("Snakefile", "config.yaml"):
        shutil.copy(ROOT / name, tmp_path / "code")
    with (tmp_path / "code/workflow/beambook" / module).open("a") as file:
        file.write("CHANGED = True\n")
    assert jobs(
        snakemake(folder, {}, "--dry-run", snakefile=tmp_path / "code/Snakefile")
    ) == sorted(expected)
