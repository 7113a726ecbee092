"""Subcarriers and device antennas, from the closeness to the pipeline."""

import json
import tracemalloc

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import beambook
import peers
from beambook.cli import main
from beambook.replay.names import FOR_ONE
from helpers import db, noise, random_list, route, unit
from pipeline import ONE_TABLE, snakemake

SMALL = {"width_m": 0.25, "height_m": 0.25}
WIDE = {"subcarriers": 4, "bandwidth_hz": 2e8, "device_antennas": 2}
RECORD = beambook.simulate(snapshots=600, **SMALL, **WIDE)
BAND = RECORD["channel"].values
LIMITS = [
    {},
    {"engine": "conic"},
    {"objective": "best"},
    {"normalise": False},
    {"constraint": "per_antenna", "certify": True},
    {"constraint": "phase_only", "bits": 2},
    {"constraint": "per_access_point", "access_points": np.arange(16) // 8},
]


def covariances(channels, combine="sum", normalise=True):
    count = len(channels) * (channels.shape[1] if combine == "worst" else 1)
    rows = channels.reshape(count, -1, channels.shape[-1])
    each = np.einsum("kbm,kbn->kmn", rows, rows.conj())
    return each / np.einsum("kmm->k", each).real[:, None, None] if normalise else each


def turned(channels, seed=0):
    """A phase of its own on each subcarrier of each snapshot."""
    return channels * np.exp(1j * np.angle(noise(seed, *channels.shape[:2], 1, 1)))


@pytest.mark.parametrize("axes", [(1,), (1, 2)])
def test_one_row_in_each_entry_changes_nothing(axes):
    plain, near = route()["channel"].values[:900], random_list(0)
    wide = np.expand_dims(plain, axes)
    for call in (
        lambda h: beambook.closeness(h, h[-1]),
        lambda h: beambook.neighborhood(h, h[-1]),
        lambda h: beambook.design(h[: len(near)], 2, combine="worst").codebook,
        lambda h: beambook.baseline("cluster", h[:40], 2),
        lambda h: beambook.mrt(h[0]),
        lambda h: beambook.plan(h, 2, horizon=5).codebook,
        lambda h: beambook.evaluate(h, horizon=3, triggers=3)["gain_db"],
    ):
        assert np.array_equal(call(wide), call(plain))


def test_closeness_is_the_overlap_of_each_subcarriers_covariance():
    rows, query = 1e-9 * noise(0, 30, 3, 2, 5), noise(1, 3, 2, 5)
    own, other = (np.einsum("...am,...an->...mn", h, h.conj()) for h in (rows, query))
    expected = np.einsum("ksmn,snm->k", own, other).real
    expected /= np.linalg.norm(own.reshape(30, -1), axis=1) * np.linalg.norm(other)
    for stored in (rows, turned(rows), rows.astype("c8"), np.asfortranarray(rows)):
        assert beambook.closeness(stored, query) == pytest.approx(expected, rel=1e-4)
    assert beambook.closeness(rows, rows[:4]).diagonal() == pytest.approx(1)


@pytest.mark.parametrize("combine", ["sum", "worst"])
def test_a_phase_on_each_subcarrier_changes_nothing(combine):
    for call in (
        lambda h: beambook.design(h[:30], 2, combine=combine),
        lambda h: beambook.design(h[:30], 2, combine=combine, constraint="phase_only"),
        lambda h: beambook.plan(h[:500], 2, horizon=6, combine=combine),
    ):
        one, other = (beambook.gains(BAND[:30], call(h).codebook) for h in (BAND, turned(BAND)))
        assert other == pytest.approx(one, rel=0.01)


@pytest.mark.parametrize("combine", ["sum", "worst"])
@pytest.mark.parametrize("options", LIMITS, ids=str)
def test_every_design_proves_itself(options, combine):
    channels = BAND[200:230:2]
    result = beambook.design(channels, 2, combine=combine, **options)
    each = covariances(channels, combine, options.get("normalise", True))
    powers = np.einsum("ml,kmn,nl->kl", result.codebook.conj(), each, result.codebook).real
    assert result.gain == pytest.approx(
        (powers.max(1) if "objective" in options else powers.sum(1)).min()
    )
    scale = 1 if result.antenna_weights is None else result.antenna_weights**-0.5
    weighted = np.tensordot(result.weights, each, 1) * np.outer(scale, scale)
    proven = 2 * np.linalg.eigvalsh(weighted)[-1]
    if "normalise" in options:  # the weights are per unit of each entry's need
        assert result.gain <= result.bound < 1.02 * result.gain
    else:
        assert result.bound == pytest.approx(min(proven, 1) if "objective" in options else proven)
    shared = {k: v for k, v in options.items() if k not in ("engine", "certify")}
    scoring = {k: v for k, v in options.items() if k in ("objective", "normalise")}
    for method in ("mrt", "ebf", "cluster", "dft"):
        other = beambook.baseline(
            method, channels, 2, estimate=channels[7], combine=combine, **shared
        )
        assert (
            beambook.gains(channels, other, combine=combine, **scoring).min() <= 1.003 * result.gain
        )


@pytest.mark.parametrize("seed", range(4))
def test_small_cases_match_cvxpy(seed):
    channels = noise(seed, 9, 2 + seed, 5)
    matrix, least = cp.Variable((5, 5), hermitian=True), cp.Variable()
    served = [cp.real(cp.trace(each @ matrix)) >= least for each in covariances(channels)]
    limits = [matrix >> 0, cp.real(cp.trace(matrix)) == 4, *served]
    cp.Problem(cp.Maximize(least), limits).solve("SCS", eps=1e-7)
    result = beambook.design(channels, 4, certify=True)
    assert [result.gain_db, result.bound_db] == pytest.approx([db(least.value)] * 2, abs=0.005)
    literal = beambook.gains(channels, peers.as_printed(channels, 1)).min()
    assert beambook.design(channels).gain >= 0.99 * literal


def test_orthogonal_subcarriers_in_closed_form():
    channel = np.diag([3.0, 1, 1, 1])[None]
    assert beambook.design(channel).gain == pytest.approx(9 / 12, rel=3e-3)
    assert beambook.design(channel, combine="worst").gain == pytest.approx(1 / 4, rel=3e-3)
    assert np.abs(beambook.mrt(channel[0])[:, 0]) == pytest.approx([1, 0, 0, 0])


def test_the_model_gives_each_subcarrier_and_antenna_its_own_channel():
    fixed = {"snapshots": 20, "sway_m": 0, **SMALL}
    band = beambook.simulate(**fixed, **WIDE)
    assert band["frequency"].values == pytest.approx(2.4e9 + 5e7 * np.array([-1.5, -0.5, 0.5, 1.5]))
    quarter_wave = 299_792_458 / 2.4e9 / 4
    alone = beambook.simulate(
        frequency_hz=2.475e9,
        spacing_wavelengths=0.5 * 2.475 / 2.4,
        **{"trajectory.centre_m": [5 + quarter_wave, 4.5]},
        **fixed,
    )
    assert band["channel"].values[:, 3, 1] == pytest.approx(alone["channel"].values, rel=1e-6)


@pytest.mark.parametrize("site", [{}, {"drift_rad": 0.03, "junk_share": 0.02, "snr_db": 15}])
def test_every_method_replays_a_band_and_the_planner_leads_the_papers_and_one_tone(site):
    record = beambook.simulate(snapshots=800, **SMALL, **WIDE, **site)
    scores = beambook.evaluate(record, horizon=6, triggers=20, methods=FOR_ONE)
    mean = scores["gain_db"].mean("query").to_series()
    assert mean.idxmax() == "clairvoyant"
    assert mean["planner"] > mean["paper"]
    assert mean["planner"] > mean["tone"] - (0.1 if site else 0)  # under drift they are level


def test_a_live_planner_on_a_band_is_saved_in_the_new_format(tmp_path):
    planner = beambook.Planner(2, horizon=5, combine="worst")
    planner.extend(BAND[:499])
    planner.append(BAND[499])
    planner.save(tmp_path / "p.nc")
    expected = beambook.plan(BAND[:500], 2, horizon=5, combine="worst").codebook
    assert beambook.Planner.load(tmp_path / "p.nc").plan().codebook == pytest.approx(
        expected, abs=1e-3
    )
    assert xr.load_dataset(tmp_path / "p.nc").attrs["format_version"] == 4


def test_a_plan_needs_less_memory_than_its_history():
    history = unit(noise(0, 2000, 32, 64).cumsum(axis=0))
    tracemalloc.start()
    beambook.plan(history, horizon=5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < history.nbytes


def holed(channels):
    channels = channels.copy()
    channels[3, 2] = 0
    return channels


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: beambook.design(holed(BAND[:9]), combine="worst"),
            "row 3, subcarrier 2, is all zero",
        ),
        (lambda: beambook.plan(holed(BAND), horizon=1, combine="worst"), "subcarrier 2"),
        (lambda: beambook.design(BAND[:9], combine="mean"), "combine must be one of"),
        (
            lambda: beambook.design(BAND[:9], combine="worst", outliers=0.2),
            "outliers is not supported",
        ),
        (lambda: beambook.design([BAND[0], BAND[1, :2]]), "rectangular"),
        (lambda: beambook.design(BAND[:, :0]), "empty"),
        (lambda: beambook.design(np.broadcast_to(1, (999, 999, 2)), combine="worst"), "limit"),
        (lambda: beambook.closeness(BAND, BAND[0, :3]), "query has 3 subcarriers x 2 device"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(beambook.InputError, match=message):
        call()


def sionna(path):
    np.save(path / "h.npy", BAND.conj().transpose(0, 2, 3, 1)[:, :, None, :, None])
    return path / "h.npy", {}


def by_lengths(path):
    np.savez(path / "h.npz", H=BAND, position=RECORD["position"], frequency_hz=RECORD["frequency"])
    return path / "h.npz", {}


def by_names(path):
    h = xr.DataArray(BAND, dims=("time", "tone", "ue_antenna", "bs_antenna")).T
    xr.Dataset({"csi_re": h.real, "csi_im": h.imag}).to_netcdf(path / "h.nc")
    return path / "h.nc", {}


def as_told(path):
    np.save(path / "h.npy", BAND.transpose(3, 0, 2, 1))
    return path / "h.npy", {"axes": "antenna,snapshot,device_antenna,subcarrier"}


@pytest.mark.parametrize("write", [sionna, by_lengths, by_names, as_told])
def test_reading_keeps_the_band_and_the_devices_antennas(write, tmp_path):
    path, options = write(tmp_path)
    record = beambook.read_channels(path, subcarrier="all", **options)
    assert record["channel"].dims == ("snapshot", "subcarrier", "device_antenna", "antenna")
    assert np.array_equal(record["channel"], BAND)
    with pytest.raises(beambook.InputError, match=r"--axes|--select"):
        beambook.read_channels(path, subcarrier=1, **options)


def test_guard_tones_dead_antennas_and_broken_rows_are_left_out(tmp_path):
    band = BAND[:, :, 0].copy()
    band[:, 0], band[..., 5], band[7, 2, 1] = 0, np.nan, np.nan
    np.save(tmp_path / "h.npy", band)
    with pytest.warns(beambook.BeambookWarning, match="left out 1 "):
        record = beambook.read_channels(
            tmp_path / "h.npy", axes="snapshot,subcarrier,antenna", subcarrier="all"
        )
    assert record["subcarrier"].values.tolist() == [1, 2, 3]
    assert np.array_equal(record["channel"], np.delete(np.delete(band[:, 1:], 5, 2), 7, 0))


def test_the_commands_take_a_band(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line):
        capsys.readouterr()
        assert main(line.split()) == 0
        return capsys.readouterr().out

    keys = " ".join(f"{key}={value}" for key, value in (SMALL | WIDE).items())
    run(f"simulate --set snapshots=600 {keys} -o band.nc")
    assert "4 subcarriers x 2 device antennas x 16 antennas" in run("inspect band.nc --plot a.png")
    facts = json.loads(run("design band.nc --subcarrier all --combine worst --json -o out.nc"))
    stored = xr.load_dataset("out.nc", auto_complex=True, engine="netcdf4")
    worst = beambook.gains(BAND[facts["rows"]], stored["codebook"].values, combine="worst").min()
    assert (db(worst), stored.attrs["format_version"]) == (pytest.approx(facts["gain_db"]), 2)
    assert json.loads(run("design band.nc --estimate band.nc --json"))["rows"][-1] == 599
    scores = json.loads(run("evaluate band.nc --triggers 4 --json"))["methods"]
    expected = beambook.evaluate(RECORD, horizon=5, triggers=4)["gain_db"].sel(
        {"method": "planner"}
    )
    assert scores["planner"]["mean_db"] == pytest.approx(float(expected.mean()))


@pytest.mark.slow
def test_the_pipeline_sweeps_a_band(tmp_path):
    grid = {"codebook_size": None, "combine": ["sum", "worst"]}
    changes = {"figures": ONE_TABLE["figures"] | {"sizes": {"kind": "table", "grid": grid}}}
    snakemake(tmp_path, changes | {"model": WIDE})
    table = pd.read_csv(tmp_path / "results/tables/sizes.csv").query("method == 'mms'")
    gain = table.pivot(index="query", columns="combine", values="gain_db")
    assert (gain["worst"] < gain["sum"]).all()
    assert (table["gain_db"] <= table["bound_db"] + 1e-9).all()
