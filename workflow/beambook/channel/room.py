"""A box-shaped room and the image sources that its surfaces make."""

import itertools
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from beambook.errors import InputError

#: Surface name -> (axis that is normal to it, 0 for the low end or 1 for the high end).
SURFACES = {
    "x_min": (0, 0),
    "x_max": (0, 1),
    "y_min": (1, 0),
    "y_max": (1, 1),
    "floor": (2, 0),
    "ceiling": (2, 1),
}


@dataclass(frozen=True)
class Room:
    """The low and high limit of each coordinate, in metres."""

    x_m: tuple[float, float] = (2.5, 7.5)
    y_m: tuple[float, float] = (0.0, 9.0)
    z_m: tuple[float, float] = (0.0, 3.5)

    @property
    def limits(self) -> np.ndarray:
        """(3, 2): axis, then low or high."""
        return np.array([self.x_m, self.y_m, self.z_m], dtype=float)

    def require_inside(self, points: np.ndarray, what: str) -> None:
        low, high = self.limits.T
        outside = ((points < low - 1e-9) | (points > high + 1e-9)).any(axis=1)
        if outside.any():
            point = np.round(points[outside][0], 3).tolist()
            raise InputError(f"{what} reaches {point} m, outside the room {self.limits.tolist()}")

    def images(
        self, points: np.ndarray, surfaces: Collection[str], order: int
    ) -> Iterator[tuple[np.ndarray, int]]:
        """Yield `points` and each mirror image of them, with its number of reflections.

        In a box, mirrors on different axes commute, so an image is one run of alternating
        reflections per axis.
        """
        reflecting = {SURFACES[name] for name in surfaces}
        runs = [list(self._runs(axis, reflecting, order)) for axis in range(3)]
        for per_axis in itertools.product(*runs):
            counts, offsets = np.array(per_axis).T
            if counts.sum() <= order:
                yield points * (-1.0) ** counts + offsets, int(counts.sum())

    def _runs(
        self, axis: int, reflecting: set[tuple[int, int]], order: int
    ) -> Iterator[tuple[int, float]]:
        """Yield (n, b): n reflections along `axis` take a coordinate x to (-1)^n x + b."""
        yield 0, 0.0
        for first in (0, 1):
            offset = 0.0
            for count in range(order):
                side = (first + count) % 2
                if (axis, side) not in reflecting:
                    break
                offset = 2 * self.limits[axis, side] - offset
                yield count + 1, offset
