"""What worst gain to expect of beams, and how low it may fall."""

import numpy as np
from scipy.special import ndtr

from beambook.planner.forecast import Forecast

# Beams fit the futures that they were made for better than the one that comes. These say by how
# much. They are fitted on simulated scenes.
OPTIMISM_DB = 0.8  # per unit of misfit
SPREAD_DB = (0.55, 5.0)  # per unit of misfit, and of squared parting
DEPTHS_DB = np.append(
    np.geomspace(60, 0.03, 32), 0
)  # below the mean, where the percentile is sought


def outlook(forecast: Forecast, gains_db: np.ndarray) -> tuple[float, float]:
    """The mean and the 10th percentile of the worst gain, from that on each channel."""
    doubts = np.array([forecast.misfit, forecast.parting**2])
    worst = np.where(forecast.cover > 0, gains_db, gains_db.max()).min(axis=1)
    worst -= OPTIMISM_DB * forecast.misfit
    mean, spread = float(forecast.weight @ worst), float(doubts @ SPREAD_DB)
    levels = mean - DEPTHS_DB
    below = ndtr((levels[:, None] - worst) / spread) @ forecast.weight
    return mean, float(np.interp(0.1, below, levels))
