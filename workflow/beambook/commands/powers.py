"""What `beambook inspect` and `beambook design` do with a record of beam powers."""

import argparse
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

import beambook
from beambook.commands import flags
from beambook.commands.reports import Report
from beambook.errors import BeambookWarning, InputError, muted
from beambook.options import groups
from beambook.options.values import checked_size, require_defaults
from beambook.powers.selection import max_min
from beambook.record.sweeps import amplitudes, is_heard, require_beams
from beambook.replay.intervals import Sample
from beambook.rounding import percent

if TYPE_CHECKING:
    import xarray as xr


def verdict(record: "xr.Dataset") -> tuple[bool, str]:
    """Whether the history helps, by a replay of the later half."""
    window = groups.DEFAULT_HORIZON
    try:
        with muted():
            scores = beambook.evaluate(
                record, horizon=window, warm_up=0.5, triggers=100, methods=["hold", "planner"]
            )
    except InputError:
        return False, "the record or its passes are too short to tell whether the history helps"
    hold, planner = scores["gain_db"].values.T
    lead, low, high = Sample(planner - hold, scores.attrs["overlap"]).mean()
    if np.isnan(low):
        return False, "the record has too few independent samples to tell whether the history helps"
    return bool(low > 0), (
        f"the history {'helps' if low > 0 else 'does not clearly help'}: over the next {window} "
        f"sweeps one planned beam loses {-planner.mean():.1f} dB at worst, and the last best beam "
        f"{-hold.mean():.1f} dB (a lead of {lead:.1f} dB; 95% interval {low:.1f} to {high:.1f})"
    )


def inspected(record: "xr.Dataset") -> tuple[dict[str, Any], dict[str, object]]:
    """For JSON, and for reading."""
    powers, attrs, (helps, words) = record["power"].values, record.attrs, verdict(record)
    passes, sounded = len(np.unique(record["segment"])), float(np.isfinite(powers).mean())
    facts = {name: attrs[name] for name in ("format", "variable", "axes", "unit")}
    facts |= {"snapshots": len(powers), "beams": powers.shape[1], "segments": passes}
    facts |= {"beams_sounded": sounded, "notes": attrs["notes"].splitlines()}
    return facts | {"suitable": helps, "verdict": words}, {
        "format": attrs["format"],
        "variable": f"{attrs['variable']} ({attrs['axes']}), read as {attrs['unit']}",
        "record": f"{len(powers)} sweeps of {powers.shape[1]} beam powers, in {passes} passes",
        "measured": f"{percent(sounded)}% of the powers",
        "times": "yes" if "time" in record else "none; the order of the rows is used",
        "notes": attrs["notes"],
        "verdict": words,
    }


def designed(arguments: argparse.Namespace, record: "xr.Dataset", window: dict[str, Any]) -> Report:
    """The planner's beams if there is a `window`, and else the paper's."""
    problem = flags.given(arguments, groups.ProblemOptions)
    require_defaults(problem, problem, "beam powers, whose codebook is fixed")
    others = flags.given(arguments, groups.EngineOptions, groups.TargetOptions)
    if unfit := [*others, *(n for n in ("estimate", "plot") if getattr(arguments, n))]:
        raise InputError(f"{flags.flag_of(unfit[0])} is not supported for beam powers")
    size, powers = flags.chosen(arguments, groups.SizeOptions)["size"], record["power"].values
    result: Any
    if window:
        result = beambook.plan_beams(record, size, **window)
        if result.fallback:
            warnings.warn(result.status, BeambookWarning, stacklevel=1)
        figures = {"expected_db": result.expected_db, "low_db": result.low_db}
        said = "{:.2f} dB against the best beam, at worst; below {:.2f} dB one time in ten"
    else:
        if len(powers) < 2 or not is_heard(powers)[-1]:
            raise InputError("the paper's method needs a newest sweep with power, and earlier ones")
        rule = flags.given(arguments, groups.NeighborhoodOptions)
        rows = beambook.neighborhood(record.isel(snapshot=slice(-1)), powers[-1], **rule)
        require_beams(checked_size(size), measured := is_heard(powers.T))
        result = max_min(amplitudes(powers[rows]) ** 2, size, measured)
        figures = {"gain_db": result.gain_db, "bound_db": result.bound_db}
        said = "{:.2f} dB against the best beam in the worst like sweep; no choice beats {:.2f} dB"
    labels = record["beam"].values[result.beams]
    lines: dict[str, object] = {
        "beams": f"{', '.join(map(str, labels))}, of {powers.shape[1]} beam powers",
        "gain": said.format(*figures.values()),
        "status": getattr(result, "status", ""),
    }
    facts = {"beams": result.beams.tolist(), "labels": labels.tolist(), "status": lines["status"]}
    return Report(lines, facts | figures, {"beams": result.beams, "labels": labels, **figures}, {})
