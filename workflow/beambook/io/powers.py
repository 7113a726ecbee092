"""`read_powers`: a log of beam powers as a chronological record."""

import os
import re
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import xarray as xr

from beambook.errors import BeambookWarning, InputError
from beambook.io import cleaning, names, store
from beambook.io.band import Band
from beambook.io.choice import choose_variable
from beambook.io.contents import TEXT_TABLE, Contents, group_numbers, listed, option
from beambook.io.extract import extract
from beambook.io.formats import opened, table
from beambook.io.formats.power_table import open_power_table
from beambook.io.layout import find_layout
from beambook.io.metadata import Metadata
from beambook.io.read import selected_rows, selected_variable
from beambook.options import check, checked, documented
from beambook.options.groups import PowerFileOptions
from beambook.record.sweeps import amplitudes, as_powers, is_heard
from beambook.record.timeline import TRUTH

UNITS = {"dbm": "dbm", "db": "db", **dict.fromkeys(["linear", "lin", "w", "mw", "watt"], "linear")}
LEAST_RANGE_DB, MOST_DB = 3, 300  # beams differ by more than the one; no level is above the other


def _unit_of(values: np.ndarray, label: str) -> str:
    """By the name, or by values that make sense in only one unit."""
    found = re.findall("[a-z]+", label.lower().replace("db", " db"))
    if said := [unit for word, unit in UNITS.items() if word in found]:
        return said[0]
    low, high = np.nanmin(values), np.nanmax(values)
    if high <= 0 and high - low > LEAST_RANGE_DB:
        return "db"
    if low >= 0 and (high < LEAST_RANGE_DB or high > MOST_DB):
        return "linear"
    raise InputError(
        f"its values, from {low:g} to {high:g}, could be linear or in dB; pass "
        f"{option('unit', 'linear or db')}"
    )


def _passes(metadata: Metadata, passes: Any, count: int) -> np.ndarray:
    """A number for the pass of each row: by that variable or file, or else by the usual names."""
    variables = metadata.contents.variables
    if passes is None:
        fitting = (n for n, v in variables.items() if metadata.per_row(v) is not None)
        keys = [metadata.labels(name) for name in filter(names.is_pass, fitting)]
        keys = [each for each in keys if len(np.unique(each)) <= count / 2]  # more count the rows
    elif passes in variables:
        keys = [metadata.labels(passes)]
    else:
        try:
            with opened(Path(passes).expanduser(), _single_column) as contents:
                keys = [choose_variable(contents, None).whole().squeeze()]
        except InputError as error:
            raise InputError(
                f"passes: '{passes}' is no variable, and as a file: {error}"
            ) from error
        if keys[0].shape != (count,):
            raise InputError(f"passes: {passes} has the shape {keys[0].shape}, not ({count},)")
    return group_numbers([metadata.runs(), *keys])[0]


def _single_column(path: Path) -> Contents:
    return table.open_table(path, table.Options("*", None, (), (), {}))


