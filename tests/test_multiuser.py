"""Several devices at once, from the design to the pipeline."""

import json

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import xarray as xr

import beambook
import peers
from beambook.cli import main
from beambook.record.devices import per_device
from helpers import db, noise, route, unit
from pipeline import snakemake

pytestmark = pytest.mark.filterwarnings("ignore:devices .* cannot be told apart")
H = route()["channel"].values
SITE = {"width_m": 0.5, "height_m": 0.25, "snapshots": 1000}
FLEET = beambook.simulate(devices=3, **SITE)
EACH = list(per_device(FLEET).values())


def sinr_db(lists, codebook, snr_db):
    heard = [np.abs(unit(each).conj() @ codebook) ** 2 for each in lists]
    noises = np.broadcast_to(10 ** (-np.array(snr_db) / 10), len(lists))
    return db([(p[:, u] / (p.sum(1) - p[:, u] + noises[u])).min() for u, p in enumerate(heard)])


def random_lists(seed):
    rng = np.random.default_rng(seed)
    lengths = rng.integers(1, 15, size=rng.integers(1, 5))
    if seed % 2:
        return np.split(noise(seed, lengths.sum(), 6), lengths.cumsum()[:-1])
    return [H[at : at + n] for at, n in zip(rng.integers(1500, size=4), lengths, strict=False)]


@pytest.mark.parametrize("snr_db", [-10, 15, 40, [0, 10, 25]])
def test_orthogonal_devices_reach_the_closed_form(snr_db):
    """With n orthogonal channels a device needs n / snr of the power for each unit of SINR."""
    basis = np.linalg.qr(noise(0, 8, 8))[0]
    result = beambook.design_multiuser([basis[:1], 1e-9 * basis[1:3], basis[3:7]], snr_db=snr_db)
    expected = -db(np.sum([1, 2, 4] / 10 ** (np.array(snr_db) / 10)))
    assert [result.bound_db, *result.device_sinr_db] == pytest.approx([expected] * 4, abs=0.03)
    assert result.separable


def test_one_device_is_the_plain_design():
    expected = beambook.design(H[100:140]).gain_db + 7
    assert beambook.design_multiuser([H[100:140]], snr_db=7).sinr_db == pytest.approx(
        expected, abs=0.02
    )


@pytest.mark.parametrize("seed", range(16))
def test_the_result_proves_itself(seed):
    lists, snr_db = random_lists(seed), [15, 0, 30][seed % 3]
    result = beambook.design_multiuser(lists, snr_db=snr_db, certify=seed > 7)
    assert np.linalg.norm(result.codebook) == pytest.approx(1)
    assert result.device_sinr_db == pytest.approx(sinr_db(lists, result.codebook, snr_db))
    assert result.sinr_db == pytest.approx(result.device_sinr_db.min())
    own = [(unit(h).T * w) @ unit(h).conj() for h, w in zip(lists, result.weights, strict=True)]
    everything = sum(own) + 10 ** (-snr_db / 10) * np.eye(len(own[0]))
    proven = db(max(scipy.linalg.eigvalsh(each, everything - each)[-1] for each in own))
    assert result.bound_db == pytest.approx(proven, abs=1e-6)
    assert proven >= result.sinr_db - 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_small_cases_match_cvxpy(seed):
    lists = [unit(noise(seed + u, 1, 4) + 0.4 * noise(10 + seed + u, 5, 4)) for u in range(2)]
    result = beambook.design_multiuser(lists, snr_db=10, certify=True)
    assert result.sinr_db >= sinr_db(lists, peers.several_by_tangents(lists, 10), 10).min() - 0.02

    def least_power(level_db):
        own = [cp.Variable((4, 4), hermitian=True) for _ in lists]
        served = [
            cp.real(h.conj() @ (own[u] / 10 ** (level_db / 10) - own[1 - u]) @ h) >= 0.1
            for u, each in enumerate(lists)
            for h in each
        ]
        program = cp.Problem(
            cp.Minimize(cp.real(cp.trace(sum(own)))), [*served, *(x >> 0 for x in own)]
        )
        return program.solve("SCS", eps=1e-7)

    assert least_power(result.bound_db - 0.05) < 1 < least_power(result.bound_db + 0.001)


