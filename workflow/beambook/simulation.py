"""`simulate`: a record from the room model, without the pipeline."""

from typing import Any

import numpy as np
import xarray as xr

from beambook.errors import InputError
from beambook.io.sign import HERMITIAN
from beambook.stages.simulate import simulate as simulated
from beambook.study.load import load_study_config

SOURCE = ("model", "trajectory", "snr_db", "conditions", "seed", "devices")


def simulate(scenario: str = "circle", *, seed: int = 0, **settings: Any) -> xr.Dataset:
    """A record as from `read_channels`, of circle, zigzag, warehouse, short_circle or distributed.

    `settings` are keys of the config, by as much of the end of their path as is unique, such as
    `snapshots=500`, `width_m=1`, `snr_db=10`, `subcarriers=8` or `devices=3`. Where the estimates
    differ from the channels, the record also has `truth`, which `evaluate` scores on.
    """
    plain = {
        k: v.tolist() if isinstance(v, np.generic | np.ndarray) else v
        for k, v in {"seed": seed, **settings}.items()
    }
    setting, paths = load_study_config([], {}, local=False).changed(
        scenario, "simulate", {"": plain}
    )
    if idle := [key for key, path in paths.items() if path[0] not in SOURCE]:
        raise InputError(
            f"'{idle[0]}' does not change a simulated record; give it to evaluate or design"
        )
    record = simulated(**setting.model_dump(mode="json", include=set(SOURCE)))
    rows, antennas = (np.arange(record.sizes[name]) for name in ("snapshot", "antenna"))
    about = {
        "source": scenario,
        "format": "simulation",
        "variable": "channel",
        "axes": ", ".join(map(str, record["channel"].dims)),
    }
    losses = {"dropped_rows": rows[:0], "dropped_antennas": rows[:0], "notes": ""}
    return record.assign_coords(row=("snapshot", rows), antenna=antennas).assign_attrs(
        about | losses, conjugate=0, received=HERMITIAN, received_because="by the model"
    )
