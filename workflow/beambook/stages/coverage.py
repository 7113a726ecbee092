"""The gain of one trigger's codebooks over the floor of the room."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from beambook.checks import decibels
from beambook.codebook.problem import gains
from beambook.stages.simulate import scene_of

STEP_WAVELENGTHS = 0.4
MOST_POINTS = 60_000
BLOCK_POINTS = 1000


def floor_gain(
    designs: xr.Dataset, *, model: Mapping[str, Any], seed: int, z_m: float, query: int
) -> xr.Dataset:
    """Normalised gain at the device's height, on cells of under half a wavelength if few enough."""
    scene, codebooks = scene_of(model, seed), designs["codebook"].sel(query=query).values
    limits = scene.room.limits[:2]
    step = max(
        STEP_WAVELENGTHS * scene.wavelength, float(np.sqrt(np.diff(limits).prod() / MOST_POINTS))
    )
    edges = [np.linspace(low, high, 1 + max(2, round((high - low) / step))) for low, high in limits]
    x, y = ((each[1:] + each[:-1]) / 2 for each in edges)
    points = np.stack(np.broadcast_arrays(x, y[:, None], z_m), axis=-1).reshape(-1, 3)
    blocks = (
        scene.channels(points[at : at + BLOCK_POINTS]) for at in range(0, len(points), BLOCK_POINTS)
    )
    values = np.hstack(
        [
            [
                gains(block, each, designs.attrs["objective"], combine=designs.attrs["combine"])
                for each in codebooks
            ]
            for block in blocks
        ]
    )
    return xr.Dataset(
        {
            "gain_db": (
                ("method", "y", "x"),
                decibels(values).reshape(-1, len(y), len(x)),
                {"units": "dB"},
            )
        },
        coords={
            "method": designs["method"].values,
            "x": ("x", x, {"units": "m"}),
            "y": ("y", y, {"units": "m"}),
        },
    )
