import ast
import re
import subprocess
import sys
import tomllib

import pytest
import yaml
from beambook.pipeline.digests import PACKAGE, code_of
from beambook.pipeline.plan import Plan
from beambook.pipeline.tasks import SCRIPTS
from packaging.requirements import Requirement

import beambook
import peers
from beambook.study.load import load_config
from helpers import ROOT, db, random_list, route

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def python(*arguments, cwd=None):
    return subprocess.run(
        [sys.executable, *map(str, arguments)], cwd=cwd, check=True, capture_output=True, text=True
    ).stdout


def test_the_conda_environment_the_lock_and_the_citation_follow_pyproject():
    assert (
        yaml.safe_load((ROOT / "envs/beambook.yaml").read_text())["dependencies"][-1]["pip"]
        == PROJECT["dependencies"]
    )
    locked = dict(re.findall(r"^([\w-]+)==(\S+)", (ROOT / "requirements.lock").read_text(), re.M))
    for group in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()):
        assert [
            each for each in map(Requirement, group) if locked[each.name] not in each.specifier
        ] == []
    assert (
        PROJECT["version"]
        == beambook.__version__
        == yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"]
    )


def test_designing_loads_no_heavy_library():
    code = (
        "import sys, beambook; beambook.design([[1, 2]]); beambook.plan([[1, 2]], horizon=1); "
        "print(*sys.modules)"
    )
    assert not {"cvxpy", "matplotlib", "xarray", "snakemake"} & set(python("-c", code).split())


def test_the_code_digest_sees_every_import():
    for script in SCRIPTS.glob("*.py"):
        reached = code_of(script)
        for node in (
            node for source in reached for node in ast.walk(ast.parse(source.read_text()))
        ):
            if isinstance(node, ast.Import):
                assert not any(name.name.startswith("beambook") for name in node.names)
            elif isinstance(node, ast.ImportFrom) and (
                node.level or node.module.startswith("beambook")
            ):
                assert not node.level
                place = PACKAGE.joinpath(*node.module.split(".")[1:])
                names = [node.module.split(".")[-1], *(name.name for name in node.names)]
                files = [
                    place.with_suffix(".py"),
                    *(place / f"{n}.py" for n in [*names, "__init__"]),
                ]
                assert {each for each in files if each.exists()} <= {
                    *reached,
                    PACKAGE / "__init__.py",
                }


def test_the_examples_run(tmp_path):
    python(ROOT / "examples/make_recording.py", cwd=tmp_path)
    gain, bound = map(
        float, re.findall(r"\d\.\d+", python(ROOT / "examples/design_and_check.py", cwd=tmp_path))
    )
    assert gain <= bound < 1.01 * gain
    assert "like moments" in python(ROOT / "examples/live_loop.py", cwd=tmp_path).splitlines()[-1]
    snippet = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1]
    assert python("-c", snippet, cwd=tmp_path)


@pytest.mark.parametrize("name", ["large", "small", "sweep", "techtile"])
def test_the_example_configs_are_valid(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    route().drop_vars("channel").to_netcdf("techtile_csi_EXP003-009.nc")
    assert any(
        path.endswith(".png")
        for path in Plan(
            load_config(ROOT / "config.yaml", ROOT / f"examples/{name}.yaml")
        ).targets()
    )


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
        assert [link for link in links if not (page.parent / link).exists()] == [], page


@pytest.mark.parametrize("peer", [peers.slsqp, peers.relaxation])
def test_the_benchmarks_peers_solve_the_problem(peer):
    channels = random_list(0)
    assert db(beambook.gains(channels, peer(channels, 2)).min()) == pytest.approx(
        beambook.design(channels, 2).gain_db, abs=0.05
    )
