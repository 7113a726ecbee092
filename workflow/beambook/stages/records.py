"""What the stages share: the layout of a record of channels, and the streams of a seed."""

import numpy as np
import xarray as xr

from beambook.channel.scene import add_noise

STREAMS = ("scatterers", "route", "noise", "fresh pass", "triggers", "trigger noise")


def stream(seed: int, purpose: str) -> np.random.Generator:
    """A generator of its own for each purpose, so that one setting cannot shift another's draws."""
    return np.random.default_rng([seed, STREAMS.index(purpose)])


def with_noise(record: xr.Dataset, snr_db: float | None, seed: int) -> xr.Dataset:
    """Make `channel` a noisy estimate, and keep what it was as `truth`."""
    if snr_db is None:
        return record
    truth = record["channel"]
    estimates = add_noise(truth.values, snr_db, stream(seed, "noise"))
    return record.assign(truth=truth, channel=truth.copy(data=estimates))
