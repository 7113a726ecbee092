"""Wi-Fi captures, against the bit layouts that their tools define."""

import struct

import csiread
import numpy as np
import pytest

import writers
from beambook import BeambookWarning, InputError, read_channels
from helpers import noise

pytestmark = pytest.mark.filterwarnings("error::beambook.BeambookWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "capture"


def counts(*shape):
    return np.round(25 * noise(0, *shape))


def whole(path):
    """(packets, streams, antennas, tones)."""
    return read_channels(path, subcarrier="all")["channel"].values.transpose(0, 2, 3, 1)


def test_intel_streams_and_permuted_antennas_agree_with_csiread(path):
    csi, order = counts(20, 2, 3, 30), [1, 2, 0]
    path.write_bytes(
        b"".join(writers.intel_record(t, h[:, order], order) for t, h in enumerate(csi))
    )
    assert np.array_equal(whole(path), csi)
    other = csiread.Intel(str(path), 3, 2, if_report=False)
    other.read()
    assert np.array_equal(other.csi.transpose(0, 3, 2, 1), csi)


@pytest.mark.parametrize("size", [30, 2200, 7000])
def test_intel_payloads_of_any_length_are_passed_over(size, path):
    csi, payload = counts(20, 2, 3, 30), struct.pack(">H", size + 1) + b"\xc1" + bytes(size)
    path.write_bytes(b"".join(payload + writers.intel_record(t, h) for t, h in enumerate(csi)))
    assert np.array_equal(whole(path), csi)


def test_intel_packets_that_change(path):
    csi = counts(20, 2, 3, 30)
    writers.intel(path, [h[:, :2] if t == 5 else h[:1] if t == 7 else h for t, h in enumerate(csi)])
    with pytest.warns(BeambookWarning) as caught:
        found = read_channels(path, subcarrier=4)["channel"]
    assert np.array_equal(found, np.delete(csi[:, 0, :, 4], 5, axis=0))
    said = " ".join(str(each.message) for each in caught)
    assert "2 to 3 receive chains" in said and "1 to 2 transmit streams" in said
    path.write_bytes(writers.intel_record(0, csi[0], extra=bytes(8)))
    with pytest.raises(InputError, match=r"length of 401 bytes, not 393"):
        read_channels(path)


@pytest.mark.parametrize(("order", "mark"), [("<", b""), (">", b""), ("<", b"\0"), (">", b"\xff")])
def test_atheros_in_either_byte_order(order, mark, path):
    writers.atheros(path, csi := 4 * counts(20, 2, 3, 56), order, mark)
    assert np.array_equal(whole(path), csi)


def test_a_cut_capture_says_what_it_lost(path):
    writers.atheros(path, csi := counts(20, 2, 3, 56))
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.warns(BeambookWarning, match="last 767 bytes"):
        assert np.array_equal(whole(path), csi[:-1])


@pytest.mark.parametrize(("chip", "bits", "exponent_bits"), [(0x6A, 12, 6), (0x03, 9, 5)])
def test_nexmon_floats_keep_the_ratio_between_cores(chip, bits, exponent_bits, path):
    rng = np.random.default_rng(0)
    parts = rng.integers(1 - 2 ** (bits - 1), 2 ** (bits - 1), (20, 4, 64, 2))
    exponents = np.array([-12, -1, 0, 9])[:, None]

    def word(real, imag, exponent):
        fields = [f"{int(x < 0)}{abs(x):0{bits - 1}b}" for x in (real, imag)]
        return int("".join(fields) + f"{exponent % 2**exponent_bits:0{exponent_bits}b}", 2)

    words = np.vectorize(word)(parts[..., 0], parts[..., 1], exponents).astype("<u4")
    frames = (
        writers.nexmon_frame(t, t, core << 8, words[t, core].tobytes(), chip)
        for t, core in np.ndindex(20, 4)
    )
    path.write_bytes(writers.PCAP_HEAD + b"".join(frames))
    expected = (parts @ [1, 1j] * 2.0**exponents)[..., 9]
    assert np.array_equal(read_channels(path, subcarrier=9)["channel"], expected)


@pytest.mark.parametrize("step", [0, 1])
def test_nexmon_packets_survive_a_stuck_sequence_number_and_lost_frames(step, path):
    writers.nexmon(path, csi := counts(20, 3, 64), step, lost=[(4, 0), (9, 2)])
    with pytest.warns(BeambookWarning):
        found = read_channels(path, subcarrier=9)["channel"]
    assert np.array_equal(found, np.delete(csi[..., 9], [4, 9], axis=0))


def test_nexmon_frames_of_another_width_are_named(path):
    writers.nexmon(path, csi := counts(20, 3, 64))
    path.write_bytes(path.read_bytes() + writers.nexmon_frame(20, 20, 0, bytes(512)))
    with pytest.warns(BeambookWarning, match="1 packets of another carrier or bandwidth"):
        assert np.array_equal(read_channels(path, subcarrier=9)["channel"], csi[..., 9])


def test_an_intel_log_holds_other_records_and_other_bandwidths(tmp_path):
    bands = np.round(20 * noise(0, 21, 3, 30))
    kinds = [0x1C, 0xC0, 0xC1, 0xC3, 0xC5, 0xD0, 0xD1] * 3
    records = [
        bytes([0, 4, kind, 0, 0, 0]) + writers.intel_record(at, band, rate=0x800 * (at % 5 == 4))
        for at, (kind, band) in enumerate(zip(kinds, bands, strict=True))
    ]
    (tmp_path / "log.dat").write_bytes(b"".join(records))
    with pytest.warns(BeambookWarning) as caught:
        record = read_channels(tmp_path / "log.dat", subcarrier=2)
    assert any("4 packets of another carrier or bandwidth" in str(each.message) for each in caught)
    assert np.array_equal(record["channel"], bands[np.arange(21) % 5 != 4, :, 2])
