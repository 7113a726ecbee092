import numpy as np
import pandas as pd
import pytest
import xarray as xr

from beambook import InputError
from beambook.io import store
from beambook.io.atomic import atomic
from beambook.io.tables import write_csv
from helpers import ROOT, noise

DATA = xr.Dataset(
    {
        "channel": (("snapshot", "antenna"), noise(0, 200, 4)),
        "solver": ("query", ["fast", "CLARABEL"]),
    }
)


def test_a_round_trip_keeps_values_settings_and_bytes(tmp_path):
    for name in "ab":
        store.write(DATA, tmp_path / name, {"seed": 3})
    assert store.read(tmp_path / "a").equals(DATA)
    assert store.read(tmp_path / "a").attrs == {"format_version": 1, "settings": '{"seed": 3}'}
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_a_file_of_format_version_1_opens():
    stored = store.read(ROOT / "tests" / "data" / "format_1.nc")
    assert np.array_equal(stored["codebook"], [[1 + 2j], [3 - 4j]])


def test_one_changed_number_is_noticed(tmp_path):
    store.write(DATA, path := tmp_path / "a.nc", {})
    path.write_bytes(path.read_bytes().replace(DATA["channel"].values[9, 1].tobytes(), bytes(16)))
    with pytest.raises(InputError, match=r"a\.nc is damaged.*Delete it"):
        store.read(path)


def test_a_full_disk_leaves_the_old_file_whole(tmp_path):
    (path := tmp_path / "table.csv").write_text("old")
    with pytest.raises(OSError, match=r"cannot write.*No space"), atomic(path) as scratch:
        scratch.write_text("ne")
        raise OSError(28, "No space left on device")
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("table.csv", "old")]


def test_text_in_a_table_is_no_formula(tmp_path):
    cells = ["=1+1", "@x", "-x", "+cmd|' /C'", "-10", "plain"]
    write_csv(tmp_path / "a.csv", pd.DataFrame({"name": cells, "value": -1.5}))
    table = pd.read_csv(tmp_path / "a.csv")
    assert table["name"].tolist() == [f"'{each}" for each in cells[:4]] + cells[4:]
    assert (table["value"] == -1.5).all()
