"""`read_channels`: any supported file as a clean, chronological record."""

import math
import os
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np
import xarray as xr

from beambook import checks
from beambook.errors import BeambookWarning, InputError, PowersError
from beambook.io import cleaning, names, store
from beambook.io.band import Band
from beambook.io.choice import choose_variable
from beambook.io.contents import TEXT_TABLE, Contents, option
from beambook.io.extract import antenna_count, extract
from beambook.io.formats import opened, table
from beambook.io.layout import find_layout
from beambook.io.metadata import Metadata
from beambook.io.sense import doubts_of
from beambook.options import checked, documented
from beambook.options.groups import ReadChannelsOptions
from beambook.record import suitability
from beambook.record.axes import dims_of
from beambook.record.convention import HERMITIAN, PLAIN
from beambook.record.timeline import TRUTH

SIMULATED = {*TRUTH, "array_shape"}  # what our own records hold, and replay uses


def selected_variable(contents: Contents, key: str) -> str | None:
    """The variable that `select` means: by its name, or else by its words in any case or group."""
    alike = [name for name in contents.variables if names.words(name) == names.words(key)]
    if key in contents.variables:
        return key
    return alike[0] if len(alike) == 1 and not key.isdecimal() else None


def selected_rows(metadata: Metadata, count: int, select: Mapping[str, int | str]) -> np.ndarray:
    chosen = np.ones(count, bool)
    for name, value in select.items():
        labels = metadata.labels(name)
        any_of = np.isin(np.char.lower(labels), str(value).lower().split(","))
        chosen &= (labels == str(value)) | (any_of & (names.is_device(name) or "," in str(value)))
        metadata.used.discard(name)  # it may still tell several devices apart
        if not chosen.any():
            known = ", ".join(list(dict.fromkeys(labels))[:12])
            raise InputError(f"select: no row has {name} = {value}; the values are {known}")
    return np.flatnonzero(chosen)


