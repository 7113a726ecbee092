"""Channels as the planner holds them: (..., rows, antennas), where each row has a phase of its own.

Two are compared by their covariances over the rows, tr(R R'), which alone decide a sum gain. These
stay alike where each row fades between passes. Channels are scaled so that tr(R R) is one.
"""

import numpy as np

from beambook.codebook.linalg import energy, power_of

COMPARED = 16  # rows of a wider band that stand for it, since the cost grows with their square


def _sample(channels: np.ndarray) -> np.ndarray:
    return channels[
        ..., :: -(-channels.shape[-2] // COMPARED) | 1, :
    ]  # odd, for two device antennas


def alike(ones: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The closeness of each channel to its counterpart."""
    products = np.vecdot(_sample(ones)[..., None, :], _sample(others)[..., None, :, :])
    return energy(products.reshape(*products.shape[:-2], products.shape[-1] ** 2))


def table(ones: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The closeness of every pair, (ones, others)."""
    ones, others = _sample(ones), _sample(others)
    width, antennas = ones.shape[1:]
    each = power_of(ones.swapaxes(0, 1) @ others.reshape(-1, antennas).conj().T)
    return each.reshape(width, len(ones), len(others), width).sum(axis=(0, 3))


def row_by_row(ones: np.ndarray, others: np.ndarray) -> np.ndarray:
    """`table`, but with each row compared to its counterpart alone. That tells places apart more
    sharply, as long as the rows do not fade.
    """
    ones, others = _sample(ones), _sample(others)
    each = power_of(ones.swapaxes(0, 1) @ others.conj().transpose(1, 2, 0)).sum(axis=0)
    return each / np.sqrt(np.outer(energy(energy(ones)), energy(energy(others))) + 1e-30)


def unit(channels: np.ndarray) -> np.ndarray:
    return channels * (alike(channels, channels)[..., None, None] + 1e-30) ** -0.25


def aligned(rows: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Each row with the phase of its reference."""
    overlap = np.vecdot(rows, reference) + 1e-20
    return rows * (overlap / np.abs(overlap))[..., None]


def chained(channels: np.ndarray) -> np.ndarray:
    """Each row turned to agree with the one before it in time."""
    turns = np.angle(np.vecdot(channels[1:], channels[:-1])).cumsum(axis=0)
    return np.concatenate([channels[:1], channels[1:] * np.exp(1j * turns)[..., None]])


def as_entries(
    channels: np.ndarray, norms: np.ndarray, parts: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each channel as `parts` entries of norm one, as designs take them; and their true norms."""
    entries = channels.reshape(len(channels), parts, -1)
    sizes = np.sqrt(energy(entries) + 1e-30)
    shares = sizes / np.sqrt(np.vecdot(sizes, sizes))[:, None]
    entries = (entries * (1 / sizes)[..., None]).reshape(sizes.size, -1, channels.shape[2])
    return entries, (shares * norms[:, None]).ravel()
