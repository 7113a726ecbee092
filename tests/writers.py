"""Write a channel matrix as other tools do. Nothing here uses beambook's readers or writers."""

import struct

import google_crc32c
import h5py
import numpy as np
import scipy.io
import xarray as xr

DIMS = ("snapshot", "antenna")


def _varint(value):
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + _varint(value >> 7)


def _field(number, payload):
    return _varint(number << 3 | 2) + _varint(len(payload)) + payload


def tensor(array):
    array = np.asarray(array)
    kind = {"float32": 1, "float64": 2, "complex64": 8}[array.dtype.name]
    shape = b"".join(_field(2, b"\x08" + _varint(length)) for length in array.shape)
    return _field(1, _field(1, bytes([8, kind]) + _field(2, shape) + _field(4, array.tobytes())))


def raw(data):
    return _field(1, _field(1, data))


def _masked(data):
    crc = google_crc32c.value(data)
    return struct.pack("<I", ((crc >> 15 | crc << 17) + 0xA282EAD8) % 2**32)


def tfrecord(path, examples):
    with open(path, "wb") as file:
        for features in examples:
            entries = (_field(1, _field(1, k.encode()) + _field(2, v)) for k, v in features.items())
            payload = _field(1, b"".join(entries))
            length = struct.pack("<Q", len(payload))
            file.write(length + _masked(length) + payload + _masked(payload))


def parts(values):
    return np.stack([values.real, values.imag], axis=-1)


def dichasus(path, bands, times):
    tfrecord(
        path,
        (
            {
                "time": _field(2, _field(1, struct.pack("<f", time))),
                "csi": tensor(parts(band).astype("f4")),
                "pos-tachy": tensor(np.full(3, float(time))),
            }
            for band, time in zip(bands, times, strict=True)
        ),
    )


def espargos(path, h):
    examples = (
        {
            "csi": tensor(row.reshape(2, 2, -1, 1).astype("c8")),
            "time": tensor(1.7e9 + at),
            "mac": _field(1, _field(1, b"0a:1b:2c:3d:4e:5f")),
        }
        for at, row in enumerate(h)
    )
    tfrecord(path, examples)


def matlab(path, **variables):
    with open(path, "wb") as file:
        scipy.io.savemat(file, variables, do_compression=True)


def matlab73(path, h):
    """MATLAB's H is (antennas, snapshots) and its t is (1, snapshots); HDF5 sees both reversed."""
    compound = np.empty(h.shape, [("real", "f8"), ("imag", "f8")])
    compound["real"], compound["imag"] = h.real, h.imag
    with h5py.File(path, "w", userblock_size=512) as file:
        file["H"], file["t"] = compound, np.arange(len(h), dtype=float)[:, None]
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def matlab73_cells(path, **cells):
    with h5py.File(path, "w", userblock_size=512) as file:

        def put(group, name, value):
            if isinstance(value, dict):
                made = group.create_group(name)
                for field, each in value.items():
                    put(made, field, each)
                return made
            if np.iscomplexobj(value):
                value = value.T.copy().view([("real", "f8"), ("imag", "f8")])
            made = group.create_dataset(name, data=value if value.size else np.zeros(2, "u8"))
            made.attrs.update({} if value.size else {"MATLAB_empty": 1})
            return made

        hidden = file.create_group("#refs#")
        for name, items in cells.items():
            references = [
                put(hidden, f"{name}{at}", each).ref for at, each in enumerate(items.flat)
            ]
            file.create_dataset(name, data=[references], dtype=h5py.ref_dtype)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def octave(path, h):
    values = "".join(f" ({v.real},{v.imag})\n" for v in h.ravel("F"))
    head = f"# name: H\n# type: complex matrix\n# ndims: 3\n {len(h)} 1 {h.shape[1]}\n"
    times = f"# name: t\n# type: double_range\n# base, limit, increment\n1 {len(h)} 1\n"
    path.write_text(f"# Created by Octave\n{head}{values}\n\n{times}\n")