@pytest.mark.parametrize("combine", ["sum", "worst"])
def test_bands_and_their_phases(combine):
    band = beambook.simulate(subcarriers=3, bandwidth_hz=2e8, **SITE)["channel"].values
    lists = np.array([band[:8], band[100:108]])
    one, other = (
        beambook.design_multiuser(each, snr_db=15, combine=combine)
        for each in (lists, lists * np.exp(1j * np.angle(noise(0, 2, 8, 3, 1))))
    )
    assert one.sinr_db == pytest.approx(other.sinr_db, abs=0.01)
    tones = sinr_db(lists.reshape(2, 24, -1), one.codebook, 15).min()
    assert one.sinr_db == pytest.approx(tones) if combine == "worst" else one.sinr_db > tones


@pytest.mark.parametrize("snr_db", [-10, 30])
def test_devices_in_one_place_cannot_be_told_apart(snr_db):
    with pytest.warns(beambook.BeambookWarning, match="devices 0 and 2 cannot be told apart"):
        result = beambook.design_multiuser([H[:5], H[200:205], 2j * H[:5]], snr_db=snr_db)
    assert not result.separable
    assert result.bound_db < 0.1


@pytest.mark.parametrize(
    ("lists", "options", "message"),
    [
        ([], {}, "empty"),
        (H[:4], {}, "one array of channels for each device"),
        ([H[:3], H[:0]], {}, "device 1: .* empty"),
        ([H[:3], H[:3, :8]], {}, "device 1 has 8 antennas, but device 0 has 32"),
        ([H[:3], H[:3] * [[1], [0], [1]]], {}, "device 1: .*row 1 is all zero"),
        ([H[:1]] * 65, {}, "limit of 64"),
        ([H[:3]] * 2, {"snr_db": [1, 2, 3]}, "one for each of the 2"),
        ([H[:3]] * 2, {"snr_db": np.nan}, "snr_db must be a finite"),
        ([H[:3]] * 2, {"constraint": "phase_only"}, "constraint='phase_only' is not supported"),
    ],
)
def test_bad_input(lists, options, message):
    options = {"snr_db": 10} | options
    with pytest.raises(beambook.InputError, match=message):
        beambook.design_multiuser(lists, **options)
    for call in (beambook.plan_multiuser, beambook.evaluate):
        if "zero" not in message or call is beambook.plan_multiuser:
            with pytest.raises(beambook.InputError, match=message):
                call(lists, horizon=1, **options)


@pytest.mark.parametrize("delay", [0, 20])
def test_the_planner_leads_every_baseline(delay):
    scores = beambook.evaluate(FLEET, snr_db=15, horizon=5, delay=delay, triggers=12)
    mean = scores["gain_db"].mean("query").to_series()
    assert mean[["rzf", "turns", "paper"]].max() < mean["planner"] < mean["clairvoyant"]


def test_still_devices_give_the_baselines_closed_forms():
    still = [np.tile(row, (60, 1)) for row in np.linalg.qr(noise(0, 4, 4))[0][:3]]
    mean = beambook.evaluate(still, snr_db=20, horizon=2, triggers=2)["gain_db"].mean("query")
    expected = dict.fromkeys(mean["method"].values, db(100 / 3)) | {"turns": db(101 ** (1 / 3) - 1)}
    assert mean.to_series().to_dict() == pytest.approx(expected, abs=0.02)


def test_a_method_sees_each_devices_past_and_is_scored_on_its_future():
    late = EACH[1].isel(snapshot=slice(100, None))
    seen = []

    def matched(triggers):
        seen.append([each.time[-1] for each in triggers])
        return np.hstack([beambook.mrt(each.estimate, power=0.5) for each in triggers])

    scores = beambook.evaluate(
        [EACH[0], late], snr_db=9, horizon=4, delay=2, triggers=3, methods=[matched]
    )
    assert np.ptp(seen, axis=1).max() == 0
    row, channels = int(scores["row"][0]), [each["channel"].values for each in EACH[:2]]
    beams = unit(np.array([each[row] for each in channels])).T / np.sqrt(2)
    expected = sinr_db([each[row + 3 : row + 7] for each in channels], beams, 9).min()
    assert float(scores["gain_db"][0, 0]) == pytest.approx(expected)
    with pytest.raises(beambook.InputError, match="power 2 in all"):
        beambook.evaluate(EACH[:2], snr_db=9, horizon=4, methods=[lambda t: matched(t) * 2**0.5])
    with pytest.raises(beambook.InputError, match="not recorded at the same time"):
        beambook.evaluate([EACH[0], late.assign(time=late["time"] + 1e4)], snr_db=9, horizon=4)
    with pytest.raises(beambook.InputError, match="several devices"):
        beambook.plan(FLEET, horizon=4)


