import contextlib
import json
import logging
import os
import resource
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest

from beambook.pipeline.results import Results
from pipeline import ONE_TABLE as TABLES
from pipeline import command, config_file, jobs, products, snakemake


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    snakemake(folder, TABLES)
    return folder / "results"


def test_cores_and_chunks_change_no_number(clean, tmp_path):
    log = snakemake(tmp_path, TABLES | {"triggers": {"chunk": 3}}, cores=1)
    assert sum(job.startswith("design") for job in jobs(log)) == 2
    assert products(tmp_path / "results") == products(clean)


def test_a_run_resumes_after_a_failed_write_and_a_kill(clean, tmp_path):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    assert "cannot write" in snakemake(tmp_path, TABLES, fails=True, start=limit_file_size)
    run = subprocess.Popen(
        command(tmp_path, TABLES), cwd=tmp_path, start_new_session=True, stderr=subprocess.DEVNULL
    )
    while run.poll() is None and not any(tmp_path.glob("results/logs/design/**/*.log")):
        time.sleep(0.005)
    os.killpg(run.pid, signal.SIGKILL)
    run.wait()
    assert products(tmp_path / "results") == {}
    assert "simulate:circle" not in jobs(snakemake(tmp_path, TABLES))
    assert products(tmp_path / "results") == products(clean)


def test_a_damaged_intermediate_is_named_and_no_stale_table_stays(clean, tmp_path):
    results, changed = (
        shutil.copytree(clean, tmp_path / "results"),
        TABLES | {"design": {"power_w": 2}},
    )
    (found,) = results.glob("store/**/neighborhoods.nc")
    whole = found.read_bytes()
    found.write_bytes(whole[:5000])
    log = snakemake(tmp_path, changed, fails=True)
    assert f"{found.name} is damaged or missing. Delete it" in log
    assert "Traceback" not in log
    assert products(results) == {}
    found.unlink()
    snakemake(tmp_path, changed)
    assert found.read_bytes() == whole
    assert list(products(results)) == ["tables/sizes.csv"]


def test_a_config_mistake_stops_before_any_job(tmp_path):
    log = snakemake(tmp_path, {}, "--config", "design={powr_w: 2}", fails=True)
    assert "did you mean 'power_w'" in log
    assert "Traceback" not in log
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_ending_beambook_run_ends_snakemake(number, tmp_path):
    slow = TABLES | {
        "triggers": {"count": 100 if number == signal.SIGTERM else 1},
        "design": {"engine": "conic", "start": "random"},
    }
    line = [sys.executable, "-m", "beambook", "run", "--configfile", config_file(tmp_path, slow)]
    run = subprocess.Popen(line, cwd=tmp_path, stderr=subprocess.DEVNULL)
    while run.poll() is None and not any(tmp_path.glob("results/logs/design/**/*.log")):
        time.sleep(0.01)
    family = psutil.Process(run.pid).children(recursive=True)
    run.send_signal(number)
    assert run.wait() != 0
    deadline = time.monotonic() + 60
    for process in family:
        with contextlib.suppress(psutil.NoSuchProcess):
            while process.status() != psutil.STATUS_ZOMBIE:
                assert time.monotonic() < deadline, process
                time.sleep(0.05)
    assert products(tmp_path / "results") == {}


def test_a_second_run_on_one_folder_is_refused(tmp_path):
    results = Results(tmp_path / "results", logging.getLogger())
    results.lock()
    assert "another run is using" in snakemake(tmp_path, TABLES, fails=True)


def test_a_folder_of_format_version_1_loses_nothing_of_the_users(tmp_path):
    files = {
        "store/score/circle-0123456789abcdef.csv": "as made",
        "store/published.json": json.dumps({"files": ["tables/a.csv", "tables/b.csv", "../c.csv"]}),
        "tables/a.csv": "as made",
        "tables/b.csv": "changed",
        "tables/mine.csv": "mine",
        "../c.csv": "outside",
    }
    for name, text in files.items():
        (file := tmp_path / "results" / name).parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
    Results(tmp_path / "results", logging.getLogger()).withdraw_stale({}, {})
    left = {
        each.read_text(): each.parent.relative_to(tmp_path).as_posix()
        for each in tmp_path.rglob("*.csv")
    }
    assert left == {
        "as made": "results/store/score",
        "changed": "results/edited/tables",
        "mine": "results/tables",
        "outside": ".",
    }
