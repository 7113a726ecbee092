"""The paper's baselines: maximum ratio transmission and eigen-beamforming."""

import numpy as np
from numpy.typing import ArrayLike

from beambook.checks import MAX_BEAMS, positive_number, unit_rows, whole_number
from beambook.codebook.linalg import dominant_directions
from beambook.errors import InputError


def mrt(estimate: ArrayLike, size: int = 1, *, power: float = 1.0) -> np.ndarray:
    """The beam matched to one estimate, sent `size` times: a codebook (antennas, size)."""
    rows, _ = unit_rows(estimate, "estimate")
    if len(rows) != 1:
        raise InputError(f"estimate must be one channel, not {len(rows)}")
    whole_number(size, "size", 1, MAX_BEAMS)
    return np.repeat(rows.T, size, axis=1) * np.sqrt(positive_number(power, "power"))


def ebf(
    channels: ArrayLike, size: int = 1, *, power: float = 1.0, normalise: bool = False
) -> np.ndarray:
    """The `size` dominant eigenvectors of the channels' covariance, each with `power`.

    `normalise` scales the channels to norm one first. Beams beyond the covariance's rank lie in its
    null space, and beyond the number of antennas the eigenvectors repeat.
    """
    rows, norms = unit_rows(channels, "channels")
    whole_number(size, "size", 1, MAX_BEAMS)
    if not normalise:
        rows *= (norms / norms.max())[:, None]
    strongest = dominant_directions(rows, size).conj()
    beams = np.zeros((rows.shape[1], min(size, rows.shape[1])), dtype=complex)
    beams[:, : strongest.shape[1]] = strongest
    basis = np.linalg.qr(beams)[0]
    return basis[:, np.arange(size) % basis.shape[1]] * np.sqrt(positive_number(power, "power"))
