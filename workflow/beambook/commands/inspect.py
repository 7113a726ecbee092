"""Show what a recording holds, and whether it suits the method.

examples:
  beambook inspect walk.mat
  beambook inspect sweeps.nc --select run=EXP005
"""

import argparse
import dataclasses
import warnings

from beambook.checks import in_words, layout_of
from beambook.commands import common
from beambook.errors import BeambookWarning
from beambook.io.sign import statement


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_reading(parser)
    common.add_plot(parser, "the closeness between all snapshots")
    parser.add_argument("--force", action="store_true", help="replace IMAGE if it exists")


def execute(arguments: argparse.Namespace) -> int:
    common.check_output(arguments.plot, arguments.force, common.IMAGES, arguments.file)
    import numpy as np

    from beambook.record.suitability import suitability

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*: left out ", BeambookWarning)  # the notes have them
        record = common.read(arguments)
    channels, segment, attrs = record["channel"].values, record["segment"].values, record.attrs
    fit = suitability(channels, segment)
    if arguments.plot:
        from beambook.figures.glances import revisits_figure

        common.plot(arguments.plot, lambda: revisits_figure(channels))
    steps = (
        np.diff(record["time"].values)[np.diff(segment) == 0] if "time" in record else np.empty(0)
    )
    interval = float(np.median(steps)) if len(steps) else None
    sample = channels[:: -(-channels.size // min(10_000 * channels[0].size, 2**24))]
    level_db = float(20 * np.log10(np.abs(sample).mean(dtype=float)))
    if arguments.json:
        facts = {name: attrs[name] for name in ("format", "variable", "axes")}
        facts |= {
            "snapshots": len(channels),
            **dict(
                zip(
                    ("subcarriers", "device_antennas", "antennas"), layout_of(channels), strict=True
                )
            ),
            "segments": int(segment[-1]) + 1,
        }
        facts |= {
            "received": statement(record),
            "interval_s": interval,
            "positions": "position" in record,
            "magnitude_db": level_db,
        }
        facts |= {name: attrs[name].tolist() for name in ("dropped_rows", "dropped_antennas")}
        common.print_json(facts | {"notes": attrs["notes"].splitlines()} | dataclasses.asdict(fit))
        return 0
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
            f"{fit.revisit_share:.0%} of the later half has a good match in an earlier pass "
            f"(median closeness {fit.revisit_closeness:.2f})"
        )
        rows["past helps"] = (
            f"{fit.past_helps:+.2f} in closeness to what comes next, over the estimate alone"
        )
    rows["verdict"] = f"{'suits' if fit.suitable else 'does not suit'} the method: {fit.verdict}"
    common.print_rows(rows)
    return 0
