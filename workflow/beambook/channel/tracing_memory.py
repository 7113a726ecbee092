"""How much Sionna RT is given to trace at once, and the memory that this takes.

Its repeatable solver makes room for a million paths from each source, and keeps a *lane* for each
bounce of each ray towards each target. The sizes were measured with Sionna RT 2.2 on a CPU.
"""

from typing import NamedTuple, Self

BLOCK = 50  # the most positions that are traced at once
MOST_SOURCES = 4
MOST_LANES = 20_000_000
SIONNAS_RAYS = 1_000_000  # its own default

SCENE_MB = 900  # Sionna itself, with a scene as large as its Munich
SOURCE_MB_PER_BOUNCE = 60
LANE_MB = 60e-6
RAY_MB_PER_BOUNCE = 20e-6


class Batch(NamedTuple):
    """Of one call to the solver."""

    sources: int
    positions: int
    megabytes: float

    @classmethod
    def of(cls, rays: int, max_depth: int, device_antennas: int, near_field: bool) -> Self:
        """In the near field each antenna is a source or a target, and otherwise each array."""
        bounces = max(max_depth, 1)
        lanes_of_a_link = rays * bounces * (device_antennas if near_field else 1)
        links = max(1, MOST_LANES // lanes_of_a_link)
        positions = min(BLOCK, links)
        sources = min(MOST_SOURCES, links // positions) if near_field else 1
        megabytes = SCENE_MB + LANE_MB * lanes_of_a_link * sources * positions
        megabytes += sources * bounces * (SOURCE_MB_PER_BOUNCE + RAY_MB_PER_BOUNCE * rays)
        return cls(sources, positions, megabytes)


def peak_mb(rays: int, max_depth: int, device_antennas: int, near_field: bool) -> float:
    """Of a trace, and of the check of its rays against Sionna's own number."""
    own = Batch.of(rays, max_depth, device_antennas, near_field)
    check = Batch.of(SIONNAS_RAYS, max_depth, device_antennas, near_field=False)
    return max(own.megabytes, check.megabytes)
