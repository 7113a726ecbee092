"""95% intervals for scores whose neighbors in time are correlated.

Correlated triggers count as fewer independent ones, and each interval is the textbook one for that
smaller number.
"""

import numpy as np
from scipy.special import stdtrit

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


def _quantile(independent: float) -> float:
    return float(stdtrit(max(independent - 1, 1), 0.975))


def _wilson(share: float, independent: float) -> tuple[float, float]:
    ratio = _quantile(independent) ** 2 / independent
    half = np.sqrt(ratio * share * (1 - share) + ratio**2 / 4)
    return max(0.0, (share + ratio / 2 - half) / (1 + ratio)), min(
        1.0, (share + ratio / 2 + half) / (1 + ratio)
    )


def mean(values: np.ndarray, overlap: float = 1.0) -> Estimate:
    independent, centre = effective_count(values, overlap), float(values.mean())
    if independent < 2:
        return centre, np.nan, np.nan
    half = _quantile(independent) * values.std() / np.sqrt(independent - 1)
    return centre, centre - half, centre + half


def tenth_percentile(values: np.ndarray, overlap: float = 1.0) -> Estimate:
    """Between order statistics. A short series has not seen its own tail, so the low end is at
    least as far out as it would be for a normal distribution.
    """
    independent = effective_count(values, overlap)
    centre, low, high = np.quantile(values, [0.1, *_wilson(0.1, independent)])
    return centre, min(low, centre - 1.96 * 1.71 * values.std() / np.sqrt(independent)), high


def share_below(values: np.ndarray, level: float, overlap: float = 1.0) -> Estimate:
    share = float((values < level).mean())
    return share, *_wilson(share, effective_count(values, overlap))
