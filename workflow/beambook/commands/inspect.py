"""Show what a recording holds, and whether it suits the method.

examples:
  beambook inspect walk.mat
  beambook inspect sweeps.nc --select run=EXP005
"""

import argparse
import dataclasses
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from beambook.checks import in_words, layout_of
from beambook.commands import common
from beambook.errors import BeambookWarning, InputError
from beambook.io.sign import statement
from beambook.record.devices import per_device
from beambook.rounding import percent

if TYPE_CHECKING:
    import xarray as xr


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_reading(parser)
    common.add_plot(parser, "the closeness between all snapshots")
    parser.add_argument("--force", action="store_true", help="replace IMAGE if it exists")


def execute(arguments: argparse.Namespace) -> int:
    common.check_output(arguments.plot, arguments.force, common.IMAGES, *common.files(arguments))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*: left out ", BeambookWarning)  # the notes have them
        record = common.read(arguments)
    devices = per_device(record)
    if len(devices) > 1 and arguments.plot:
        raise InputError("--plot is not supported for several devices; take one with --select")
    found = {name: _inspected(each, arguments.plot) for name, each in devices.items()}
    if not arguments.json:
        for name, (_, rows) in found.items():
            common.print_rows({"device": name} | rows if len(found) > 1 else rows)
    elif "snr_db" not in arguments:
        common.print_json(next(iter(found.values()))[0])
    else:
        common.print_json({"devices": {name: facts for name, (facts, _) in found.items()}})
    return 0


def _inspected(record: "xr.Dataset", plot: Path | None) -> tuple[dict[str, Any], dict[str, object]]:
    """Of one device: for JSON, and for reading."""
    from beambook.commands import powers
    from beambook.record.suitability import suitability

    if "power" in record:
        if plot:
            raise InputError("--plot is not supported for beam powers; beambook run draws them")
        return powers.inspected(record)
    channels, attrs = record["channel"].values, record.attrs
    segment = record["segment"].values - int(record["segment"][0])
    fit = suitability(channels, segment)
    if plot:
        from beambook.figures.diagnostics import revisits_figure

        common.plot(plot, lambda: revisits_figure(channels))
    steps = (
        np.diff(record["time"].values)[np.diff(segment) == 0] if "time" in record else np.empty(0)
    )
    interval = float(np.median(steps)) if len(steps) else None
    sample = channels[:: -(-channels.size // min(10_000 * channels[0].size, 2**24))]
    level_db = float(20 * np.log10(np.abs(sample).mean(dtype=float)))
    facts = {name: attrs[name] for name in ("format", "variable", "axes")}
    facts |= {"snapshots": len(channels), "segments": int(segment[-1]) + 1}
    facts |= zip(("subcarriers", "device_antennas", "antennas"), layout_of(channels), strict=True)
    facts |= {"received": statement(record), "interval_s": interval}
    facts |= {"positions": "position" in record, "magnitude_db": level_db}
    facts |= {name: attrs[name].tolist() for name in ("dropped_rows", "dropped_antennas")}
    facts |= {"notes": attrs["notes"].splitlines()} | dataclasses.asdict(fit)
    rows: dict[str, object] = {
        "format": attrs["format"],
        "variable": f"{attrs['variable']} ({attrs['axes']})",
        "record": (
            f"{len(channels)} snapshots of {in_words(layout_of(channels))}, with {segment[-1]} "
            f"breaks"
        ),
        "magnitude": f"{level_db:.1f} dB on average",
        "times": "none; the order of the rows is used"
        if interval is None
        else f"every {interval:.4g} s (median)",
        "positions": "yes" if "position" in record else "none",
        "received": statement(record),
        "notes": attrs["notes"],
    }
    if fit.revisit_share is not None:
        rows["closeness"] = (
            f"{fit.consecutive_closeness:.2f} between consecutive snapshots, "
            f"{fit.unrelated_closeness:.2f} between any two"
        )
        rows["revisits"] = (
            f"{percent(fit.revisit_share)}% of the later half has a good match in an earlier pass "
            f"(median closeness {fit.revisit_closeness:.2f})"
        )
        rows["past helps"] = (
            f"{fit.past_helps:+.2f} in closeness to what comes next, over the estimate alone"
        )
    rows["verdict"] = f"{'suits' if fit.suitable else 'does not suit'} the method: {fit.verdict}"
    return facts, rows
