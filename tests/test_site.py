"""A site in an engineer's units."""

import numpy as np
import pytest
import yaml

import beambook
from beambook.errors import BeambookWarning, InputError
from beambook.io.waypoints import read_waypoints
from beambook.study.load import load_config
from helpers import ROOT, db
from pipeline import study_of

SQUARE = [[3.5, 2], [6.5, 2], [6.5, 6.25], [3.5, 6.25]]
ROUTES = [{"kind": "circle"}, {"kind": "zigzag"}, {"kind": "waypoints", "points_m": SQUARE}]
STEADY = {"elements": [2, 1], "speed_variation": 0, "sway_m": 0}


def test_elements_give_the_grid_at_any_frequency():
    for hertz in (0.9e9, 28e9):
        record = beambook.simulate(elements=[8, 3], frequency_hz=hertz, snapshots=5)
        assert record["array_shape"].values.tolist() == [[8, 1, 3]]
        assert np.ptp(record["antenna_position"].values[:, 0]) == pytest.approx(
            3.5 * 3e8 / hertz, 1e-3
        )


@pytest.mark.parametrize("route", [*ROUTES, {"kind": "warehouse", "stops": 0}])
@pytest.mark.parametrize("more", [{}, {"snapshots": 300}])
def test_every_route_takes_an_interval_and_a_speed(route, more):
    trajectory = route | more | {"interval_s": 0.05, "speed_m_s": 2}
    record = beambook.simulate(trajectory=trajectory, **STEADY)
    steps = np.linalg.norm(np.diff(record["position"].values, axis=0), axis=1)
    assert np.median(np.diff(record["time"])) == pytest.approx(0.05, 1e-4)
    assert np.median(steps) == pytest.approx(0.1, 1e-3)
    assert len(steps) + 1 == more.get("snapshots", len(steps) + 1)


def test_an_interval_keeps_the_laps():
    assert beambook.simulate(interval_s=0.1, **STEADY).sizes["snapshot"] == round(120 * np.pi)


@pytest.mark.parametrize(
    "keys, words",
    [
        ({"elements": [8, 8], "width_m": 1}, "either elements, or width_m and height_m"),
        ({"width_m": 1, "elements": [8, 8]}, "either elements, or width_m and height_m"),
        ({"interval_s": 0.1, "laps": 2, "snapshots": 50}, "snapshots, laps and interval_s that"),
        ({"interval_s": 1e-9}, "interval_s that give"),
        ({"laps": None}, "needs two of"),
        ({"noise_figure_db": 5}, "needs noise_bandwidth_hz"),
        ({"noise_figure_db": 5, "noise_bandwidth_hz": 1e6, "snr_db": 9}, "both snr_db and"),
        ({"trajectory": ROUTES[2] | {"file": "a.csv"}}, "exactly one of points_m and file"),
        ({"trajectory": {"kind": "waypoints", "file": "a.csv"}}, "a.csv: No such file"),
    ],
)
def test_keys_that_contradict_each_other_are_refused_by_name(keys, words):
    with pytest.raises(InputError, match=words):
        beambook.simulate(**keys)


def test_a_later_file_replaces_the_lengths_by_elements_and_can_be_run_again():
    layer = {"model": {"arrays": {"main": {"elements": [8, 8]}}}}
    config = load_config(ROOT / "config.yaml", layer)
    assert load_config(config.plain()) == config and config.model.antennas == 64
    assert config.scenario("small_array", "").model.antennas == 32  # its own lengths come later


def test_thermal_noise_is_ktbf_over_the_pilot():
    keys = {"noise_figure_db": 7, "noise_bandwidth_hz": 1e6, "pilot_dbm": -30}
    record = beambook.simulate(elements=[8, 4], **keys)
    error = np.abs(record["channel"] - record["truth"]) ** 2
    expected = db(1.380649e-23 * 290 * 1e6 / 1e-6) + 7
    assert db(float(error.mean())) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize(
    "text, encoding",
    [
        ("3.5,2\n6.5,2\n6.5,6.25\n3.5,6.25", "ascii"),
        ("y;x\r\n2;3,5\r\n2;6,5\r\n6,25;6,5\r\n6,25;3,5\r\n;\r\n", "utf-8-sig"),
        (
            "A\nn\tX [mm]\tY [mm]\n1\t3500\t2000\n2\t6500\t2000\n3\t6500\t6250\n4\t3500\t6250",
            "utf-16",
        ),
        ('stop,x_m,y_m\n"Tür, 1",3.5,2\nb,6.5,2\nc,6.5,6.25\nd,3.5,6.25\n', "cp1252"),
        ("x,y\nmm,mm\n3500,2000\n6500,2000\n6500,6250\n3500,6250", "ascii"),
    ],
)
def test_waypoints_are_read_as_people_save_them(text, encoding, tmp_path):
    (file := tmp_path / "route.csv").write_bytes(text.encode(encoding))
    own, listed = (
        beambook.simulate(trajectory={"kind": "waypoints", **each}, **STEADY)["position"].values
        for each in ({"file": str(file)}, {"points_m": SQUARE})
    )
    assert own == pytest.approx(listed)


@pytest.mark.parametrize(
    "text, words",
    [
        ("lat,lon\n58.4,15.6\n58.5,15.7", "cannot tell which columns"),
        ("1,3.5,2\n2,6.5,2\n3,6.5,6", "cannot tell which columns"),
        ("x,y\n1,2\n3,\n5,6", "point 2 has no 'y'"),
        ("x,y\n1,2", "number of points"),
    ],
)
def test_unclear_waypoints_are_refused(text, words, tmp_path):
    (file := tmp_path / "route.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read_waypoints(file)


def test_unused_columns_are_named_and_an_edit_makes_a_new_record(tmp_path):
    file, found = tmp_path / "route.csv", []
    route = {"scenarios": {"tag": {"trajectory": {"kind": "waypoints", "file": str(file)}}}}
    for y in (5, 6.5):
        file.write_text(f"time,x,y\n0,4,3\n7,6,{y}")
        with pytest.warns(BeambookWarning, match="not time"):
            found.append(study_of(yaml.safe_dump(route)).files["summaries/link.csv"])
    assert found[0] != found[1]


def test_equal_energy_takes_the_energy_of_further_beams_away():
    import xarray as xr

    from beambook.figures.points import plotted_points
    from beambook.figures.sweep import sweep_figure

    sizes, ones = (
        xr.DataArray([1, 4], {"codebook_size": [1, 4]}),
        xr.DataArray([1, 1], dims="query"),
    )
    gain = db(sizes * ones)
    scores = xr.Dataset({"gain_db": gain.expand_dims(method=["mms"]), "bound_db": gain})
    scores["most_db"] = gain
    figure = sweep_figure(scores.assign_attrs(normalise=1), x="codebook_size", equal_energy=True)
    assert plotted_points(figure)["y"].tolist() == [0] * 4
