"""MATLAB's cells and structs, and its files of version 5, as `save -v6` and `-v7` write them."""

import io
import struct
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from beambook.errors import InputError
from beambook.io.contents import Contents, Variable, require_room

HEADER_BYTES = 128
NOTHING = np.empty(0)


def _fields(value: Any) -> dict[str, Any]:
    """Of a struct, as SciPy or the v7.3 reader gives it."""
    if isinstance(value, np.ndarray) and type(value).__name__ != "MatlabOpaque":
        return {name: value[name] for name in value.dtype.names or ()}
    return value if isinstance(value, dict) else {}


def _unboxed(value: Any) -> Any:
    while isinstance(value, np.ndarray) and value.dtype == object and value.size == 1:
        value = value.item()
    return value


def _form(item: Any) -> tuple[tuple[int, ...], bool] | None:
    """The shape of a filled array of numbers or text, and whether it is text."""
    if isinstance(item, np.ndarray) and item.dtype.kind in "iufcU" and item.size:
        return item.shape, item.dtype.kind == "U"
    return None


def _stacked(name: str, items: list[Any], shape: tuple[int, ...]) -> Iterator[Variable]:
    """One array of a cell's items. Those that are empty, or of an odd shape, are missing rows."""
    forms = list(map(_form, items))
    for (own, is_text), _ in Counter(filter(None, forms)).most_common(1):
        require_room(name, (len(items), *own), 16)
        gap = np.full(own, "" if is_text else np.nan)
        rows = [
            each if form == (own, is_text) else gap for each, form in zip(items, forms, strict=True)
        ]
        yield Variable.of(name, np.stack(rows).reshape(*shape, *own).squeeze())


def flattened(name: str, value: Any) -> Iterator[Variable]:
    """Fields of a struct are named s/field. Cells and struct arrays of like arrays are stacked."""
    value = _unboxed(value)
    if fields := _fields(value):
        for field, each in fields.items():
            yield from flattened(f"{name}/{field}", each)
    elif isinstance(value, np.ndarray) and value.dtype == object:
        items = list(map(_unboxed, value.flat))
        structs = list(map(_fields, items))
        for field in dict.fromkeys(key for each in structs for key in each):
            column = np.fromiter((each.get(field, NOTHING) for each in structs), object, len(items))
            yield from flattened(f"{name}/{field}", column.reshape(value.shape))
        yield from _stacked(name, items, value.shape)
    elif isinstance(value, np.ndarray) and not value.dtype.names:
        yield Variable.of(name, value)


def _single_files(path: Path) -> Iterator[io.BytesIO]:
    """Each variable as a file of its own. SciPy can take a cut between two for the end."""
    with path.open("rb") as file:
        header, size = file.read(HEADER_BYTES), path.stat().st_size
        order = "<" if header.endswith(b"IM") else ">"
        while tag := file.read(8):
            length = struct.unpack(f"{order}4xI", tag)[0] if len(tag) == 8 else size
            if file.tell() + length > size:
                break
            yield io.BytesIO(header + tag + file.read(length))
        if tag or len(header) < HEADER_BYTES:
            raise InputError("this MATLAB file is truncated: its last variable is incomplete")


def open_v5(path: Path, stack: ExitStack) -> Contents:
    from scipy.io import loadmat, whosmat

    contents, objects = Contents("MATLAB v5"), 0
    for file in _single_files(path):
        try:
            ((name, shape, _),) = whosmat(file)
        except TypeError:  # an object has no shape; if the variable is damaged, loading tells
            objects += bool(loadmat(file))
            continue
        if not name.startswith("__"):
            require_room(name, shape, 16)
            # mat_dtype=True would drop imaginary parts
            contents.variables |= {each.name: each for each in flattened(name, loadmat(file)[name])}
    if objects:
        contents.notes.append(
            f"{objects} MATLAB objects, such as strings, tables or dates, are not read"
        )
    return contents
