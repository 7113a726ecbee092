"""beambook's own NetCDF files: versioned, checksummed and written atomically.

A complex variable is stored as floats with a last dimension named `complex`, which every NetCDF
tool opens, and `xarray.open_dataset(..., auto_complex=True)` reads as complex.
"""

import json
import zlib
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from beambook.errors import InputError
from beambook.io.atomic import atomic
from beambook.record.axes import BAND

FORMAT_VERSION = 4


def version_for(names: Iterable[Hashable]) -> int:
    """The oldest format with these axes and variables, so that older releases open it."""
    names = set(names)
    if {"snapshot", "beam"} <= names:  # beam powers
        return 3
    return 2 if {*BAND, "device"} & names else 1


def _checksum(dataset: xr.Dataset) -> str:
    total = 0
    for name in sorted(map(str, dataset.variables)):
        values = dataset[name].values
        if values.dtype.kind in "OUT":
            values = np.frombuffer("\0".join(values.ravel()).encode(), np.uint8)
        total = zlib.crc32(np.ascontiguousarray(values).reshape(-1).view(np.uint8).data, total)
    return f"crc32:{total:08x}"


def write(
    dataset: xr.Dataset, path: str | Path, settings: Mapping[str, Any], version: int | None = None
) -> None:
    """Store `dataset` with the settings, seed included, that made it."""
    stored = dataset.copy()
    for name, variable in dataset.data_vars.items():
        if variable.dtype.kind == "c":
            parts = np.ascontiguousarray(variable.values)[..., None].view(variable.real.dtype)
            stored[name] = ((*variable.dims, "complex"), parts, variable.attrs)
    stored.attrs |= {
        "format_version": version or version_for([*dataset.dims, *dataset.variables]),
        "settings": json.dumps(settings, sort_keys=True),
        "checksum": _checksum(stored),
    }
    with atomic(path, stored.nbytes) as scratch:
        stored.to_netcdf(scratch, engine="netcdf4")


def read(
    path: str | Path, remedy: str = "Delete it and run again; it will be rebuilt."
) -> xr.Dataset:
    """Load a stored file whole, and check it."""
    try:
        stored = xr.load_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False)
        version, checksum = stored.attrs["format_version"], stored.attrs.pop("checksum")
    except Exception as error:  # a broken file can fail anywhere in HDF5, netCDF or xarray
        raise InputError(f"{path} is damaged or missing. {remedy}") from error
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}; upgrade beambook to read it.")
    if checksum != _checksum(stored):
        raise InputError(f"{path} is damaged: its checksum is wrong. {remedy}")
    for name, variable in list(stored.data_vars.items()):
        if variable.dims[-1:] == ("complex",):
            values = variable.values.view(np.result_type(variable.dtype, np.complex64))[..., 0]
            stored[name] = (variable.dims[:-1], values, variable.attrs)
    return stored
