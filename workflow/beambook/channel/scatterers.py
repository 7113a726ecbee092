"""Point scatterers on the surface of an ellipsoid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Scatterers:
    position_m: np.ndarray  # (scatterers, 3)
    cross_section_m2: np.ndarray
    phase_rad: np.ndarray

    @property
    def amplitude(self) -> np.ndarray:
        """The diagonal of the paper's Sigma_sc."""
        return np.sqrt(self.cross_section_m2) * np.exp(1j * self.phase_rad)


def draw_scatterers(
    rng: np.random.Generator,
    *,
    centre_m: Sequence[float],
    semi_axes_m: Sequence[float],
    density_per_m3: float,
    cross_section_mean_cm2: float,
    cross_section_variance_cm4: float,
) -> Scatterers:
    """A Poisson number from the volume, uniform over the surface, with log-normal cross-section."""
    axes = np.asarray(semi_axes_m, dtype=float)
    count = rng.poisson(density_per_m3 * 4 / 3 * np.pi * axes.prod())
    directions = np.empty((0, 3))
    while len(directions) < count:
        draws = rng.standard_normal((2 * count, 3))
        draws /= np.linalg.norm(draws, axis=1, keepdims=True)
        # Stretching a sphere thins out its points; accepting by the area ratio undoes that.
        stretch = axes.min() * np.linalg.norm(draws / axes, axis=1)
        directions = np.vstack([directions, draws[rng.random(len(draws)) < stretch]])
    log_variance = np.log1p(cross_section_variance_cm4 / cross_section_mean_cm2**2)
    log_mean = np.log(cross_section_mean_cm2) - log_variance / 2
    return Scatterers(
        position_m=np.asarray(centre_m) + axes * directions[:count],
        cross_section_m2=1e-4 * rng.lognormal(log_mean, np.sqrt(log_variance), count),
        phase_rad=rng.uniform(0, 2 * np.pi, count),
    )
