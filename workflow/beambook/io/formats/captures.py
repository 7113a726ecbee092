"""Raw Wi-Fi captures, each decoded as its tool's own reader defines it.

They are not left to csiread, which crashes on long Intel payloads, overflows on Nexmon's floats,
and mixes the antennas and streams of an Atheros packet.
"""

import re
import struct
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from beambook.errors import InputError
from beambook.io.contents import Contents, Variable, require_room
from beambook.record.convention import PLAIN

ONE_ANTENNA = (
    "capture has only one antenna, so there is no beam to design; record several receive chains "
    "that share one oscillator"
)
INTEL_CSI = 0xBB
INTEL_OTHERS = b"\x1c\xc0\xc1\xc3\xc5\xd0\xd1"  # the other kinds of record that the driver can log
#: The time, the chains, the streams, the chains' antennas, the bytes of CSI and the rate.
INTEL_HEAD = struct.Struct("<xI4xBB5xBHH")
INTEL_40_MHZ = 1 << 11  # of the rate
ATHEROS_HEAD = "QHH4xBBB4xH"  # time, bytes of CSI, carrier, tones, chains, streams, payload bytes


def records(path: Path, prefix: str, doubts: list[str], start: int = 0) -> Iterator[bytes]:
    """Each record of a file in which `prefix`, a struct format, gives the length of the next."""
    form, size = struct.Struct(prefix), path.stat().st_size
    require_room("the capture", (size,), 16)
    with path.open("rb") as file:
        file.seek(start)
        while (at := file.tell()) < size:
            head = file.read(form.size)
            if len(head) < form.size or form.unpack(head)[0] > size - file.tell():
                doubts.append(f"the last {size - at} bytes are no whole packet, and are left out")
                return
            yield file.read(form.unpack(head)[0])


def usual_band(bands: Sequence[object], doubts: list[str]) -> np.ndarray:
    """Which packets have the most common carrier and number of tones."""
    ((usual, count),) = Counter(bands).most_common(1)
    if count < len(bands):
        doubts.append(f"left out {len(bands) - count} packets of another carrier or bandwidth")
    return np.array([each == usual for each in bands])


def captured(kind: str, csi: np.ndarray, time: Variable, doubts: list[str]) -> Contents:
    """`csi` is (packets, subcarriers, receive antennas, transmit streams), NaN where not heard."""
    heard = np.isfinite(csi[:, 0])
    chains, streams = heard.any(axis=2), heard.any(axis=1)
    if chains.any(axis=0).sum() == 1:
        raise InputError(f"this {kind} {ONE_ANTENNA}")
    for what, present in (("receive chains", chains), ("transmit streams", streams)):
        if len(counts := np.setdiff1d(present.sum(axis=1), 0)) > 1:
            doubts.append(f"the packets have from {counts[0]} to {counts[-1]} {what}")
    csi = csi[..., : chains.nonzero()[1].max() + 1, : streams.nonzero()[1].max() + 1]
    contents = Contents(f"{kind} capture", {time.name: time}, "csi", doubts=doubts, received=PLAIN)
    contents.add(Variable.of("csi", csi, ("snapshot", "subcarrier", "antenna", "tx")))
    contents.usual = {"tx": 0, "subcarrier": "average"}
    return contents


