"""Raw Wi-Fi captures. csiread decodes them, once their framing is known to be sound."""

import re
import struct
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from beambook.errors import InputError
from beambook.io.contents import Contents, Variable, group_numbers
from beambook.io.sign import PLAIN

ONE_ANTENNA = (
    "capture has only one antenna, so there is no beam to design; record several receive chains "
    "that share one oscillator"
)
PCAP = (b"\xd4\xc3\xb2\xa1", b"\x4d\x3c\xb2\xa1")
NEXMON_CHIPS = {0x01: "4339", 0x65: "43455c0", 0xA6DC: "43455c0", 0x03: "4358", 0xDEAD: "4358"}
NEXMON_CHIPS |= {0x6A: "4366c0", 0xE834: "4366c0"}


def _csiread(kind: str) -> Any:
    try:
        import csiread
    except ImportError:
        raise InputError(
            f"to read this {kind} capture, install csiread: pip install csiread"
        ) from None
    return csiread


def _heads(path: Path, form: str, notes: list[str], at: int = 0) -> Iterator[tuple[int, bytes]]:
    """The length and the first bytes of each record, whose prefix `form` gives that length."""
    prefix, size = struct.Struct(form), path.stat().st_size
    with path.open("rb") as file:
        while at + prefix.size <= size:
            file.seek(at)
            head = file.read(prefix.size + 64)
            length = prefix.unpack_from(head)[0]
            if (at := at + prefix.size + length) <= size:
                yield length, head[prefix.size :][:length]
    if at != size:
        notes.append("the last packet is cut short, and is left out")


def _contents(kind: str, csi: np.ndarray, time: Variable, notes: list[str]) -> Contents:
    """`csi` is (packets, subcarriers, receive antennas, transmit streams)."""
    heard: Any = csi.any(axis=(0, 1))
    if heard.any(axis=1).sum() == 1:
        raise InputError(f"this {kind} {ONE_ANTENNA}")
    receive, transmit = (each.max(initial=0) + 1 for each in heard.nonzero())
    csi = csi[..., :receive, :transmit]
    contents = Contents(f"{kind} capture", {time.name: time}, "csi", notes=notes, received=PLAIN)
    contents.add(Variable.of("csi", csi, ("snapshot", "subcarrier", "antenna", "tx")))
    contents.usual = {"tx": 0, "subcarrier": "average"}
    return contents


def _intel_is_sound(length: int, head: bytes) -> bool:
    if length < 21 or head[0] != 0xBB:
        return length > 0 and head[0] != 0xBB
    receive, transmit, order, stated = struct.unpack_from("<9xBB5xBH", head)
    size = (30 * (16 * receive * transmit + 3) + 7) // 8
    places = {order >> 2 * chain & 3 for chain in range(receive)}
    return (
        0 < transmit <= 3 and 0 < receive <= 3 and 3 not in places and stated == size <= length - 21
    )


def is_intel(head: bytes) -> bool:
    at = 2 + int.from_bytes(head[:2]) if head[2:3] == b"\xc1" else 0  # a payload may come first
    length = int.from_bytes(head[at : at + 2])
    return len(head) > at + 23 and head[at + 2] == 0xBB and _intel_is_sound(length, head[at + 2 :])


def open_intel(path: Path, stack: ExitStack) -> Contents:
    count, records, notes = 0, 0, list[str]()
    for length, head in _heads(path, ">H", notes):
        if (length > 1024 and head[0] == 0xBB) or not _intel_is_sound(length, head):
            raise InputError(f"this Intel 5300 capture is damaged after {count} packets")
        count, records = count + (head[0] == 0xBB), records + 1
    if count == 0:
        raise InputError("this Intel 5300 capture is truncated in its first packet")
    log = _csiread("Intel 5300").Intel(str(path), 3, 3, if_report=False, bufsize=records + 1)
    log.read()
    time = Variable.of("time", log.timestamp_low[:count], ("snapshot",), "us")
    return _contents("Intel 5300", log.csi[:count], time, notes)


