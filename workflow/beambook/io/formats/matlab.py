"""MATLAB files of version 5, as `save -v6` and `save -v7` write them."""

import os
import struct
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import numpy as np

from beambook.errors import InputError
from beambook.io.contents import Contents, Variable, require_room

HEADER_BYTES = 128


def _require_whole(file: IO[bytes]) -> None:
    """Walk the lengths of the variables. SciPy can take a cut between them for the end."""
    size, at = file.seek(0, os.SEEK_END), HEADER_BYTES
    file.seek(HEADER_BYTES - 2)
    order = "<" if file.read(2) == b"IM" else ">"
    while at + 8 <= size:
        file.seek(at + 4)
        at += 8 + struct.unpack(f"{order}I", file.read(4))[0]
    if at != size:
        raise InputError("this MATLAB file is truncated: its last variable is incomplete")
    file.seek(0)


def _flattened(name: str, value: object) -> Iterator[Variable]:
    """Fields of a struct are named s/field. Cells and struct arrays of like arrays are stacked."""
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.names:
        for field in value.dtype.names:
            yield from _flattened(f"{name}/{field}", value[field])
    elif value.dtype.hasobject and value.size == 1:
        yield from _flattened(name, value.item())
    elif value.dtype.hasobject and len({np.shape(each) for each in value.flat}) == 1:
        yield Variable.of(
            name,
            np.stack(list(value.flat)).reshape(*value.shape, *np.shape(value.flat[0])).squeeze(),
        )
    else:
        yield Variable.of(name, value)


def open_v5(path: Path, stack: ExitStack) -> Contents:
    from scipy.io import loadmat, whosmat

    contents = Contents("MATLAB v5")
    with path.open("rb") as file:
        _require_whole(file)
        for name, shape, _ in whosmat(file):
            require_room(name, shape, 16)
        for name, value in loadmat(file).items():  # mat_dtype=True would drop imaginary parts
            for variable in () if name.startswith("__") else _flattened(name, value):
                contents.add(variable)
    return contents
