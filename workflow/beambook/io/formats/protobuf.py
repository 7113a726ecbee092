"""The parts of the protobuf wire format that TensorFlow's Example and TensorProto use."""

from collections.abc import Iterator
from typing import Any

import numpy as np

#: TensorFlow's numbers for its types.
DTYPES = {1: "<f4", 2: "<f8", 3: "<i4", 8: "<c8", 9: "<i8", 18: "<c16"}
BYTES, FLOATS, INTEGERS = 1, 2, 3


def _varint(data: memoryview, at: int) -> tuple[int, int]:
    value = shift = 0
    while data[at] & 0x80:
        value, shift, at = value | (data[at] & 0x7F) << shift, shift + 7, at + 1
    return value | data[at] << shift, at + 1


def _fields(data: memoryview) -> Iterator[tuple[int, Any]]:
    """Each field's number, and its value as a whole number or a view of its bytes."""
    at = 0
    while at < len(data):
        key, at = _varint(data, at)
        wire = key & 7
        if wire == 0:
            value, at = _varint(data, at)
            yield key >> 3, value
            continue
        length, at = _varint(data, at) if wire == 2 else ({1: 8, 5: 4}[wire], at)
        if at + length > len(data):
            raise ValueError("a field runs past the end of its record")
        yield key >> 3, data[at : at + length]
        at += length


def _tensor(data: memoryview) -> np.ndarray | None:
    """None for bytes that are no numeric tensor, such as a MAC address."""
    try:
        parts = dict(_fields(data))
        shape = [dict(_fields(dim)).get(1, 0) for number, dim in _fields(parts[2]) if number == 2]
        # Some writers put a scalar in the typed list, not in the raw field.
        raw = parts[4] if 4 in parts else parts[{1: 5, 2: 6}[parts[1]]]
        return np.frombuffer(raw, DTYPES[parts[1]]).reshape(shape)
    except (KeyError, IndexError, ValueError, TypeError):
        return None


def _label(data: memoryview) -> np.ndarray:
    """Bytes, or a tensor of one string, as text. Those that are no text are written as a MAC."""
    raw = bytes(data[:256])
    if raw.startswith(b"\x08\x07\x12"):
        raw = bytes(dict(_fields(data)).get(8, b""))[:256]
    return np.array(raw.decode() if raw.isascii() and raw.decode().isprintable() else raw.hex(":"))


def _integers(values: list[Any]) -> np.ndarray:
    found = []
    for value in values:
        at = 0
        while not isinstance(value, int) and at < len(value):
            number, at = _varint(value, at)
            found.append(number)
        found += [value] if isinstance(value, int) else []
    return np.array(found, np.uint64).view(np.int64).squeeze()


def example(payload: bytes) -> dict[str, np.ndarray]:
    """The features of one Example. Tensors are views of `payload`."""
    features = {}
    for _, entry in _fields(dict(_fields(memoryview(payload)))[1]):
        parts = dict(_fields(entry))
        for kind, listing in _fields(parts[2]):
            values, array = [value for _, value in _fields(listing)], None
            if kind == BYTES and len(values) == 1:
                array = _tensor(values[0])
                array = _label(values[0]) if array is None else array
            elif kind == FLOATS:
                array = np.frombuffer(b"".join(values), "<f4").squeeze()
            elif kind == INTEGERS:
                array = _integers(values)
            if array is not None:
                features[bytes(parts[1]).decode()] = array
    return features
