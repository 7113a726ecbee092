"""Drive the real pipeline in a scratch folder."""

import copy
import json
import re
import subprocess
import sys

import yaml

from beambook.study.base import merged
from helpers import ROOT

TINY = {
    "standalone": True,
    "model": {"arrays": {"main": {"width_m": 0.25, "height_m": 0.125}}},
    "triggers": {"count": 4},
    "design": {"engine": "fast"},
    "style": {"dpi": 40},
    "scenarios": {
        "circle": {"trajectory": {"kind": "circle", "snapshots": 200}},
        "zigzag": {"trajectory": {"kind": "zigzag", "snapshots": 200}},
    },
    "figures": {
        "sizes": {"scenario": "circle", "grid": {"codebook_size": [1, 2]}},
        "shared": {"kind": "table", "scenario": "circle", "grid": {"top": [5]}},
        "other": {"kind": "table", "scenario": "zigzag", "grid": {"k": [2]}},
    },
}


def command(
    folder,
    changes=None,
    *arguments,
    base=TINY,
    snakefile=ROOT / "Snakefile",
    cores=2,
    provenance=False,
):
    folder.mkdir(exist_ok=True)
    config = merged(*copy.deepcopy((base, changes or {})))
    name = f"config {abs(hash(json.dumps(config)))}.yaml"
    (folder / name).write_text(yaml.safe_dump(config, sort_keys=False))
    return [
        sys.executable,
        "-m",
        "snakemake",
        *(() if provenance else ("--omit-from", "provenance")),  # which saves time
        "--snakefile",
        str(snakefile),
        "--configfile",
        name,
        "--cores",
        str(cores),
        *arguments,
    ]


def snakemake(folder, changes=None, *arguments, fails=False, start=None, **options):
    done = subprocess.run(
        command(folder, changes, *arguments, **options),
        cwd=folder,
        capture_output=True,
        text=True,
        preexec_fn=start,
    )
    assert bool(done.returncode) == fails, done.stdout + done.stderr
    return done.stdout + done.stderr


def jobs(log):
    """What ran, or would run, as rule:label."""
    found = []
    for rule, body in re.findall(r"^(?:local)?rule (\w+):\n((?:    .*\n)+)", log, re.M):
        label = re.search(r"task=(\S+)-", body)
        found.append(f"{rule}:{label[1]}" if label else rule.replace("publish_figure_", "publish:"))
    return sorted(job for job in found if job != "all")


def products(results):
    """The bytes of the tables and figures."""
    paths = [
        path for name in ("tables", "figures", "summaries") for path in results.glob(f"{name}/*")
    ]
    return {str(path.relative_to(results)): path.read_bytes() for path in paths}
