import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

import beambook
import peers
from beambook.paths import PACKAGE, SCRIPTS
from beambook.study.digests import code_of
from beambook.study.load import load_config
from beambook.study.study import Study
from helpers import ROOT, db, python, random_list, route

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_the_conda_environment_and_the_lock_follow_pyproject():
    assert (
        yaml.safe_load((ROOT / "envs/beambook.yaml").read_text())["dependencies"][-1]["pip"]
        == PROJECT["dependencies"]
    )
    locked = dict(re.findall(r"^([\w-]+)==(\S+)", (ROOT / "requirements.lock").read_text(), re.M))
    extras = PROJECT["optional-dependencies"]
    for group in (PROJECT["dependencies"], extras["cluster"], extras["dev"]):
        assert [
            each for each in map(Requirement, group) if locked[each.name] not in each.specifier
        ] == []


def test_the_conda_environment_has_the_python_that_the_loops_were_built_for(tmp_path):
    code = "from beambook.pipeline.environment import *; print(conda_environment())"
    file = Path(python("-c", code, cwd=tmp_path).strip())
    wanted = f"python={sys.version_info.major}.{sys.version_info.minor}"
    assert wanted in yaml.safe_load(file.read_text())["dependencies"]
    assert file.with_suffix(".post-deploy.sh").exists()


def test_designing_loads_no_heavy_library():
    code = (
        "import sys, beambook; beambook.design([[1, 2]]); beambook.plan([[1, 2]], horizon=1); "
        "print(*sys.modules)"
    )
    assert not {"cvxpy", "matplotlib", "xarray", "snakemake"} & set(python("-c", code).split())


@pytest.mark.parametrize("script", ["design", "replay_chunk", "read_recording", "plot_coverage"])
def test_the_code_digest_sees_every_module_that_a_script_loads(script):
    imports = (SCRIPTS / f"{script}.py").read_text().partition("\nwith ")[0]
    show = "\nimport sys\nfor m in list(sys.modules.values()): print(getattr(m, '__file__', ''))"
    loaded = {Path(line) for line in python("-c", imports + show).splitlines()}
    ours = {each for each in loaded if each.is_relative_to(PACKAGE) and each.name != "__init__.py"}
    ours = {Path(re.sub(r"\.cpython.*", ".pyx", str(each))) for each in ours}
    unseen = ours - set(code_of(SCRIPTS / f"{script}.py")) - set(PACKAGE.glob("pipeline/*"))
    frame = ["io/checksums.py", "paths.py", "study/digests.py", "study/loaded_code.py"]
    assert unseen <= {PACKAGE / name for name in frame}


def test_the_package_is_never_imported_in_a_way_that_the_digest_misses():
    for source in PACKAGE.rglob("*.py"):
        assert not re.search(r"^ *from \.", source.read_text(), re.M), source


def test_the_conda_environment_gets_the_running_package(tmp_path):
    python("-m", "venv", "--without-pip", tmp_path)
    variables = {"PATH": os.environ["PATH"], "CONDA_PREFIX": str(tmp_path)}
    subprocess.run(["bash", ROOT / "envs/beambook.post-deploy.sh"], env=variables, check=True)
    find = "from importlib.util import find_spec; print(find_spec('beambook').origin)"
    line = [str(tmp_path / "bin/python"), "-E", "-c", find]
    job = f"subprocess.run({line!r})"
    start = "import subprocess, beambook.pipeline.environment as e; e.export_environment()"
    assert python("-c", f"{start}; {job}", cwd=tmp_path).strip() == beambook.__file__


def test_the_examples_run(tmp_path):
    python(ROOT / "examples/make_recording.py", cwd=tmp_path)
    gain, bound = map(
        float, re.findall(r"\d\.\d+", python(ROOT / "examples/design_and_check.py", cwd=tmp_path))
    )
    assert gain <= bound < 1.01 * gain
    assert "like moments" in python(ROOT / "examples/live_loop.py", cwd=tmp_path).splitlines()[-1]
    snippet = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1]
    assert python("-c", snippet, cwd=tmp_path)


@pytest.mark.parametrize("name", ["factory", "large", "neural", "small", "sweep", "techtile"])
def test_the_example_configs_are_valid(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    route().drop_vars("channel").to_netcdf("techtile_csi_EXP003-009.nc")
    study = Study(load_config(ROOT / "config.yaml", ROOT / f"examples/{name}.yaml"))
    assert any(path.endswith(".png") for each in study.made for path in each.files)


@pytest.mark.parametrize("peer", [peers.slsqp, peers.relaxation])
def test_the_benchmarks_peers_solve_the_problem(peer):
    channels = random_list(0)
    assert db(beambook.gains(channels, peer(channels, 2)).min()) == pytest.approx(
        beambook.design(channels, 2).gain_db, abs=0.05
    )


def test_every_page_and_example_that_the_project_names_exists():
    texts = [ROOT / "README.md", ROOT / "config.yaml"]
    for pattern in (
        "docs/*.md",
        "examples/*.*",
        "workflow/**/*.py",
        "workflow/rules/*",
        "config/*",
    ):
        texts += ROOT.glob(pattern)
    named = {
        name
        for text in texts
        for name in re.findall(
            r"\b(?:docs|examples|benchmarks)/\w+\.(?:md|py|yaml)", text.read_text()
        )
    }
    assert len(named) > 20 and [name for name in named if not (ROOT / name).exists()] == []
