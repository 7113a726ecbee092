"""Scenes traced by Sionna RT."""

import os
import subprocess
import sys
import warnings

import numpy as np
import pytest

import beambook
from beambook.errors import InputError
from beambook.io import store
from beambook.study.costs import Sizes
from beambook.study.folders import _scene_files
from beambook.study.setting import Setting
from helpers import python
from pipeline import jobs, snakemake

SMALL = {"elements": [3, 2], "snapshots": 60, "laps": 1}
FLOOR = """<scene version="2.1.0">
<bsdf type="itu-radio-material" id="m"><string name="type" value="metal"/></bsdf>
<shape type="obj" id="floor"><string name="filename" value="floor.obj"/><ref id="m"/></shape>
</scene>"""
DEFAULT = '<default name="name" value="floor"/>'


def write_floor(folder, z, scene=FLOOR):
    (folder / "site.xml").write_text(scene)
    corners = "".join(f"v {x} {y} {z}\n" for x, y in [(-50, -40), (90, -40), (0, 90)])
    (folder / "floor.obj").write_text(corners + "f 1 2 3\n")


def test_without_the_extra_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "drjit", None)
    with pytest.raises(InputError, match=r"extra beambook\[rt\]"):
        beambook.simulate(scene="free_space", **SMALL)


@pytest.mark.rt
def test_without_llvm_the_message_says_what_to_install(tmp_path):
    line = [sys.executable, "-m", "beambook", "simulate", "--set", "scene=box", "-o", "a.nc"]
    variables = os.environ | {
        "DRJIT_LIBLLVM_PATH": str(tmp_path / "no.so"),
        "CUDA_VISIBLE_DEVICES": "",
    }
    done = subprocess.run(line, cwd=tmp_path, env=variables, capture_output=True, text=True)
    assert done.returncode == 2 and "apt install libllvm19" in done.stderr


@pytest.mark.rt
def test_free_space_matches_the_closed_form_in_amplitude_phase_and_sign():
    band = {"subcarriers": 2, "bandwidth_hz": 2e8, "device_antennas": 2}
    record = beambook.simulate("distributed", scene="free_space", rays=10, **band, snapshots=60)
    sides = np.outer([-1, 1], [299_792_458 / 2.4e9 / 4, 0, 0])
    places = record["position"].values[:, None, None, None] + sides[:, None]
    metres = np.linalg.norm(places - record["antenna_position"].values, axis=-1)
    turns = metres * record["frequency"].values[:, None, None] / 299_792_458
    physical = 299_792_458 / 2.4e9 / (4 * np.pi * metres) * np.exp(-2j * np.pi * turns)
    # A delay turns the phase back, and the device hears h^H f.
    assert record["channel"].values.conj() == pytest.approx(physical, rel=1e-3)


@pytest.mark.rt
@pytest.mark.parametrize(
    "keys, words",
    [
        ({"scene": "munch"}, "one of free_space, box"),
        ({"scene": "none.xml"}, "none.xml"),
        ({"scene": "free_space", "line_of_sight": False}, "no path reaches the device"),
    ],
)
def test_a_scene_that_gives_no_channel_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        beambook.simulate(**keys, **SMALL, rays=10)


@pytest.mark.rt
def test_the_pipeline_traces_in_chunks_and_again_only_when_the_scene_changes(tmp_path):
    write_floor(tmp_path, 0)
    route = {"kind": "circle", "snapshots": 100, "z_m": 0.6}
    tracing = {"scene": "site.xml", "rays": 100, "positions_per_job": 50}
    changes = {
        "scenarios": {"circle": {"trajectory": route, "tracing": tracing}},
        "figures": {"sizes": None, "other": None},
    }
    assert jobs(snakemake(tmp_path, changes)).count("trace_rays") == 2
    (stored,) = tmp_path.glob("results/store/traced-*/database.nc")
    array = {"width_m": 0.25, "height_m": 0.125, "trajectory": route}
    whole = beambook.simulate(scene=str(tmp_path / "site.xml"), rays=100, **array)["channel"]
    assert store.read(stored)["channel"].values == pytest.approx(whole.values)
    free = beambook.simulate(scene="free_space", rays=100, **array)["channel"].values
    assert 0.5 < np.linalg.norm(whole.values - free) / np.linalg.norm(free) < 1  # the floor's echo
    assert "trace_rays" not in jobs(snakemake(tmp_path, changes | {"snr_db": 5}, "--dry-run"))
    write_floor(tmp_path, -0.1)
    assert jobs(snakemake(tmp_path, changes, "--dry-run")).count("trace_rays") == 2


def test_a_mesh_may_be_named_by_a_variable(tmp_path):
    scene = FLOOR.replace("floor.obj", "$name.obj").replace("<bsdf", DEFAULT + "<bsdf")
    write_floor(tmp_path, 0, scene)
    assert _scene_files(tmp_path / "site.xml")[1:] == [tmp_path / "floor.obj"]


@pytest.mark.rt
def test_a_trace_fits_the_memory_that_its_job_asks_for():
    keys = {"scene": "simple_street_canyon", "elements": [8, 3], "snapshots": 50, "laps": 1}
    peak_kb = python(
        "-c",
        f"import beambook, resource; beambook.simulate(**{keys}); "
        "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)",
    )
    asked_mb = Sizes.of(Setting(trajectory={"kind": "circle"})).tracing(500).memory_mb(1)
    assert int(peak_kb) / 1024 < asked_mb < 4000


@pytest.mark.rt
def test_paths_that_sionna_would_lose_are_named(tmp_path):
    def traced(z=-1, scene=FLOOR, **keys):
        write_floor(tmp_path, z, scene)
        site = str(tmp_path / "site.xml")
        return beambook.simulate(scene=site, near_field=False, **SMALL | keys)["channel"].values

    with pytest.warns(beambook.BeambookWarning, match="the device touches a surface"):
        traced(z=0)
    with pytest.warns(beambook.BeambookWarning, match="1 rays miss paths"):
        traced(rays=1)
    rough = FLOOR.replace("</bsdf>", '<float name="scattering_coefficient" value="0.9"/></bsdf>')
    with pytest.warns(beambook.BeambookWarning, match="tracing.diffuse"):
        mirrored = traced(scene=rough, snapshots=4)
    with warnings.catch_warnings(action="ignore"):  # scattered paths differ with the rays
        assert not np.allclose(traced(scene=rough, snapshots=4, diffuse=True), mirrored, atol=0)
    with warnings.catch_warnings(action="error"):
        traced(scene=FLOOR.replace("metal", "floorboard"), frequency_hz=60e9, seed=2**32 + 1)
