"""DICHASUS and ESPARGOS TFRecords, one record in memory at a time."""

import functools
import os
import struct
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import google_crc32c
import numpy as np

from beambook.checks import MAX_SNAPSHOTS, whole_number
from beambook.errors import InputError
from beambook.io import names
from beambook.io.contents import Contents, Index, Variable
from beambook.io.formats.protobuf import example
from beambook.record.convention import PLAIN

HEAD = struct.Struct("<QI")  # the payload's length, and the checksum of that
MAX_RECORD_BYTES = 2**28


def _checksum(data: bytes) -> int:
    crc = google_crc32c.value(data)
    return ((crc >> 15 | crc << 17) + 0xA282EAD8) & 0xFFFFFFFF


def is_tfrecord(head: bytes) -> bool:
    return len(head) >= HEAD.size and HEAD.unpack_from(head)[1] == _checksum(head[:8])


class _Records:
    def __init__(self, file: IO[bytes]) -> None:
        self.places: list[tuple[int, int]] = []
        self.file, size, at = file, file.seek(0, os.SEEK_END), 0
        while at < size:
            file.seek(at)
            head, number = file.read(HEAD.size), len(self.places)
            if len(head) == HEAD.size and not is_tfrecord(head):
                raise InputError(f"this TFRecord file is damaged at record {number}")
            length = HEAD.unpack(head)[0] if len(head) == HEAD.size else size
            if at + HEAD.size + length + 4 > size:
                raise InputError(
                    f"this TFRecord file is truncated in record {number}; its first {at} "
                    "bytes are whole"
                )
            whole_number(length, f"the size of record {number}", 0, MAX_RECORD_BYTES)
            self.places.append((at + HEAD.size, length))
            at += HEAD.size + length + 4
        whole_number(len(self.places), "the number of records", 1, MAX_SNAPSHOTS)
        self.first = self.parse(0)
        # Times and positions are kept on the way, so that the file is read only once.
        self.small = {
            name: np.full(
                (len(self.places), *value.shape),
                np.nan,
                object if value.dtype.kind == "U" else float,
            )
            for name, value in self.first.items()
            if value.size <= 3 and value.dtype.kind != "c"
        }
        self.seen = np.zeros(len(self.places), bool)

    def parse(self, number: int) -> dict[str, np.ndarray]:
        at, length = self.places[number]
        self.file.seek(at)
        payload = self.file.read(length)
        if int.from_bytes(self.file.read(4), "little") != _checksum(payload):
            raise InputError(f"this TFRecord file is damaged: record {number} has a wrong checksum")
        features = example(payload)
        csi, level = features.get("csi"), features.get("rssi")
        if csi is not None and level is not None and csi.ndim == 4 and level.shape == csi.shape[:3]:
            features["csi"] = csi * 10 ** (level[..., None] / 20)  # ESPARGOS keeps the levels apart
        return features

    def _feature(self, name: str, number: int) -> np.ndarray:
        """A record that lacks the feature gives NaN, and is reported as an empty row."""
        if name not in self.small or not self.seen[number]:
            features = self.parse(number)
            features = {
                k: v
                for k, v in features.items()
                if k in self.first and v.shape == self.first[k].shape
            }
            for key, values in self.small.items():
                values[number] = features.get(key, np.nan)
            self.seen[number] = True
            if name not in self.small:
                return (
                    features[name] if name in features else np.full(self.first[name].shape, np.nan)
                )
        return np.asarray(self.small[name][number])

    def read(self, name: str, index: Index) -> np.ndarray:
        numbers = range(len(self.places))[index[0]]
        if isinstance(numbers, int):
            return self._feature(name, numbers)[index[1:]]
        return np.array([np.array(self._feature(name, n)[index[1:]]) for n in numbers])


def open_tfrecord(path: Path, stack: ExitStack) -> Contents:
    records = _Records(stack.enter_context(path.open("rb")))
    contents, count, csi = Contents("TFRecord"), len(records.places), records.first.get("csi")
    dims: dict[str, tuple[str, ...]] = {}
    if csi is not None and csi.dtype.kind == "f" and csi.ndim == 3 and csi.shape[2] == 2:
        contents = Contents("DICHASUS TFRecord", channel="csi", fft_order=True, received=PLAIN)
        dims["csi"] = ("antenna", "subcarrier", "complex")
    elif csi is not None and csi.dtype.kind == "c" and csi.ndim == 4:
        contents = Contents("ESPARGOS TFRecord", channel="csi", received=PLAIN)
        dims["csi"] = ("antenna", "antenna", "antenna", "subcarrier")
        contents.add(Variable.of("access_point", np.indices(csi.shape[:3])[0].ravel()))
    for name, value in records.first.items():
        axes = ("snapshot", *dims.get(name, ("",) * value.ndim))
        if value.ndim == 1 and names.is_position(name):
            axes = ("snapshot", "axis")
        contents.add(
            Variable(
                name,
                (count, *value.shape),
                value.dtype,
                functools.partial(records.read, name),
                axes,
            )
        )
    return contents


FORMATS = [("TFRecord", is_tfrecord, open_tfrecord)]