def _packed(fields):
    """(value, bits) pairs as one little-endian stream of bits."""
    total = count = 0
    for value, bits in fields:
        total |= int(value) % 2**bits << count
        count += bits
    return total.to_bytes(-(-count // 8), "little")


def intel_record(at, band, antennas=(0, 1, 2), extra=b"", rate=0):
    """`band` is (chains, 30), or (streams, chains, 30); `antennas` names each chain's."""
    band = band.reshape(-1, *band.shape[-2:])
    body = _packed(
        field
        for tone in band.T
        for field in [(0, 3), *((part, 8) for part in parts(tone).round().ravel())]
    )
    order = sum(antenna << 2 * chain for chain, antenna in enumerate(antennas))
    fields = 0xBB, 5000 * at, band.shape[1], len(band), order, len(body), rate
    head = struct.pack("<BI4xBB5xBHH", *fields)
    return struct.pack(">H", len(head + extra + body)) + head + extra + body


def intel(path, bands):
    """(packets, ..., antennas, 30) in the log format of the Linux 802.11n CSI Tool."""
    path.write_bytes(b"".join(intel_record(at, band) for at, band in enumerate(bands)))


def atheros(path, bands, order="<", mark=b""):
    """(packets, ..., antennas, 56) as the ath9k driver packs it: by tone, stream, then chain."""
    with open(path, "wb") as file:
        file.write(mark)
        for at, band in enumerate(bands):
            band = band.reshape(-1, *band.shape[-2:])
            values = parts(band.transpose(2, 0, 1)).round()[..., ::-1].ravel()
            body = _packed((part, 10) for part in values)
            sizes = 56, band.shape[1], len(band)
            head = struct.pack(f"{order}QH6xBBB6x", 5000 * at, len(body), *sizes)
            file.write(struct.pack(f"{order}H", len(head + body)) + head + body)


PCAP_HEAD = b"\xd4\xc3\xb2\xa1" + struct.pack("<HH8xII", 2, 4, 2**18, 1)


def nexmon_frame(second, sequence, core, data, chip=0x65):
    frame = bytes(6) + b"NEXMON".ljust(36, b"\0")
    frame += struct.pack("<H8xHH2xH", 0x1111, sequence, core, chip) + data
    return struct.pack("<4I", second, core % 255, len(frame), len(frame)) + frame


def nexmon(path, bands, step=1, lost=()):
    """(packets, cores, 64) of a chip with 16-bit samples, one frame per core."""
    frames = (
        nexmon_frame(at, step * at, core, parts(tones).round().astype("<i2").tobytes())
        for at, band in enumerate(bands)
        for core, tones in enumerate(band)
        if (at, core) not in lost
    )
    path.write_bytes(PCAP_HEAD + b"".join(frames))


def hdf5(path, **variables):
    with h5py.File(path, "w") as file:
        for name, values in variables.items():
            file[f"measurement/{name}"] = values


def npy(path, values):
    with open(path, "wb") as file:
        np.save(file, values)


def npz(path, **variables):
    with open(path, "wb") as file:
        np.savez(file, **variables)


def folder(path, h):
    path.mkdir()
    for number, row in enumerate(h):
        np.save(path / f"shot{number}.npy", row)


def netcdf(path, kind, **variables):
    options = {"auto_complex": True} if kind == "NETCDF4" else {}
    xr.Dataset(variables).to_netcdf(path, format=kind, engine="netcdf4", **options)


def table(h, cell, header=None, delimiter=",", end="\n"):
    rows = [[text for value in row for text in cell(value)] for row in h]
    return "".join(delimiter.join(row) + end for row in ([header] if header else []) + rows)


def re_im(value):
    return [repr(float(value.real)), repr(float(value.imag))]


def re_im_names(count):
    return [f"h{antenna}_{part}" for antenna in range(count) for part in ("re", "im")]


FORMATS = {
    "npy": npy,
    "npy with a last axis of 2": lambda p, h: npy(p, parts(h)),
    "npy in Sionna's order": lambda p, h: npy(p, h.conj()[:, None, None, :, None, None]),
    "npz": lambda p, h: npz(p, H=h, carrier=2.4e9),
    "npz pair": lambda p, h: npz(p, Hr=h.real, Hi=h.imag),
    "npz transposed, with times": lambda p, h: npz(p, csi=h.T, time=np.arange(len(h))),
    "folder": folder,
    "mat": lambda p, h: matlab(p, H=h.T, pos=np.ones((3, len(h)))),
    "mat struct": lambda p, h: matlab(p, data={"csi": h, "t": np.arange(len(h))}),
    "mat 7.3": matlab73,
    "hdf5": lambda p, h: hdf5(p, csi=h),
    "hdf5 pair": lambda p, h: hdf5(p, real=h.real, imag=h.imag),
    "netcdf 3": lambda p, h: netcdf(
        p, "NETCDF3_CLASSIC", h_re=(DIMS[::-1], h.T.real), h_im=(DIMS[::-1], h.T.imag)
    ),
    "netcdf 4 compound": lambda p, h: netcdf(p, "NETCDF4", h=(DIMS, h)),
    "netcdf 4 axis": lambda p, h: netcdf(p, "NETCDF4", h=((*DIMS, "complex"), parts(h))),
    "csv python": lambda p, h: p.write_text(table(h, lambda v: [str(complex(v))])),
    "csv matlab": lambda p, h: p.write_text(table(h, lambda v: [f"{v.real:.17g} {v.imag:+.17g}i"])),
    "tsv re im": lambda p, h: p.write_text(table(h, re_im, re_im_names(h.shape[1]), "\t")),
    "numpy savetxt": lambda p, h: np.savetxt(p, h),
    "dichasus": lambda p, h: dichasus(p, h[::-1, :, None], range(len(h), 0, -1)),
    "espargos": espargos,
}
