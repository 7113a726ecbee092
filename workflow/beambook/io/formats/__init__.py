"""Recognise a file by its content, and open it with the reader of its format."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from beambook.errors import InputError
from beambook.io.contents import Contents, Index, Variable
from beambook.io.formats import captures, hdf5, matlab, netcdf, numpy_files, octave, table, tfrecord

Reader = Callable[[Path, ExitStack], Contents]

#: Name, a test of the first bytes, and the reader. The first that fits is used.
FORMATS: list[tuple[str, Callable[[bytes], bool], Reader]] = [
    ("NumPy", lambda head: head.startswith(b"\x93NUMPY"), numpy_files.open_npy),
    (
        "NumPy archive",
        lambda head: head.startswith((b"PK\x03\x04", b"PK\x05\x06")),
        numpy_files.open_npz,
    ),
    ("MATLAB v7.3", lambda head: head.startswith(b"MATLAB 7.3 MAT"), hdf5.open_matlab),
    ("MATLAB v5", lambda head: head.startswith(b"MATLAB 5.0 MAT"), matlab.open_v5),
    ("NetCDF 3", lambda head: head[:3] == b"CDF" and head[3:4] in b"\1\2\5", netcdf.open_classic),
    ("HDF5", hdf5.is_hdf5, hdf5.open_hdf5),
    ("TFRecord", tfrecord.is_tfrecord, tfrecord.open_tfrecord),
    ("Octave", octave.is_octave, octave.open_octave),
    ("Intel 5300", captures.is_intel, captures.open_intel),
    ("Atheros", captures.is_atheros, captures.open_atheros),
    ("Nexmon", lambda head: head.startswith(captures.PCAP), captures.open_nexmon),
    ("ESP32", captures.is_esp32, captures.open_esp32),
]
REFUSED = {
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "is compressed; unpack it first",
    (
        b"\x80\x02",
        b"\x80\x03",
        b"\x80\x04",
        b"\x80\x05",
    ): "is a pickle, which is never loaded; save the array with numpy.save",
    (b"Octave-1-",): "is in Octave's binary format; save it with -v7 or as text",
    (
        b"\n\r\r\n",
        b"\xa1\xb2\xc3\xd4",
    ): "is a packet capture; for Nexmon, convert it with editcap -F pcap",
    (b"\xd0\xcf\x11\xe0",): "is an Office file; save the table as CSV",
    (b"version https://git-lfs",): "is a Git LFS pointer; fetch the data with git lfs pull",
}


@contextmanager
def _damage(kind: str) -> Iterator[None]:
    """A broken file can raise anything in a library that parses it."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        raise InputError(f"this {kind} file is truncated or damaged ({cause})") from error


def _guarded(variable: Variable, kind: str) -> Variable:
    def read(index: Index) -> np.ndarray:
        with _damage(kind):
            return np.asarray(variable.read(index))

    return replace(variable, read=read)


def _recognise(path: Path) -> tuple[str, Reader] | None:
    if path.is_dir():
        return "NumPy", numpy_files.open_folder
    try:
        with path.open("rb") as file:
            head = file.read(4096)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from error
    if not head:
        raise InputError("the file is empty")
    for kind, fits, reader in FORMATS:
        if fits(head):
            return kind, reader
    for marks, reason in REFUSED.items():
        if head.startswith(marks):
            raise InputError(f"the file {reason}")
    return None


@contextmanager
def opened(
    path: Path, *, columns: str | None, decimal: str | None, named: Sequence[str | None]
) -> Iterator[Contents]:
    """The contents of a file or folder. The options concern text tables only."""
    with ExitStack() as stack:
        kind, reader = _recognise(path) or (
            "text",
            lambda *_: table.open_table(path, columns, decimal, named),
        )
        with _damage(kind):
            contents = reader(path, stack)
        contents.variables = {name: _guarded(v, kind) for name, v in contents.variables.items()}
        yield contents
