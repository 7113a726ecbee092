"""HDF5, and MATLAB v7.3, which is HDF5 with every axis order reversed."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from beambook.io.contents import Contents, Index, Variable
from beambook.io.formats.netcdf import open_netcdf

SIGNATURE = b"\x89HDF\r\n\x1a\n"


def is_hdf5(head: bytes) -> bool:
    return any(head.startswith(SIGNATURE, at) for at in (0, 512, 1024, 2048))


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _variable(name: str, data: Any, reverse: bool) -> Variable:
    import h5py

    is_text = h5py.check_string_dtype(data.dtype) is not None

    def read(index: Index) -> np.ndarray:
        values = (data.asstr() if is_text else data)[index[::-1] if reverse else index]
        values = np.asarray(values, dtype=str if is_text else None)
        return values.T if reverse else values

    dims = tuple(_text(dim.label) for dim in data.dims) if data.shape and not reverse else ()
    shape, dtype = (
        data.shape[::-1] if reverse else data.shape,
        np.dtype(str) if is_text else data.dtype,
    )
    return Variable(
        name, shape, dtype, read, dims if any(dims) else (), _text(data.attrs.get("units", ""))
    )


def _datasets(path: Path, stack: ExitStack) -> tuple[Any, dict[str, Any]]:
    import h5py

    file, found = stack.enter_context(h5py.File(path, "r", locking=False)), {}

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.shape is not None and not name.startswith("#"):
            found[name] = item

    file.visititems(visit)
    return file, found


def open_matlab(path: Path, stack: ExitStack) -> Contents:
    contents = Contents("MATLAB v7.3")
    for name, data in _datasets(path, stack)[1].items():
        if _text(data.attrs.get("MATLAB_class")) != "char" and "MATLAB_empty" not in data.attrs:
            contents.add(_variable(name, data, reverse=True))
    return contents


def open_hdf5(path: Path, stack: ExitStack) -> Contents:
    with ExitStack() as own:
        file, datasets = _datasets(path, own)
        if "_NCProperties" not in file.attrs and not any(
            "_Netcdf4Dimid" in d.attrs for d in datasets.values()
        ):
            stack.push(own.pop_all())
            return Contents(
                "HDF5", {n: _variable(n, d, reverse=False) for n, d in datasets.items()}
            )
    return open_netcdf(path, stack, "NetCDF 4")