def test_a_device_that_fell_silent_is_planned_further_ahead():
    histories = [EACH[0].isel(snapshot=slice(900)), EACH[1].isel(snapshot=slice(880))]
    future = [each["channel"].values[900:904] for each in EACH[:2]]
    timed, blind = (
        sinr_db(future, beambook.plan_multiuser(given, horizon=4, snr_db=15).codebook, 15).min()
        for given in (histories, [each["channel"].values for each in histories])
    )
    assert timed > blind + 1


@pytest.fixture
def files(tmp_path, monkeypatch):
    """The same three devices in a table with a column for them, on an axis, and in three files."""
    monkeypatch.chdir(tmp_path)
    table = pd.DataFrame({"time": FLEET["time"], "user": np.repeat(["x", "y", "z"], 1000)})
    parts = np.ascontiguousarray(FLEET["channel"].values).view(float)
    names = [f"h{m}_{part}" for m in range(32) for part in ("re", "im")]
    table.join(pd.DataFrame(parts, columns=names)).sort_values("time", kind="stable").to_csv(
        "all.csv", index=False
    )
    stacked = np.stack([each["channel"].values for each in EACH], axis=1)
    dims = ("time", "user", "antenna")
    xr.Dataset(
        {"h_re": (dims, stacked.real), "h_im": (dims, stacked.imag)},
        {"time": EACH[0]["time"].values},
    ).to_netcdf("axis.nc")
    for name, each in zip("abc", EACH, strict=True):
        np.savez(name, channel=each["channel"], time=each["time"])
    keys = " ".join(f"{key}={value}" for key, value in SITE.items())
    main(f"simulate --set devices=3 {keys} -o own.nc".split())


@pytest.mark.parametrize("source", ["all.csv", "axis.nc", "own.nc", "a.npz b.npz c.npz"])
def test_the_commands_serve_all_devices(source, files, capsys):
    def run(line):
        capsys.readouterr()
        assert main(line.split()) == 0
        return json.loads(capsys.readouterr().out)

    facts = run(f"design {source} --snr-db 12 --horizon 4 --json -o out.npz")
    expected, stored = beambook.plan_multiuser(FLEET, snr_db=12, horizon=4), np.load("out.npz")
    assert facts["device_sinr_db"] == pytest.approx(expected.device_sinr_db, abs=0.05)
    assert (stored["device"].tolist(), stored["format_version"]) == (facts["devices"], 2)
    paper = run(f"design {source} --snr-db 12 --json -o out.nc")
    assert paper["rzf_db"] < paper["sinr_db"] <= paper["bound_db"]
    scores = run(f"evaluate {source} --snr-db 12 --triggers 3 --methods rzf --json")["methods"]
    wanted = beambook.evaluate(FLEET, snr_db=12, horizon=5, triggers=3, methods=["rzf"])
    assert scores["rzf"]["mean_db"] == pytest.approx(float(wanted["gain_db"].mean()))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("design a.npz b.npz", "pass --snr-db"),
        ("evaluate all.csv", "serve all at once with --snr-db"),
        ("design all.csv --snr-db 9 --size 2", "size=2 is not supported"),
        ("design all.csv --snr-db 9 --target-db 2", "--target-db is not supported"),
        ("evaluate all.csv --snr-db 9 --methods mrt", "'mrt' is not for several devices"),
        ("design a.npz narrow.npy --snr-db 9", "differ in their antennas"),
        ("design a.npz b.npz --snr-db 9 -o b.npz --force", "also an input"),
    ],
)
def test_the_commands_name_what_is_wrong(line, message, files, capsys):
    np.save("narrow.npy", H[:, :8])
    assert main(line.split()) == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_the_pipeline_replays_simulated_and_recorded_devices(files, tmp_path):
    scenarios = {
        "circle": {"devices": 2, "conditions": {"sleep": 3}, "snr_db": 20},
        "column": {"devices": "all", "recording": {"path": "all.csv"}},
        "files": {"devices": 3, "recording": {"path": ["a.npz", "b.npz", "c.npz"]}},
    }
    grid = {"codebook_size": None, "scenario": list(scenarios)}
    figures = {"sizes": {"kind": "distribution", "grid": grid}, "other": None, "shared": None}
    snakemake(tmp_path, {"scenarios": scenarios, "figures": figures})
    table = pd.read_csv(tmp_path / "results/summaries/sizes.csv").set_index(["scenario", "method"])
    wanted = beambook.evaluate(FLEET, snr_db=15, horizon=5, triggers=4, methods=["rzf"])["gain_db"]
    assert table["mean_db"][:, "rzf"][["column", "files"]].values == pytest.approx(
        float(wanted.mean())
    )
    assert table["mean_db"]["circle"].idxmax() == "clairvoyant"
