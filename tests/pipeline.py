"""Drive the real pipeline in a scratch folder."""

import copy
import json
import re
import shutil
import subprocess
import sys

import yaml

from beambook.study.base import merged
from beambook.study.load import load_config
from beambook.study.study import Study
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


ONE_TABLE = {
    "figures": {
        "sizes": {"kind": "table", "grid": {"codebook_size": [2]}},
        "other": None,
        "shared": None,
    }
}


def config_file(folder, changes=None, base=TINY):
    folder.mkdir(exist_ok=True)
    config = merged(*copy.deepcopy((base, changes or {})))
    name = f"config {abs(hash(json.dumps(config)))}.yaml"
    (folder / name).write_text(yaml.safe_dump(config, sort_keys=False))
    return name


def command(
    folder,
    changes=None,
    *arguments,
    base=TINY,
    snakefile=ROOT / "Snakefile",
    cores=2,
    provenance=False,
):
    return [
        *(sys.executable, "-m", "snakemake"),
        *(() if provenance else ("--omit-from", "provenance", "findings")),  # which saves time
        *("--configfile", config_file(folder, changes, base)),
        *("--snakefile", str(snakefile)),
        *(("--cores", str(cores)) if cores else ()),
        *arguments,
    ]


def snakemake(folder, changes=None, *arguments, fails=False, start=None, log=True, **options):
    """What the run printed, or with `log` also what only its log file holds."""
    earlier = set(folder.glob(".snakemake/log/*"))
    line = command(folder, changes, *arguments, **options)
    done = subprocess.run(line, cwd=folder, capture_output=True, text=True, preexec_fn=start)
    assert bool(done.returncode) == fails, done.stdout + done.stderr
    logs = set(folder.glob(".snakemake/log/*")) - earlier if log else ()
    return "".join([done.stdout, done.stderr, *(each.read_text() for each in logs)])


def jobs(log):
    """What ran, or would run, as rule:labels, with the labels of its folders."""
    found = {}
    for rule, body in re.findall(r"^(?:local)?rule (\w+):\n((?:    .*\n)+)", log, re.M):
        labels = re.findall(r"(?:scenario|neighborhood|design|grid|replay)=(\S+)-", body)
        name = (
            f"{rule}:{'/'.join(labels)}" if labels else rule.replace("publish_figure_", "publish:")
        )
        found[rule, body] = name
    return sorted(job for job in found.values() if job != "all")


def copy_of_the_code(folder):
    for name in ("workflow", "profiles", "envs"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Snakefile", "config.yaml"):
        shutil.copy(ROOT / name, folder)
    return folder / "Snakefile"


def study_of(text="{}"):
    return Study(load_config(ROOT / "config.yaml", yaml.safe_load(text)))


def products(results):
    """The bytes of the tables and figures."""
    paths = [
        path for name in ("tables", "figures", "summaries") for path in results.glob(f"{name}/*")
    ]
    return {str(path.relative_to(results)): path.read_bytes() for path in paths}
