"""95% intervals for scores whose neighbors in time, or in one scene, are correlated.

Correlated triggers count as fewer independent ones, and each interval is the textbook one for that
smaller number.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

Estimate = tuple[float, float, float]  # the value, and the low and high end of its interval
FEWEST = 4.0  # a slow trend could count as less, but its length cannot be told from the record


def effective_count(values: np.ndarray, overlap: float = 1.0) -> float:
    """The count over the integrated autocorrelation time, by Geyer's initial positive sequence.

    `overlap` triggers share their future, and never count as more than one.
    """
    count, centred = len(values), values - values.mean()
    duration = 1.0
    if count > 3 and centred @ centred > 1e-20:
        spectrum = np.abs(np.fft.rfft(centred, 2 * count)) ** 2
        correlation = np.fft.irfft(spectrum)[: count // 2 * 2] / (centred @ centred)
        pairs = correlation.reshape(-1, 2).sum(axis=1)
        lags = int(np.argmax(np.append(pairs, 0) <= 0))
        # Taking out the sample mean makes every correlation too small; the divisor undoes that.
        duration = (2 * pairs[:lags].sum() - 1) / max(1 - (4 * lags - 3) / count, 0.25)
    return min(count, max(FEWEST, count / max(duration, overlap, 1.0)))


@dataclass(frozen=True)
class Sample:
    """Scores in time order. With several `scene` labels, the scenes are the independent units."""

    values: np.ndarray
    overlap: float = 1.0
    scene: np.ndarray | None = None

    def _evidence(self, values: np.ndarray) -> tuple[float, float]:
        """How many independent values these are worth, and the t factor of a 95% interval."""
        scenes = np.unique([] if self.scene is None else self.scene, return_inverse=True)[1]
        if (count := scenes.max(initial=0) + 1) < 2:
            worth = effective_count(values, self.overlap)
            return worth, float(stdtrit(max(worth - 1, 1), 0.975))
        shifts = np.bincount(scenes, values - values.mean()) / len(values)
        variance = shifts @ shifts * count / (count - 1)  # of the mean
        worth = 1 + values.var() / variance if variance > 1e-20 else len(values)
        return worth, float(stdtrit(count - 1, 0.975))

    def _wilson(self, share: float) -> tuple[float, float]:
        worth, factor = self._evidence(self.values)
        ratio = factor**2 / min(worth, len(self.values))
        half = np.sqrt(ratio * share * (1 - share) + ratio**2 / 4)
        middle = share + ratio / 2
        return max(0.0, (middle - half) / (1 + ratio)), min(1.0, (middle + half) / (1 + ratio))

    def mean(self) -> Estimate:
        (worth, factor), centre = self._evidence(self.values), float(self.values.mean())
        if worth < 2:
            return centre, np.nan, np.nan
        half = factor * self.values.std() / np.sqrt(worth - 1)
        return centre, centre - half, centre + half

    def quantile(self, share: float) -> Estimate:
        """Between order statistics. A short series has not seen its own tail, so the low end is at
        least as far out as it would be for a normal distribution.
        """
        centre, low, high = np.quantile(self.values, [share, *self._wilson(share)])
        spread = np.sqrt(2 * np.pi * share * (1 - share)) * np.exp(ndtri(share) ** 2 / 2)
        error = spread * self.values.std() / np.sqrt(self._evidence(self.values)[0])
        return centre, min(low, centre - 1.96 * error), high

    def share_below(self, level: float) -> Estimate:
        share = float((self.values < level).mean())
        return share, *self._wilson(share)
