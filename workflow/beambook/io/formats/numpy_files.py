"""NumPy's .npy and .npz, and a folder of numbered .npy files. Nothing is unpickled."""

import functools
import math
import re
import zipfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from beambook.errors import InputError
from beambook.io.contents import Contents, Index, Variable, listed, require_room
from beambook.record.timeline import GAP_FACTOR

NUMBERED = re.compile(r"(.*?)(\d+)\.npy", re.IGNORECASE)
LEUVEN = "channel_measurement_"


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    return shape, dtype


def _mapped(path: Path, name: str) -> Variable:
    with path.open("rb") as file:
        shape, dtype = _header(file)
        missing = file.tell() + math.prod(shape) * dtype.itemsize - path.stat().st_size
    if dtype.hasobject:
        raise InputError(
            f"{path.name} holds pickled objects, which are never loaded; save a plain array"
        )
    if missing > 0:
        raise InputError(
            f"{path.name} is truncated: {missing} bytes of its {shape} array are missing"
        )
    # Mapped anew for each block, so that the pages of a large file do not pile up.
    return Variable(name, shape, dtype, lambda index: np.array(np.load(path, mmap_mode="r")[index]))


def open_npy(path: Path, stack: ExitStack) -> Contents:
    return Contents("NumPy", {"array": _mapped(path, "array")})


def _member(archive: zipfile.ZipFile, member: str) -> Variable:
    with archive.open(member) as file:
        shape, dtype = _header(file)
    name = member.removesuffix(".npy")

    @functools.cache
    def whole() -> np.ndarray:
        require_room(name, shape, dtype.itemsize)
        with archive.open(member) as file:
            return npy.read_array(file, allow_pickle=False)

    return Variable(name, shape, dtype, lambda index: whole()[index])


def open_npz(path: Path, stack: ExitStack) -> Contents:
    archive, contents = stack.enter_context(zipfile.ZipFile(path)), Contents("NumPy archive")
    for member in archive.namelist():
        if member.endswith(".npy") and not member.startswith("__MACOSX"):
            contents.add(_member(archive, member))
    if not contents.variables:
        raise InputError(
            "the zip file holds no NumPy arrays; save a spreadsheet as CSV, and unpack "
            "anything else"
        )
    return contents


def _numbered(folder: Path) -> tuple[str, dict[int, Path]]:
    """The common start of the names, and the files by number."""
    series: dict[str, dict[int, Path]] = {}
    for path in folder.iterdir():
        if (match := NUMBERED.fullmatch(path.name)) and not path.name.startswith("."):
            files = series.setdefault(match[1], {})
            if files.setdefault(int(match[2]), path) != path:
                raise InputError(
                    f"{path.name} and {files[int(match[2])].name} have the same number"
                )
    if len(series) > 1:
        raise InputError(
            f"the folder mixes the series {', '.join(f'{s}N.npy' for s in sorted(series)[:6])}; "
            "give each a folder"
        )
    stem, files = series.popitem() if series else ("", {})
    return stem, dict(sorted(files.items()))


def _stacked(paths: list[Path], dims: tuple[str, ...]) -> Variable:
    first = _mapped(paths[0], "")
    dtype = np.result_type(first.dtype, float) if first.dtype.kind in "iu" else first.dtype

    def one(path: Path, index: Index) -> np.ndarray:
        try:
            values = np.load(path, mmap_mode="r")
        except (ValueError, EOFError) as error:
            raise InputError(f"{path.name} is truncated, or not a plain NumPy array") from error
        if values.shape != first.shape or values.dtype.kind != first.dtype.kind:
            raise InputError(
                f"{path.name} is {values.dtype} {values.shape}, unlike {paths[0].name}: "
                f"{first.dtype} {first.shape}"
            )
        return np.array(values[index])

    def read(index: Index) -> np.ndarray:
        if isinstance(index[0], int):
            return one(paths[index[0]], index[1:])
        return np.stack([one(path, index[1:]) for path in paths[index[0]]])

    names = ("snapshot", *(dims if len(dims) == len(first.shape) else first.names))
    return Variable("files", (len(paths), *first.shape), dtype, read, names)


def open_folder(path: Path, stack: ExitStack) -> Contents:
    """One snapshot per numbered file. Other arrays in the folder can be times or positions."""
    folder = path / "samples" if (path / "samples").is_dir() else path
    stem, files = _numbered(folder)
    if not files:
        raise InputError("the folder holds no numbered .npy files; name a file instead")
    contents, numbers = Contents("folder of NumPy files", channel="files"), np.array(list(files))
    contents.add(
        _stacked(list(files.values()), ("antenna", "subcarrier") if stem == LEUVEN else ())
    )
    steps = np.diff(numbers)
    if len(steps) and (skips := steps > np.median(steps)).any():
        contents.notes.append(f"files are missing after numbers {listed(numbers[:-1][skips])}")
        breaks = np.concatenate([[0], (steps > GAP_FACTOR * np.median(steps)).cumsum()])
        contents.add(Variable.of("segment", breaks))
    beside = [*folder.resolve().parent.glob("*_positions.npy")] if folder.name == "samples" else []
    for other in [*beside, *folder.glob("[!.]*.npy")]:
        if not NUMBERED.fullmatch(other.name):
            try:
                variable = _mapped(other, other.stem)
            except (InputError, ValueError):
                contents.notes.append(f"{other.name} is not a plain array, and is ignored")
                continue
            if stem == LEUVEN and other.stem.endswith("_positions"):
                variable = replace(variable, units="mm")
                if other.stem == "user_positions" and variable.shape[0] > numbers[-1]:
                    variable = Variable.of(other.stem, variable.whole()[numbers], units="mm")
            contents.add(variable)
    return contents
