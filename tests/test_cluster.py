import re
import subprocess
import sys

import pytest
import yaml

from beambook.study.base import merged
from helpers import ROOT
from pipeline import TINY, jobs, products, snakemake

CONIC = {"design": {"engine": "conic"}}
WITHOUT_ACCOUNTING = [
    "--slurm-no-account",
    "--slurm-status-command",
    "squeue",
    "--slurm-init-seconds-before-status-checks",
    "2",
]


@pytest.mark.slurm
@pytest.mark.parametrize(
    ("profile", "options"), [("slurm", WITHOUT_ACCOUNTING), ("cluster-generic", [])]
)
def test_a_real_slurm_gives_the_local_numbers_in_few_jobs(profile, options, tmp_path):
    local = jobs(snakemake(tmp_path / "local", CONIC))
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(merged(TINY, CONIC), sort_keys=False))
    line = [
        ROOT / "tests/slurm/one-node.sh",
        sys.executable,
        "-m",
        "beambook",
        "run",
        "--profile",
        profile,
        *options,
    ]
    done = subprocess.run(
        [*line, "--seconds-between-status-checks", "2"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=1200,
    )
    assert done.returncode == 0, done.stderr
    assert 0 < int(re.search(r"SLURM completed (\d+) jobs", done.stdout)[1]) < len(local) / 2
    assert products(tmp_path / "results") == products(tmp_path / "local/results")


@pytest.mark.parametrize("profile", ["slurm", "cluster-generic"])
def test_the_profile_groups_every_submitted_rule(profile):
    rules = "".join(path.read_text() for path in ROOT.glob("workflow/rules/*.smk"))
    submitted = {
        name
        for name in re.findall(r"^rule (\w+):", rules, re.M)
        if not re.search(rf"^    {name},$", rules, re.M)
    }
    groups = yaml.safe_load((ROOT / "workflow/profiles" / profile / "config.yaml").read_text())[
        "groups"
    ]
    assert {entry.split("=")[0] for entry in groups} == submitted
