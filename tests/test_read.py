import json
import pickle
import tracemalloc
import warnings

import h5py
import numpy as np
import pandas as pd
import pytest

import beambook
import writers
from beambook import read_channels
from helpers import noise, unit

H = noise(0, 40, 8).astype("c8").astype(complex)  # exact in single precision too
NAMES = writers.re_im_names(8)
CSV = writers.table(H, writers.re_im, NAMES)

pytestmark = pytest.mark.filterwarnings("error::beambook.BeambookWarning")


@pytest.fixture
def path(tmp_path):
    """Formats are told by content, so the name says nothing."""
    return tmp_path / 'l\'été "1".dat'


def values(path, **options):
    return read_channels(path, **options)["channel"].values


@pytest.mark.parametrize("kind", sorted(set(writers.FORMATS) - {"folder"}))
@pytest.mark.parametrize("share", [0, 0.004, 0.51, 0.99])
def test_a_cut_file_gets_one_line(kind, share, path):
    writers.FORMATS[kind](path, H)
    whole = path.read_bytes()
    cut = whole[: int(share * len(whole))]
    if kind.split()[0] in ("csv", "tsv", "numpy"):  # no table can show a cut in its last cell
        cut = cut[: cut.rfind(b"\n") + 60] if share > 0.5 else b""
    path.write_bytes(cut)
    with pytest.raises(beambook.InputError) as caught:
        read_channels(path)
    assert str(path) in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    "content",
    [
        b"\x89PNG\r\n\x1a\n\0\0",
        b"Dear reader,\nhello.\n",
        b"\x1f\x8b\x08",
        bytes(range(256)),
        b'{"a": 1}',
    ],
)
def test_a_file_of_another_type(content, path):
    path.write_bytes(content)
    with pytest.raises(beambook.InputError, match=r"format is none|compressed"):
        read_channels(path)


class Trap:
    def __init__(self, mark):
        self.mark = mark

    def __reduce__(self):
        return open, (self.mark, "w")


def test_nothing_is_unpickled(path, tmp_path):
    trap = np.array([[Trap(str(tmp_path / "sprung"))] * 2] * 3)
    for write in (
        lambda: writers.npy(path, trap),
        lambda: writers.npz(path, H=trap),
        lambda: path.write_bytes(pickle.dumps(trap)),
    ):
        write()
        with pytest.raises(beambook.InputError, match="never"):
            read_channels(path)
    writers.npz(path, H=H, time=trap)
    assert np.array_equal(values(path), H)
    assert not (tmp_path / "sprung").exists()


def test_what_is_unclear_is_asked(path):
    for write, message, options in (
        (lambda: writers.npy(path, H.T), r"\(8, 40\).*--axes", {"axes": "antenna,snapshot"}),
        (lambda: writers.npz(path, H=H, H_noisy=H + 1), "--variable.*H_noisy", {"variable": "H"}),
        (
            lambda: writers.npy(path, np.stack([H.real, H.imag])),
            "--axes",
            {"axes": "complex,snapshot,antenna"},
        ),
        (
            lambda: writers.npy(path, np.dstack([H + 1, H, H])),
            "--axes",
            {"axes": "snapshot,antenna,user", "select": {"user": 1}},
        ),
        (
            lambda: writers.dichasus(path, np.dstack([H + 1, H]), range(40)),
            "--subcarrier",
            {"subcarrier": 1},
        ),
        (lambda: writers.npz(path, a=H.real, b=H.imag), "--variable", {"variable": "a+b"}),
        (
            lambda: np.savetxt(
                path, np.column_stack([np.arange(40), H]), ["%.0f%.0s"] + ["%.17g%+.17gj"] * 8, ","
            ),
            "--time",
            {"time": "column1"},
        ),
    ):
        write()
        with pytest.raises(beambook.InputError, match=message):
            read_channels(path)
        assert np.array_equal(values(path, **options), H)


def test_a_doubtful_shape_warns(path):
    writers.matlab(path, H=H)
    with pytest.warns(beambook.BeambookWarning, match="--axes"):
        read_channels(path)
    writers.npy(path, noise(0, 60, 96)[np.arange(45)[:, None] + np.arange(14)].sum(axis=1).T)
    with pytest.warns(beambook.BeambookWarning, match="more smoothly"):
        read_channels(path)


