"""NetCDF 3 and 4. Fill values become NaN, and packed values are scaled."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from beambook.errors import InputError, muted
from beambook.io.contents import Contents, Index, Variable
from beambook.record.axes import BAND
from beambook.record.convention import HERMITIAN


def _variable(name: str, data: Any) -> Variable:
    import netCDF4

    if data.dtype == "S1" and data.ndim:  # text, with its letters on the last axis
        data.set_auto_chartostring(False)
        data.set_auto_mask(False)
        return Variable(
            name,
            data.shape[:-1],
            np.dtype(str),
            lambda index: netCDF4.chartostring(data[(*index, slice(None))]),
            data.dimensions[:-1],
        )
    dtype = np.dtype(data.dtype)

    def read(index: Index) -> np.ndarray:
        values = data[index]
        if np.ma.is_masked(values):
            return np.where(values.mask, np.nan, values.data)
        return np.asarray(values, dtype=str if dtype.kind == "U" else None)

    return Variable(name, data.shape, dtype, read, data.dimensions, str(getattr(data, "units", "")))


def _walk(group: Any, above: str = "") -> Iterator[Variable]:
    for name, data in group.variables.items():
        yield _variable(above + name, data)
    for name, below in group.groups.items():
        yield from _walk(below, f"{above}{name}/")


def open_netcdf(path: Path, stack: ExitStack, kind: str) -> Contents:
    import netCDF4

    file = stack.enter_context(netCDF4.Dataset(path.resolve()))
    contents = Contents(kind, {variable.name: variable for variable in _walk(file)})
    contents.is_ours = "format_version" in file.ncattrs()
    if contents.is_ours and "channel" in contents.variables:
        contents.channel, contents.received = "channel", HERMITIAN
        if set(BAND) & set(contents.variables["channel"].dims):
            contents.usual["subcarrier"] = "all"
    return contents


def open_classic(path: Path, stack: ExitStack) -> Contents:
    """The NetCDF library reads zeros past the end of a cut file, so the length is checked here."""
    from scipy.io import netcdf_file

    with path.open("rb") as file, muted():
        if file.read(4) != b"CDF\5":
            file.seek(0)
            netcdf_file(file, mmap=True).close()
    contents = open_netcdf(path, stack, "NetCDF 3")
    size = sum(math.prod(v.shape) * v.dtype.itemsize for v in contents.variables.values())
    if size > path.stat().st_size:
        raise InputError("this NetCDF file is truncated: it is shorter than its variables")
    return contents


FORMATS = [("NetCDF 3", lambda head: head[:3] == b"CDF" and head[3:4] in b"\1\2\5", open_classic)]