def _read(source: Path, devices: bool, given: dict[str, Any]) -> tuple[xr.Dataset, list[str]]:
    """The record, and the doubts about it."""
    wanted, axes = {str(k): v for k, v in (given["select"] or {}).items()}, given["axes"]
    words = [each.strip() for each in (axes.split(",") if isinstance(axes, str) else axes or ())]
    roles = {key: role for key, _, role in (each.partition("=") for each in words) if role}
    reserved = [p for n in ("time", "position", "passes") for p in str(given[n] or "").split(",")]
    told = table.Options(given["variable"], given["decimal"], reserved, [*wanted], roles)
    with opened(source, partial(open_power_table, options=told)) as contents:
        if contents.format != TEXT_TABLE:  # whose reader has chosen the columns
            named = [n for n, v in contents.variables.items() if names.is_power(n) and v.extent[1:]]
            contents.channel = given["variable"] or (named[0] if len(named) == 1 else None)
        found = choose_variable(contents, None)
        if found.dtype.kind == "c":
            raise InputError(f"{found} holds no powers; channels are read by read_channels")
        # The axes are found as those of channels are, with the beams in place of the antennas.
        labels = [contents.variables.get(dim) for dim in found.dims if names.is_beam(dim)]
        found = replace(found, dims=tuple("antenna" if names.is_beam(d) else d for d in found.dims))
        order = ["antenna" if names.is_beam(each) else each for each in words if not roles]
        columns = {key: selected_variable(contents, key) for key in wanted if key not in found.dims}
        by_row = {name: wanted.pop(key) for key, name in columns.items() if name}
        layout = find_layout(contents, found, order or None, wanted, False, devices)
        if np.prod(layout.shape("subcarrier", "complex")) > 1:
            raise InputError(
                f"{found} has more axes than sweeps and beams; pass {option('select')}"
            )
        beams = int(np.prod(layout.shape("antenna")))
        values = extract(layout, Band.of(None, 1, beams, False, None), None, False)[0]
        values = values[:, 0, 0].real.astype(float)
        if np.isnan(values).all():
            raise InputError("no power has been measured: every value is missing")
        if len(values) > 12 and (rising := (np.diff(values, axis=0) > 0).all(axis=0)).any():
            contents.doubts.append(
                f"column {rising.argmax()} of the powers always rises; if it is the time or a "
                f"counter, name it with {option('time')} or leave it out with {option('variable')}"
            )
        unit = given["unit"] or _unit_of(values, f"{found.name} {found.units}")
        with np.errstate(over="ignore"):
            linear = values if unit == "linear" else 10 ** (values / 10 - 3 * (unit == "dbm"))
        powers = as_powers(linear, f"'{found.name}', read as {unit}")
        metadata = Metadata(contents, layout, {found.name, "beam", *found.dims, *TRUTH})
        stamps, places = metadata.time(given["time"]), metadata.position(given["position"])
        rows, passes = (
            selected_rows(metadata, len(powers), by_row),
            _passes(metadata, given["passes"], len(powers)),
        )
        timed = rows if stamps is None else rows[np.isfinite(stamps[rows])]
        if len(timed) == 0:
            raise InputError("no row has a time")
        groups = metadata.devices(timed, 1j * amplitudes(powers[timed[:2000]]), devices)
        metadata.account(timed)
        kept, segment, owners = cleaning.by_device(
            timed, groups, passes, stamps, given["max_gap_s"], contents
        )
        numbers = (
            labels[0].whole()
            if labels[:1] and labels[0] and labels[0].shape == (beams,)
            else range(beams)
        )
    powers, doubts = powers[kept], contents.doubts
    for what, which in (
        ("rows without a time are left out", np.setdiff1d(rows, timed)),
        ("rows without any power count as missing", np.sort(kept[~is_heard(powers)])),
        ("columns without any power are never chosen", np.flatnonzero(~is_heard(powers.T))),
    ):
        doubts += [f"{len(which)} {what}: {listed(which)}"] if len(which) else []
    attrs = {"source": source.name, "format": contents.format, "variable": found.name, "unit": unit}
    attrs |= {"axes": str(layout).replace("antenna", "beam")}
    record = xr.Dataset(
        {"power": (("snapshot", "beam"), powers), "segment": ("snapshot", segment)},
        coords={"row": ("snapshot", kept), "beam": numbers},
        attrs=attrs
        | {"dropped_rows": np.setdiff1d(rows, kept), "notes": "\n".join(contents.notes + doubts)},
    )
    if groups:
        record["device"] = "snapshot", owners
    if stamps is not None:
        record["time"] = "snapshot", stamps[kept], {"units": "s"}
    if places is not None:
        record["position"] = ("snapshot", "axis"), places[kept], {"units": "m"}
    if contents.is_ours and "truth" in contents.variables:  # a simulated record
        stored = store.read(source)
        if stored["power"].shape == powers.shape:
            record.update({name: stored[name].variable for name in TRUTH if name in stored})
            record.attrs |= {n: stored.attrs[n] for n in ["sounded_share"] if n in stored.attrs}
    return record, doubts


@documented
def read_powers(
    path: str | os.PathLike[str], *, devices: bool = False, **options: Unpack[PowerFileOptions]
) -> xr.Dataset:
    """Read a log of beam powers: an array, or a table with a column or a line for each beam.

    Args:
        path: of a file in any format that `read_channels` knows.
        devices: keep all devices of a file that has a column or an axis of them. The record then
            holds each one's rows in turn, labelled by `device`.

    Returns:
        `power` (snapshot, beam), linear, in W if the file has dBm, and NaN where not measured;
        `segment`, which changes at each new pass or long pause; and `time` in s if known. The
        coordinate `beam` has the file's labels.

    Raises:
        InputError: the unit or the columns cannot be told, or a linear power is negative.

    Example:
        >>> _ = open("log.csv", "w").write("time,beam,rsrp_dbm\\n0,0,-70\\n0,1,-80\\n1,1,-60\\n")
        >>> beambook.read_powers("log.csv")["power"].values.round(12).tolist()
        [[1e-10, 1e-11], [nan, 1e-09]]
    """
    source, given = Path(path).expanduser(), checked(PowerFileOptions, options, "read_powers")
    unit = given["unit"].lower() if isinstance(given["unit"], str) else given["unit"]
    given["unit"] = check(PowerFileOptions, "unit", UNITS.get(unit, unit))
    try:
        record, doubts = _read(source, devices, given)
    except InputError as error:
        words = str(error).replace("antenna", "beam").replace("the channels", "the powers")
        raise InputError(f"{source}: {words}") from error
    for message in doubts:
        warnings.warn(f"{source}: {message.replace('antenna', 'beam')}", BeambookWarning, 2)
    return record