@documented
def read_channels(
    path: str | os.PathLike[str], *, devices: bool = False, **options: Unpack[ReadChannelsOptions]
) -> xr.Dataset:
    """Read a recording, whatever its format. docs/data.md lists the formats.

    Measured formats keep their values, and say h^T f in the attribute `received`; pass
    `conjugate=True` before you design for their hardware.

    Args:
        path: of a file, or of a folder of .npy files.
        devices: keep all devices of a file that has a column or an axis of them. The record then
            holds each one's rows in turn, labelled by `device`.

    Returns:
        `channel` (snapshot, ..., antenna) and `segment`, which changes at each break; `time` in
        seconds and `position` in metres if the file has them. The coordinates `row` and `antenna`
        count as the file does. The attributes say what was understood and what was left out.

    Raises:
        InputError: the file is damaged, or can be read in several ways. The message then names
            the option that settles it.

    Example:
        >>> np.save("walk.npy", beambook.simulate("small_array")["channel"].values)
        >>> beambook.read_channels("walk.npy")["channel"].shape
        (1200, 32)
    """
    source, given = Path(path).expanduser(), checked(ReadChannelsOptions, options, "the reader")
    variable, axes, select, pairs = (given[n] for n in ("variable", "axes", "select", "pairs"))
    time, position, subcarrier = given["time"], given["position"], given["subcarrier"]
    conjugate, calibration = given["conjugate"], given["calibration"]
    if not isinstance(select, Mapping | None):
        raise InputError(f"select must map axis names to values, not {select!r}")
    wanted = {str(key): value for key, value in (select or {}).items()}
    words = axes.split(",") if isinstance(axes, str) else map(str, axes or ())
    roles = {k.strip(): v.strip() for k, _, v in (each.partition("=") for each in words) if v}
    reserved = [part for name in (time, position) if name for part in name.split(",")]
    try:
        told = table.Options(variable, given["decimal"], reserved, [*wanted], roles)
        with opened(source, partial(table.open_table, options=told)) as contents:
            if "beam" in getattr(contents.variables.get("power"), "dims", ()) and not variable:
                raise PowersError("it holds beam powers; read it with read_powers")
            if roles and contents.format != TEXT_TABLE:
                raise InputError("axes takes COLUMN=ROLE for text tables only; list the roles")
            found = choose_variable(contents, None if contents.format == TEXT_TABLE else variable)
            ours = contents.received == HERMITIAN and found.name == "channel"
            notes, losses = contents.notes, contents.doubts
            columns = {
                key: selected_variable(contents, key) for key in wanted if key not in found.dims
            }
            by_row = {name: wanted.pop(key) for key, name in columns.items() if name}
            subcarrier = (
                contents.usual.pop("subcarrier", None) if subcarrier is None else subcarrier
            )
            whole = subcarrier == "all"
            for key, usual in contents.usual.items():
                if (
                    key in found.dims
                    and not (whole or key in ("subcarrier", *wanted))
                    and found.shape[found.dims.index(key)] > 1
                ):
                    wanted[key] = usual
                    notes.append(f"{key} {usual} is taken; choose another with {option('select')}")
            layout = find_layout(contents, found, None if roles else axes, wanted, whole, devices)
            antennas, count = antenna_count(layout, pairs), math.prod(layout.shape("subcarrier"))
            offsets = None if calibration is None else Path(calibration).expanduser()
            band = Band.of(subcarrier, count, antennas, contents.fft_order, offsets)
            channels, doubts = extract(layout, band, pairs, given["progress"])

            used = {*found.name.split("+"), *found.dims, *(SIMULATED if ours else ())}
            metadata = Metadata(contents, layout, used)
            stamps, places = metadata.time(time), metadata.position(position)
            rows = selected_rows(metadata, len(channels), by_row)
            if found.remark and layout.axes("run"):  # the shorter runs were filled up
                rows = rows[np.isfinite(channels[rows]).any(axis=(1, 2, 3))]
            elif found.remark:
                losses.append(found.remark)
            kept, masks, lost = cleaning.usable(channels, stamps, rows, band.order[: band.kept])
            for axis, mask in enumerate(masks, 1):
                channels = channels if mask.all() else channels.compress(mask, axis)
            channels, runs = checks.in_layout(channels, channels.shape[1:]), metadata.runs()
            groups = metadata.devices(kept, channels[kept[: suitability.PAIRS]], devices)
            array, group = metadata.antenna_position(antennas), metadata.access_point(antennas)
            metadata.account(kept)
            kept, segment, owners = cleaning.by_device(
                kept, groups, runs, stamps, given["max_gap_s"], contents
            )
        if not np.array_equal(kept, np.arange(len(channels))):
            channels = channels[kept]
        losses = list(dict.fromkeys([*losses, *lost, *doubts, *doubts_of(channels, layout)]))
    except InputError as error:
        raise type(error)(f"{source}: {error}") from error

    tones, _, alive = masks
    received, because = (PLAIN if layout.is_sionna else contents.received), "by the format"
    if conjugate is not None or received is None:
        received = PLAIN if conjugate else HERMITIAN
        because = "assumed" if conjugate is None else "as told"
    conjugate = layout.is_sionna if conjugate is None else conjugate
    if conjugate:
        np.conjugate(channels, out=channels)
    for message in losses:
        warnings.warn(f"{source}: {message}", BeambookWarning, stacklevel=2)

    record = xr.Dataset(
        {"channel": (dims_of(channels), channels), "segment": ("snapshot", segment)},
        coords={"row": ("snapshot", kept), "antenna": np.flatnonzero(alive)},
        attrs={
            "source": source.name,
            "format": contents.format,
            "variable": found.name,
            "axes": str(layout),
            "conjugate": int(bool(conjugate)),
            "received": received,
            "received_because": because,
            "dropped_rows": np.setdiff1d(rows, kept),
            "dropped_antennas": np.flatnonzero(~alive),
            "notes": "\n".join(dict.fromkeys(notes + losses)),
        },
    )
    if "subcarrier" in record.dims:
        record = record.assign_coords(subcarrier=band.order[tones]).assign_attrs(subcarriers=count)
    if groups:
        record["device"] = ("snapshot", owners)
    if ours and not (conjugate or calibration) and SIMULATED & contents.variables.keys():
        stored = store.read(source)
        record.attrs["calibrated"] = int(stored.attrs.get("calibrated", 0))
        if stored["channel"].shape == channels.shape:  # nothing was left out
            record.update({name: stored[name].variable for name in sorted(SIMULATED & {*stored})})
    if received == PLAIN and not conjugate:
        record["channel"].attrs["received"] = PLAIN
    if stamps is not None:
        record["time"] = ("snapshot", stamps[kept], {"units": "s"})
    if places is not None:
        record["position"] = (("snapshot", "axis"), places[kept], {"units": "m"})
        record.coords["axis"] = ["x", "y", "z"][: places.shape[1]]
        if array is not None:
            record["antenna_position"] = (
                ("antenna", "axis"),
                array[alive, : places.shape[1]],
                {"units": "m"},
            )
    if group is not None:
        record["access_point"] = ("antenna", group[alive])
    return record