def _signed(data: bytes, starts: np.ndarray, width: int) -> np.ndarray:
    """The two's complement numbers of `width` bits, lowest bit first, that begin at these bits."""
    raw = np.frombuffer(data + b"\0", np.uint8).astype(np.int32)
    values = (raw[starts // 8] | raw[starts // 8 + 1] << 8) >> starts % 8
    return (values + 2 ** (width - 1)) % 2**width - 2 ** (width - 1)


def _intel_antennas(record: bytes) -> list[int] | None:
    """The antenna of each chain, if the header of a CSI record is sound."""
    if len(record) < INTEL_HEAD.size or record[0] != INTEL_CSI:
        return None
    _, chains, streams, order, size, _ = INTEL_HEAD.unpack_from(record)
    antennas = [order >> 2 * chain & 3 for chain in range(chains)]
    distinct = 0 < chains == len(set(antennas) - {3})
    fits = 0 < streams <= 3 and size == (30 * (16 * chains * streams + 3) + 7) // 8
    return antennas if distinct and fits else None


def _is_other_kind(record: bytes) -> bool:
    return len(record) > 0 and record[0] in INTEL_OTHERS


def is_intel(head: bytes) -> bool:
    at = 0
    while _is_other_kind(head[at + 2 : at + 3]):
        at += 2 + int.from_bytes(head[at : at + 2])
    return _intel_antennas(head[at + 2 :]) is not None


def open_intel(path: Path, stack: ExitStack) -> Contents:
    """Each of 30 tones has 3 spare bits, then 8-bit re and im for each chain and stream."""
    doubts: list[str] = []
    packets = [r for r in records(path, ">H", doubts) if not _is_other_kind(r)]
    csi = np.full((len(packets), 30, 3, 3), np.nan, complex)
    stamps = []
    bandwidths = []
    for at, record in enumerate(packets):
        if (antennas := _intel_antennas(record)) is None:
            raise InputError(f"this Intel 5300 capture is damaged after {at} packets")
        stamp, chains, streams, _, size, rate = INTEL_HEAD.unpack_from(record)
        if len(record) != INTEL_HEAD.size + size:
            raise InputError(
                f"packet {at} of this Intel 5300 capture has a length of {len(record)} bytes, not "
                f"{INTEL_HEAD.size + size}; for a modified logger, export with its own reader"
            )
        starts = 3 + 8 * np.arange(2 * chains * streams)
        parts = _signed(record[-size:], starts + (starts[-1] + 8) * np.arange(30)[:, None], 8)
        csi[at][:, antennas, :streams] = parts.reshape(30, chains, streams, 2) @ [1, 1j]
        stamps.append(stamp)
        bandwidths.append(rate & INTEL_40_MHZ)
    if not packets:
        raise InputError("this Intel 5300 capture is truncated in its first packet")
    csi[~usual_band(bandwidths, doubts)] = np.nan
    return captured("Intel 5300", csi, Variable.of("time", np.array(stamps), units="us"), doubts)


def _atheros_head(record: bytes, length: int, order: str) -> tuple[int, ...] | None:
    """The fields of a sound record. One without a channel has no bytes of CSI."""
    if len(record) < 25:
        return None
    head = struct.unpack_from(order + ATHEROS_HEAD, record)
    _, size, _, tones, chains, streams, payload = head
    fits = tones in (56, 114) and 0 < chains <= 3 and 0 < streams <= 3
    fits = fits and 0 <= size - tones * chains * streams * 20 // 8 < 4
    return head if length == 25 + size + payload and (fits or not size) else None


def _atheros_start(head: bytes) -> tuple[int, str] | None:
    """Where the records begin, and their byte order, which a first byte may give."""
    marked = {b"\0": [(1, "<")], b"\xff": [(1, ">")]}.get(head[:1], [])
    for start, order in [(0, "<"), (0, ">"), *marked] if len(head) > 28 else []:
        (length,) = struct.unpack_from(f"{order}H", head, start)
        if _atheros_head(head[start + 2 :], length, order):
            return start, order
    return None


def is_atheros(head: bytes) -> bool:
    return _atheros_start(head) is not None


def open_atheros(path: Path, stack: ExitStack) -> Contents:
    """Each tone has 10-bit im and re for each stream and, within that, for each chain."""
    with path.open("rb") as file:
        start, order = _atheros_start(file.read(64)) or (0, "<")
    doubts, packets = list[str](), []
    for at, record in enumerate(records(path, f"{order}H", doubts, start)):
        if (head := _atheros_head(record, len(record), order)) is None:
            raise InputError(f"this Atheros capture is damaged after {at} packets")
        packets.append((head, record[25 : 25 + head[1]]))
    filled = np.flatnonzero([len(data) for _, data in packets])
    if len(filled) == 0:
        raise InputError("this Atheros capture is truncated, or none of its packets has a channel")
    filled = filled[usual_band([(packets[at][0][2], packets[at][0][3]) for at in filled], doubts)]
    csi = np.full((len(packets), packets[filled[0]][0][3], 3, 3), np.nan, complex)
    for at in filled:
        (*_, tones, chains, streams, _), data = packets[at]
        parts = _signed(data, 10 * np.arange(2 * tones * streams * chains), 10)
        csi[at, :, :chains, :streams] = (parts.reshape(tones, streams, chains, 2) @ [1j, 1]).mT
    stamps = np.array([head[0] for head, _ in packets], float)
    return captured("Atheros", csi, Variable.of("time", stamps, units="us"), doubts)


def is_esp32(head: bytes) -> bool:
    return bool(re.search(rb'(?m)^"?CSI_DATA"?[,;].*\[ ?-?\d+[ ,]', head))


def open_esp32(path: Path, stack: ExitStack) -> Contents:
    raise InputError(f"an ESP32 {ONE_ANTENNA}")


FORMATS = [
    ("Intel 5300", is_intel, open_intel),
    ("Atheros", is_atheros, open_atheros),
    ("ESP32", is_esp32, open_esp32),
]
