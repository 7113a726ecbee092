import os
import resource
import shutil
import signal
import subprocess
import time

import pytest

from pipeline import command, jobs, products, snakemake

TABLES = {
    "figures": {
        "sizes": {"kind": "table", "grid": {"codebook_size": [2]}},
        "other": None,
        "shared": None,
    }
}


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
    while run.poll() is None and not any(tmp_path.glob("results/logs/design/*")):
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
    (found,) = results.glob("store/neighborhoods/*.nc")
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
