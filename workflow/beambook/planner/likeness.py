"""Channels as the planner holds them: (..., rows, antennas), where each row has a phase of its own.

Two are compared by their covariances over the rows, tr(R R'), which alone decide a sum gain. These
stay alike where each row fades between passes. Channels are scaled so that tr(R R) is one. Where
the rows do not fade, comparing each with its counterpart alone tells places apart more sharply.
"""

import numpy as np

from beambook.codebook.linalg import energy
from beambook.kernels import kernel


def table(ones: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The closeness of every pair, (ones, others)."""
    found = np.empty((len(ones), len(others)), np.float32)
    lists = (each for part in (ones, others) for each in (part, np.arange(len(part)), len(part)))
    kernel("table")(*lists, *ones.shape[1:], False, found)
    return found


def as_entries(
    channels: np.ndarray, norms: np.ndarray, parts: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each channel as `parts` entries of norm one, as designs take them; and their true norms."""
    if channels.shape[1] == 1:
        return channels, norms
    entries = channels.reshape(len(channels), parts, -1)
    sizes = np.sqrt(energy(entries) + 1e-30)
    shares = sizes / np.sqrt(np.vecdot(sizes, sizes))[:, None]
    entries = (entries * (1 / sizes)[..., None]).reshape(sizes.size, -1, channels.shape[2])
    return entries, (shares * norms[:, None]).ravel()