def test_the_imaginary_part_is_never_lost_silently(path):
    writers.npz(path, csi_real=H.real, csi_imag=H.imag)
    assert np.array_equal(values(path, variable="csi_real", conjugate=True), H.conj())
    writers.npy(path, H.view(float))
    with pytest.warns(beambook.BeambookWarning, match="real only"):
        read_channels(path)
    assert np.array_equal(values(path, pairs="interleaved"), H)


def test_runs_missing_rows_and_dead_antennas(path):
    runs = H.reshape(2, 20, 8).copy()
    runs[:, :, 5], runs[0, 3, 1], runs[1, 17:] = np.nan, np.nan, np.nan
    dims, x = ("experiment_id", "cycle_id", "hostname"), np.arange(40.0).reshape(2, 20)
    writers.netcdf(
        path,
        "NETCDF3_64BIT",
        csi_real=(dims, runs.real),
        csi_imag=(dims, runs.imag),
        experiment_id=["A", "B"],
        rover_x=(dims[:2], x, {"units": "cm"}),
        rover_y=(dims[1::-1], x.T),
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        record, second = read_channels(path), read_channels(path, select={"experiment_id": "B"})
    kept = np.delete(np.arange(37), 3)
    assert np.array_equal(record["channel"], np.delete(H[kept], 5, axis=1))
    assert np.array_equal(second["channel"], record["channel"][19:])
    assert record["segment"].values.tolist() == (kept // 20).tolist()
    assert record["position"].values == pytest.approx(np.outer(kept, [0.01, 1]))
    assert record.attrs["dropped_rows"].tolist() == [3, 37, 38, 39]
    assert "dead antennas of 8: 5" in str(caught[0].message)
    assert "1 incomplete (rows 3); 3 empty" in str(caught[1].message)
    assert beambook.neighborhood(record, record["channel"][18].values, k=2, top=1).tolist() == [
        16,
        17,
        18,
    ]


def test_sorts_by_time_and_breaks_at_gaps(path):
    time, order = (
        np.arange(40) + 500 * (np.arange(40) >= 25),
        np.random.default_rng(0).permutation(40),
    )
    writers.npz(path, H=H[order], time_ms=time[order])
    record = read_channels(path)
    assert np.array_equal(record["channel"], H)
    assert record["time"].values == pytest.approx(time / 1000)
    assert record["segment"].values.tolist() == [0] * 25 + [1] * 15
    assert not read_channels(path, max_gap_s=1)["segment"].any()


def test_runs_whose_clock_starts_again_are_not_shuffled(path):
    writers.npz(path, H=H, t=np.arange(40) % 20)
    record = read_channels(path)
    assert np.array_equal(record["channel"], H)
    assert record["segment"].values.tolist() == [0] * 20 + [1] * 20


def test_the_band_average_removes_the_common_delay_and_calibrates(path, tmp_path):
    rng, tones = np.random.default_rng(0), np.arange(64)
    sto, cpo = rng.uniform(-3, 3, (2, 8))
    band = H[:, :, None] * np.exp(-2j * np.pi * rng.uniform(5, 20, (40, 1, 1)) * tones / 64)
    band = band * np.exp(-1j * (cpo[:, None] + 2 * np.pi * sto[:, None] * tones / 64))
    writers.dichasus(path, np.fft.ifftshift(band, axes=2), range(40))
    (offsets := tmp_path / "offsets.json").write_text(
        json.dumps({"sto": list(sto), "cpo": list(cpo)})
    )
    for subcarrier in ("average", 5):
        found = values(path, subcarrier=subcarrier, calibration=offsets)
        assert np.abs(np.vecdot(found, unit(H))) == pytest.approx(
            np.linalg.norm(H, axis=1), rel=1e-5
        )


def test_a_tfrecord_is_streamed_and_checked(path):
    writers.dichasus(path, [noise(0, 16, 1024)] * 900, range(900))
    tracemalloc.start()
    read_channels(path, subcarrier=3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 10
    with path.open("r+b") as file:
        file.seek(200_000)
        file.write(b"oops")
    with pytest.raises(beambook.InputError, match="record 1 has a wrong checksum"):
        read_channels(path, subcarrier=3)


def test_the_leuven_layout(tmp_path):
    (tmp_path / "samples").mkdir()
    for number, row in enumerate(H):
        np.save(
            tmp_path / "samples" / f"channel_measurement_{number:06}.npy", np.outer(row, [1, 2, 3])
        )
    np.save(tmp_path / "user_positions.npy", np.full((40, 3), 1500))
    record = read_channels(tmp_path, subcarrier=1)
    assert np.array_equal(record["channel"], 2 * H)
    assert np.allclose(record["position"], 1.5)


@pytest.mark.parametrize("shape", [(10**8, 64), (10**6, 10**5), (4 * 10**7, 4000)])
def test_a_huge_array_is_refused_from_its_header(shape, path):
    with h5py.File(path, "w") as file:
        file.create_dataset("H", shape, complex, chunks=(8, 8))
    with pytest.raises(beambook.InputError, match="limit"):
        read_channels(path)


TEXTS = {
    "byte-order mark": CSV.encode("utf-8-sig"),
    "UTF-16": CSV.replace(",", "\t").encode("utf-16"),
    "decimal commas": CSV.replace(",", ";").replace(".", ",").encode(),
    "titles": f"Mätning 3, hall 2\n\n{CSV}\n,,,\n".encode("cp1252"),
    "Windows and blank lines": CSV.replace("\n", "\r\n\r\n").encode(),
    "trailing delimiters": CSV.replace("\n", ",\n").encode(),
    "columns in reverse": pd.DataFrame(H.view(float), columns=NAMES)[NAMES[::-1]].to_csv().encode(),
    "repeated names": writers.table(H, writers.re_im, ["re", "im"] * 8).encode(),
    "comment as header": f"# {CSV}".encode(),
    "typeset minus": CSV.replace("-", "\u2212").encode(),
    "pandas": pd.DataFrame(H).to_csv().encode(),
    "pandas without index": pd.DataFrame(H).to_csv(index=False).encode(),
    "split parts": pd.DataFrame(
        np.hstack([H.imag, H.real]), columns=[f"{p}{m}" for p in "QI" for m in range(8)]
    )
    .to_csv()
    .encode(),
    "long": pd.DataFrame(
        {
            "antenna": np.arange(320) % 8,
            "time": np.arange(320) // 8,
            "re": H.real.ravel(),
            "im": H.imag.ravel(),
        }
    )
    .to_csv(index=False)
    .encode(),
}


@pytest.mark.parametrize("kind", TEXTS)
def test_tables_as_people_save_them(kind, path):
    path.write_bytes(TEXTS[kind])
    assert np.array_equal(values(path), H)


def test_a_table_with_dates_runs_and_positions(path):
    table = pd.DataFrame(H.view(float), columns=NAMES)
    table = table.assign(
        run=["a"] * 30 + ["b"] * 10,
        x=1.0,
        y=2.0,
        rssi=-50,
        timestamp=pd.date_range("2026-03-01", periods=40, freq="500ms"),
    )
    table.to_csv(path, index=False)
    record = read_channels(path, select={"run": "b"})
    assert np.array_equal(record["channel"], H[30:])
    assert np.diff(record["time"]) == pytest.approx(np.full(9, 0.5))
    assert record["position"].values[0].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("h0_re,h0_im,h1_re\n1,2,3\n4,5,6\n", "'h1_re' has no column with its other part"),
        ("a_re,a_im\n1,2\n3,4\n5,x\n7,8\n", "line 4, column 2: 'x'"),
        ("a_re,a_im\n1,2\n3,(4)\n5,6\n", "line 3, column 2"),
        ("a_re;a_im\n1,234;2,345\n", "--decimal"),
        ("mag0,phase0,mag1,phase1\n1,2,3,4\n", "magnitude and phase"),
        ("date,h0\n01/02/2026,1j\n01/03/2026,2j\n", "either way round"),
    ],
)
def test_a_table_that_cannot_be_trusted(text, message, path):
    path.write_text(text)
    with pytest.raises(beambook.InputError, match=message):
        read_channels(path)


def test_times_that_do_not_fit_are_not_dropped_silently(path):
    writers.npz(path, H=H, time=np.arange(39))
    with pytest.warns(beambook.BeambookWarning, match="no times are used"):
        read_channels(path)


def test_one_column_is_one_estimate(path):
    path.write_text("\n".join(map(str, H[0])))
    assert np.array_equal(values(path), H[:1])