def _atheros_tones(length: int, head: bytes, order: str) -> int | None:
    """Of a sound record; 0 if it holds no channel."""
    if len(head) < 25:
        return None
    size, tones, receive, transmit, payload = struct.unpack_from(f"{order}8xH6xBBB4xH", head)
    fits = tones in (56, 114) and 0 < receive <= 3 and 0 < transmit <= 3
    fits = fits and 0 <= size - tones * receive * transmit * 20 // 8 < 4
    return tones * bool(size) if length == 25 + size + payload and (fits or not size) else None


def _atheros_order(head: bytes) -> str | None:
    for order in "<>":
        if (
            len(head) > 27
            and _atheros_tones(struct.unpack_from(f"{order}H", head)[0], head[2:], order)
            is not None
        ):
            return order
    return None


def is_atheros(head: bytes) -> bool:
    return _atheros_order(head) is not None


def open_atheros(path: Path, stack: ExitStack) -> Contents:
    with path.open("rb") as file:
        order, notes = str(_atheros_order(file.read(64))), list[str]()
    tones = [_atheros_tones(*record, order) for record in _heads(path, f"{order}H", notes)]
    if None in tones or len(set(tones) - {0}) != 1:
        raise InputError("this Atheros capture is truncated or damaged, or mixes bandwidths")
    log = _csiread("Atheros").Atheros(
        str(path), 3, 3, tones=max(filter(None, tones)), if_report=False, bufsize=len(tones) + 1
    )
    log.read(endian="little" if order == "<" else "big")
    time = Variable.of("time", log.timestamp[: len(tones)], ("snapshot",), "us")
    return _contents("Atheros", log.csi[: len(tones)], time, notes)


def open_nexmon(path: Path, stack: ExitStack) -> Contents:
    """Each frame holds one receive core. Those of one packet follow each other."""
    notes: list[str] = []
    frames = [
        (length, *struct.unpack_from("<H2xH", head, 54))
        for length, head in _heads(path, "<8xI4x", notes, 24)
        if head[6:12] == b"NEXMON" and len(head) >= 60
    ]
    if not frames:
        raise InputError("this pcap file holds no whole Nexmon frame; capture UDP port 5500")
    lengths, cores, chips = (set(each) for each in zip(*frames, strict=True))
    if len({(each | each >> 8) & 7 for each in cores}) == 1:
        raise InputError(f"this Nexmon {ONE_ANTENNA}")
    width, chip = (
        {64: 20, 128: 40, 256: 80}.get((min(lengths) - 60) // 4),
        NEXMON_CHIPS.get(min(chips)),
    )
    if len(lengths) > 1 or not width or not chip:
        raise InputError(
            "this Nexmon capture mixes bandwidths, or is of an unknown chip; export it with csiread"
        )
    log = _csiread("Nexmon").NexmonPull46(str(path), chip, width, if_report=False)
    log.read()
    count = len(frames)
    sender = np.array([bytes(each).hex(":") for each in log.src_addr[:count].astype("u1")])
    packet = np.cumsum(np.append(0, (np.diff(log.seq[:count]) != 0) | (sender[1:] != sender[:-1])))
    first, core, stream = group_numbers([packet])[1], log.core[:count], log.spatial[:count]
    csi = np.full((len(first), log.csi.shape[1], core.max() + 1, stream.max() + 1), np.nan, complex)
    csi[packet, :, core, stream] = log.csi[:count]
    seconds = log.sec[first] + log.usec[first] * (1e-9 if log.nano else 1e-6)
    contents = _contents("Nexmon", csi, Variable.of("time", seconds, ("snapshot",), "s"), notes)
    contents.add(Variable.of("mac", sender[first], ("snapshot",)))
    contents.fft_order = True
    return contents


def is_esp32(head: bytes) -> bool:
    return bool(re.search(rb'(?m)^"?CSI_DATA"?[,;].*\[ ?-?\d+[ ,]', head))


def open_esp32(path: Path, stack: ExitStack) -> Contents:
    raise InputError(f"an ESP32 {ONE_ANTENNA}")
