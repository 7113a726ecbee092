"""The names of a record's axes."""

from typing import Any

import numpy as np

BAND = ("subcarrier", "device_antenna")


def dims_of(channels: np.ndarray, first: str = "snapshot") -> tuple[str, ...]:
    return (first, *BAND[: channels.ndim - 2], "antenna")


def antennas_in_file(record: Any) -> int:
    """Those that were left out as dead count too."""
    return int(record.sizes["antenna"] + np.size(record.attrs.get("dropped_antennas", [])))
