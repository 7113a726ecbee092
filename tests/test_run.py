"""`beambook run` and `clean`, as a shell sees them."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

from helpers import route
from pipeline import TINY, config_file

BEAMBOOK = [sys.executable, "-m", "beambook"]


def beambook(folder, *words):
    done = subprocess.run([*BEAMBOOK, *words], cwd=folder, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def test_bad_input_exits_with_2_wherever_it_is_found(tmp_path):
    (tmp_path / "empty.npy").touch()
    wrong = ["seed=-1", "design={power_w: 1e308}", "k=3", "design.engine=fast", "seed"]
    for words in (*(["--config", each] for each in wrong), ["empty.npy"]):
        status, said = beambook(tmp_path, "run", *words)
        assert status == 2 and "beambook: error: " in said and "Traceback" not in said


@pytest.mark.slow
def test_files_that_a_method_reads_are_named_until_they_are_declared(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import beambook\nlag = int(open('lag.txt').read())\n"
        "def own(t):\n    return beambook.mrt(t.history[-lag])\n"
    )
    figure = {"kind": "replay", "scenario": "circle", "grid": {"k": [1]}}
    base, means = TINY | {"figures": {"mine": figure}}, []
    for lag, files in (("1", []), ("1", ["lag.txt"]), ("20", ["lag.txt"])):
        (tmp_path / "lag.txt").write_text(lag)
        name = config_file(tmp_path, {"replay": {"methods": ["mine.py:own"], "files": files}}, base)
        status, said = beambook(tmp_path, "run", "--configfile", name)
        assert status == 0 and ("lag.txt" in said and "replay.files" in said) == (not files)
        assert said.count("'neighborhood.k' has no effect") == 1
        table = pd.read_csv(tmp_path / "results/tables/mine.csv")
        means.append(table.groupby("method")["gain_db"].mean()["own"])
    assert means[0] == means[1] != means[2]


@pytest.mark.slow
def test_clean_reaches_the_study_of_a_recording(tmp_path):
    np.save(tmp_path / "walk.npy", route()["channel"].values[:600])
    for horizon in "23":
        line = ["run", "walk.npy", "--horizon", horizon, "--triggers", "4", "--size", "1"]
        assert beambook(tmp_path, *line)[0] == 0
    assert beambook(tmp_path, "clean")[0] == 0
    assert len(list(tmp_path.glob("results/walk/store/*/replay*/gains.nc"))) == 1
    assert "Nothing to be done" in beambook(tmp_path, *line)[1]


@pytest.mark.slow
@pytest.mark.parametrize("after_s", [0.7, 2, 4, 6])
def test_ctrl_c_prints_no_traceback(after_s, tmp_path):
    run = subprocess.Popen(
        [*BEAMBOOK, "run", "--cores", "2"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    time.sleep(after_s)
    os.killpg(run.pid, signal.SIGINT)  # as a terminal does
    said = run.communicate()[1]
    assert run.returncode == 130 and "Traceback" not in said, said
