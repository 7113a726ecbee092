"""Random records, through every writer and back through its reader."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

import beambook
import writers
from beambook.io import store
from beambook.io.codebooks import WRITERS
from helpers import db, noise


@st.composite
def channels(draw, rows=(40, 60), quads=(1, 2)):
    """In single precision, which every format can hold."""
    values = noise(
        draw(st.integers(0, 99)), draw(st.integers(*rows)), 4 * draw(st.integers(*quads))
    )
    return (values * 10.0 ** draw(st.integers(-12, 6))).astype(np.complex64).astype(complex)


def through(write, read, name="file"):
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder, name))
        return read(Path(folder, name))


@pytest.mark.filterwarnings("error::beambook.BeambookWarning")
@pytest.mark.parametrize("kind", writers.FORMATS)
@settings(max_examples=settings().max_examples // 4)
@given(values=channels())
def test_channels_in_the_formats_of_others(kind, values):
    record = through(lambda path: writers.FORMATS[kind](path, values), beambook.read_channels)
    assert np.array_equal(record["channel"], values)


@pytest.mark.parametrize("is_long", [False, True])
@given(
    labels=st.lists(st.integers(0, 5000), min_size=2, max_size=8, unique=True),
    reported=st.sampled_from([1, 1, 2, 8]),
    separator=st.sampled_from(",;\t"),
    seed=st.integers(0, 99),
)
def test_powers_and_their_labels_in_a_table(labels, reported, is_long, separator, seed):
    rng = np.random.default_rng(seed)
    dbm = pd.DataFrame(rng.uniform(-110, -50, (30, len(labels))).round(2), columns=labels)
    dbm = dbm.where(dbm.rank(axis=1, ascending=False, method="first") <= reported)
    dbm = dbm.dropna(axis=1, how="all").rename_axis(index="sweep", columns="beam")
    if is_long:
        table = dbm.stack().dropna().rename("rsrp_dbm").reset_index()
    else:
        table = dbm.add_prefix("ssb").reset_index()

    def read(path):
        with warnings.catch_warnings(action="ignore"):  # of beams that were never reported
            return beambook.read_powers(
                path, axes="sweep=snapshot" if is_long else None, unit="dbm"
            )

    record = through(lambda path: table.to_csv(path, sep=separator, index=False), read)
    found = db(record["power"].to_pandas().dropna(axis=1, how="all")) + 30
    assert sorted(found) == sorted(dbm)
    np.testing.assert_allclose(found[dbm.columns], dbm)


@given(
    keys=st.fixed_dictionaries(
        {"seed": st.integers(0, 99), "snapshots": st.integers(30, 60)},
        optional={
            "subcarriers": st.integers(2, 3),
            "device_antennas": st.just(2),
            "snr_db": st.just(10),
            "sleep": st.just(4),
        },
    )
)
@pytest.mark.parametrize("powers", [False, True])
def test_a_simulated_record_in_our_own_file(powers, keys):
    record = beambook.simulate(elements=[2, 2], powers=powers, **keys)

    def read(path):
        if powers:
            return beambook.read_powers(path)
        return beambook.read_channels(path, subcarrier="all")

    with warnings.catch_warnings(action="ignore"):  # of the pauses of a device that sleeps
        found = through(lambda path: store.write(record, path, {}), read, "record.nc")
    for name in {"channel", "power", "truth", "time", "position", "heard_at"} & {*record}:
        np.testing.assert_allclose(found[name], record[name], rtol=1e-12, err_msg=name)


def from_table(path):
    parts = pd.read_csv(path, float_precision="round_trip").filter(regex="_re|_im")
    return np.ascontiguousarray(parts).view(complex)


READERS = {
    ".nc": lambda path: store.read(path)["codebook"].values,
    ".npz": lambda path: np.load(path)["codebook"],
    ".mat": lambda path: scipy.io.loadmat(path)["codebook"],
    ".csv": from_table,
}


@pytest.mark.parametrize("suffix", WRITERS)
@given(codebook=channels(rows=(1, 9)), size=st.integers(1, 4))
def test_a_codebook_in_each_of_our_formats(suffix, codebook, size):
    arrays = {"codebook": codebook[:, :size], "received": "y = h^H f"}
    found = through(lambda path: WRITERS[suffix](path, arrays, {}), READERS[suffix], f"a{suffix}")
    assert np.array_equal(found, arrays["codebook"])
