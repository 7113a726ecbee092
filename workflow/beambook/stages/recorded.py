"""A database from a user's file."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from beambook.io.read import read_channels
from beambook.io.sign import as_heard
from beambook.stages.records import impaired


def load_recording(
    path: str,
    calibration: str | None,
    *,
    options: Mapping[str, Any],
    calibrated: bool,
    snr_db: float | None,
    conditions: Mapping[str, Any],
    seed: int,
) -> xr.Dataset:
    record = as_heard(read_channels(path, calibration=calibration, **options))
    return impaired(record.assign_attrs(calibrated=int(calibrated)), snr_db, conditions, seed)
