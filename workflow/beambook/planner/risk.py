"""What worst gain to expect of beams, and how low it may fall."""

import math

import numpy as np

from beambook.codebook.hardware.criterion import Criterion
from beambook.codebook.linalg import powers
from beambook.codebook.problem import over_beams
from beambook.kernels import kernel
from beambook.planner.foresight import Foresight

# Beams fit the futures that they were made for better than the one that comes. These say by how
# much. They are fitted on simulated scenes.
OPTIMISM_DB = 0.8  # per unit of misfit
SPREAD_DB = (0.55, 5.0)  # per unit of misfit, and of squared parting


def outlook(sight: Foresight, criterion: Criterion, beams: np.ndarray) -> tuple[float, float]:
    """The mean and the 10th percentile of the worst gain in dB."""
    futures, found = sight.futures, np.empty(2)
    gains = over_beams(powers(futures.channels, beams.astype(np.complex64)), criterion.objective)
    # Noise takes a share of a stored row from every beam, but none of the true channel.
    gains = gains / np.where(futures.made, 1, sight.past.ceiling**0.5)
    most = beams.shape[1] if criterion.objective == "sum" else 1
    gains_db = 10 * np.log10(np.minimum(np.maximum(gains, 1e-4), most))
    if not criterion.normalise:
        gains_db += 20 * np.log10(futures.norms)
    spread = SPREAD_DB[0] * futures.misfit + SPREAD_DB[1] * futures.parting**2
    kernel("outlook")(
        gains_db, len(gains), futures.cover, futures.weight, len(futures.weight), spread, found
    )
    shift = 10 * math.log10(criterion.power) - OPTIMISM_DB * futures.misfit
    return found.item(0) + shift, found.item(1) + shift
