"""What runs on two cores: a replay, and the paper's figures against those of another commit."""

import compileall
import contextlib
import functools
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import beambook
from timing import in_turns, timed

ROOT = Path(__file__).resolve().parent.parent


def replay() -> pd.DataFrame:
    record, rows = beambook.simulate(snapshots=2000, width_m=1, height_m=0.5), []
    for triggers in (40, 200):
        call = functools.partial(beambook.evaluate, record, 2, horizon=10, triggers=triggers)
        same = np.array_equal(call(cores=1)["gain_db"], call(cores=2)["gain_db"])
        one, two = in_turns([functools.partial(call, cores=count) for count in (1, 2)], budget_s=8)
        rows.append([triggers, one, one / two, "yes" if same else "NO"])
    return pd.DataFrame(
        rows, columns=["triggers", "one core (s)", "one core / two", "identical scores"]
    )


def _paper_seconds(root: Path) -> float:
    """From an empty folder, with this environment's libraries and the code under `root`."""
    compileall.compile_dir(root / "workflow", quiet=1)
    line = [sys.executable, "-m", "snakemake", "--snakefile", root / "Snakefile"]
    with tempfile.TemporaryDirectory() as folder:
        run = functools.partial(
            subprocess.run,
            [*line, "--directory", folder, "--cores", "2", "paper"],
            cwd=root,
            env=os.environ | {"PYTHONPATH": str(root / "workflow")},
            capture_output=True,
            check=True,
        )
        return timed(run, 1e-9)[1]


@contextlib.contextmanager
def checkout(commit: str) -> Iterator[Path]:
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode:
        raise SystemExit(f"--against needs a clone that has the commit {commit}")
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        if any(Path(folder).glob("workflow/**/*.pyx")):
            _compile(Path(folder))
        yield Path(folder)


def _compile(root: Path) -> None:
    """Build the loops beside their sources, as an editable install does, and install nothing."""
    line = [sys.executable, "-m", "uv", "pip", "install", "--quiet", "--no-deps"]
    with tempfile.TemporaryDirectory() as target:
        options = ["--python", sys.executable, "--target", target, "--editable", str(root)]
        subprocess.run([*line, *options], check=True)


def variables_under(root: Path) -> dict[str, str]:
    """For a process on one thread, with the package under `root`."""
    return os.environ | {"PYTHONPATH": str(root / "workflow"), "OPENBLAS_NUM_THREADS": "1"}


def output_under(root: Path, script: str, file: Path) -> Any:
    """The JSON that a script prints, on one thread and with the package under `root`."""
    line = [sys.executable, script, str(file)]
    return json.loads(subprocess.check_output(line, env=variables_under(root)))


def pipeline(commit: str) -> pd.DataFrame:
    with checkout(commit) as other:
        rounds = [[_paper_seconds(root) for root in (ROOT, other)] for _ in range(3)]
    ours, theirs = np.min(rounds, axis=0)
    return pd.DataFrame(
        [[ours, theirs, ours / theirs]], columns=["now (s)", f"{commit} (s)", "ratio"]
    )
