"""`simulate`: a record from the room model, without the pipeline."""

import functools
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from beambook.channel.tracing import trace
from beambook.errors import BeambookWarning, InputError
from beambook.record.convention import HERMITIAN
from beambook.stages.simulate import simulate as simulated
from beambook.study.base import leaves
from beambook.study.config import Config
from beambook.study.idle import why_idle

SOURCE = {"model", "tracing", "trajectory", "snr_db", "conditions", "seed"}
SOURCE |= {"devices", "powers", "sounding"}
_SMALL = {"width_m": 0.5, "height_m": 0.25}
#: As in the shipped config.yaml. That file is a study's, and its edits must not reach the library.
SCENARIOS: dict[str, Any] = {
    "circle": {"trajectory": {"kind": "circle"}},
    "zigzag": {"trajectory": {"kind": "zigzag", "snapshots": 2000}},
    "short_circle": {"trajectory": {"kind": "circle", "radius_m": 0.3, "snapshots": 90, "laps": 3}},
    "warehouse": {"trajectory": {"kind": "warehouse", "snapshots": 4000, "speed_variation": 0.3}},
    "distributed": {
        "trajectory": {"kind": "circle"},
        "model": {
            "arrays": {
                "main": _SMALL,
                "side": _SMALL | {"surface": "x_max", "centre_m": [7.5, 6.5, 2]},
                "ceiling": _SMALL | {"surface": "ceiling", "centre_m": [3.5, 5, 3.5]},
            }
        },
    },
    "small_array": {
        "trajectory": {"kind": "circle", "snapshots": 1200},
        "model": {"arrays": {"main": _SMALL}},
    },
    "street": {
        "trajectory": {"kind": "waypoints", "points_m": [[3, 2.5], [7, 2.5]], "closed": False}
        | {"laps": 20, "snapshots": 1200, "speed_variation": 0.25, "sway_m": 0.1},
        "model": {"arrays": {"main": {"width_m": 1, "height_m": 0.0625}}},
        "powers": True,
        "snr_db": 10,
        "sounding": {"step_db": 1},
    },
    "tag": {
        "trajectory": {"kind": "circle", "laps": 30, "interval_s": 0.05, "sway_m": 0.1},
        "model": {"arrays": {"main": {"elements": [8, 8]}}},
    },
}


def simulate(scenario: str = "circle", *, seed: int = 0, **settings: Any) -> xr.Dataset:
    """A record from the room model, like those of `read_channels`.

    Args:
        scenario: circle, zigzag, warehouse, short_circle, distributed, small_array or tag; or
            street, which has beam powers.
        seed: of the scatterers, the route and the noise.
        settings: keys of the config (docs/reference.md), by as much of the end of their path as is
            unique, such as `snapshots=500`, `elements=[8, 8]`, `snr_db=10` or `devices=3`.
            `powers=True` gives the beam powers of a DFT codebook, like `read_powers`, and
            `scene=...` traces a scene with Sionna RT in place of the room.

    Returns:
        `channel` (snapshot, ..., antenna), `time` in s and `position` in m. Where the estimates
        differ from the channels it also has `truth`, which `evaluate` scores on.

    Raises:
        InputError: a key is unknown or ambiguous, or the route or an array leaves the room.

    Example:
        >>> beambook.simulate(snapshots=100, width_m=0.5, height_m=0.25)["channel"].shape
        (100, 32)
    """
    return record_of(Config(scenarios=SCENARIOS), scenario, {"seed": seed, **settings})


def record_of(config: Config, scenario: str, settings: Mapping[str, Any]) -> xr.Dataset:
    """The record of one of the scenarios of `config`, under some changes."""
    plain = {
        k: v.tolist() if isinstance(v, np.generic | np.ndarray) else v for k, v in settings.items()
    }
    setting, paths = config.changed(scenario, "simulate", {"": plain})
    if not setting.trajectory:
        raise InputError(f"the scenario '{scenario}' is a recording, and cannot be simulated")
    if idle := [key for key, path in paths.items() if path[0] not in SOURCE]:
        raise InputError(
            f"'{idle[0]}' does not change a simulated record; give it to evaluate or design"
        )
    for path in (leaf for key in paths for leaf in leaves(paths[key], plain[key])):
        if path[-1] != "speed_m_s" and (reason := why_idle(path, "replay", setting)):
            warnings.warn(f"'{path[-1]}' has no effect: {reason}", BeambookWarning, stacklevel=3)
    source = setting.source()
    if setting.tracing.scene:
        same = {"model": source["model"], "tracing": setting.tracing.plain(), "seed": setting.seed}
        source["tracer"] = functools.partial(trace, **same)
    record = simulated(**source)
    main, columns = ("power", "beam") if setting.powers else ("channel", "antenna")
    rows = np.arange(record.sizes["snapshot"])
    about = {
        "source": scenario,
        "format": "simulation",
        "variable": main,
        "axes": ", ".join(map(str, record[main].dims)),
    }
    losses = {"dropped_rows": rows[:0], "dropped_antennas": rows[:0], "notes": ""}
    return record.assign_coords(
        {"row": ("snapshot", rows), columns: range(record.sizes[columns])}
    ).assign_attrs(about | losses, conjugate=0, received=HERMITIAN, received_because="by the model")
