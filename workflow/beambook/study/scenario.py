"""Config sections that say where channels come from: a model, a traced scene or a recording."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator, model_validator

from beambook import checks
from beambook.channel import arrays, room
from beambook.channel.propagation import SPEED_OF_LIGHT
from beambook.channel.scene import arrays_of
from beambook.options.groups import ReadOptions
from beambook.study.base import (
    Count,
    Index,
    Name,
    NonNegative,
    Point,
    Positive,
    Range,
    Real,
    Section,
    described,
    section_of,
)

Surface = Literal["x_min", "x_max", "y_min", "y_max", "floor", "ceiling"]
MAX_SCATTERERS = 100_000
LEAST_FREQUENCY_HZ = 1e6


class Room(Section):
    x_m: Range = described((2.5, 7.5), "[low, high]")
    y_m: Range = described((0.0, 9.0), "[low, high]")
    z_m: Range = described((0.0, 3.5), "[low, high]")


class Array(Section):
    surface: Surface = described("y_min", "that it is mounted on")
    centre_m: Point = described((5.0, 0.0, 1.0), "[x, y, z]")
    width_m: Positive | None = described(2.5, "of the grid")
    height_m: Positive | None = described(1.5, "of the grid")
    elements: tuple[Count, Count] | None = described(
        None, "[columns, rows], in place of width_m and height_m"
    )
    spacing_wavelengths: Positive = described(0.5, "between antennas")

    @model_validator(mode="before")
    @classmethod
    def _without_lengths(cls, data: Any) -> Any:
        counted = isinstance(data, dict) and data.get("elements") is not None
        return {"width_m": None, "height_m": None} | data if counted else data

    @model_validator(mode="after")
    def _one_size(self) -> "Array":
        if [self.width_m, self.height_m].count(None) != (2 if self.elements else 0):
            raise ValueError("needs either elements, or width_m and height_m")
        return self


class Reflections(Section):
    order: Annotated[Index, Field(le=10)] = described(1, "the most reflections on one path")
    gain_db: Annotated[Real, Field(le=0)] = described(-3.0, "the power gain of each")
    surfaces: list[Surface] | None = described(
        None, "those that reflect; null is all but the array's own"
    )


class Scatterers(Section):
    centre_m: Point = described((5.0, 8.75, 1.0), "of the ellipsoid on whose surface they lie")
    semi_axes_m: tuple[Positive, Positive, Positive] = described(
        (1.5, 0.5, 1.5), "of that ellipsoid"
    )
    density_per_m3: Annotated[NonNegative, Field(le=1e4)] = described(
        10.0, "their mean number per volume of it"
    )
    cross_section_mean_cm2: Positive = described(314.159265, "of each scatterer")
    cross_section_variance_cm4: NonNegative = described(62.831853, "of that cross-section")

    @model_validator(mode="after")
    def _not_too_many(self) -> "Scatterers":
        if self.density_per_m3 * 4 / 3 * math.pi * math.prod(self.semi_axes_m) > MAX_SCATTERERS:
            raise ValueError(f"gives more than the limit of {MAX_SCATTERERS} scatterers")
        return self


class Model(Section):
    frequency_hz: Positive = described(2.4e9, "of the carrier")
    bandwidth_hz: NonNegative = described(20e6, "over which the subcarriers are spread evenly")
    subcarriers: Annotated[Count, Field(le=4096)] = described(1, "of each snapshot")
    device_antennas: Annotated[Count, Field(le=64)] = described(1, "in a line along x")
    device_spacing_wavelengths: Positive = described(0.5, "between those")
    line_of_sight: bool = described(True, "false leaves only the paths that a surface reflects")
    room: Room = Field(default_factory=Room)
    arrays: dict[Name, Array] = described(
        lambda: {"main": Array()}, "by name, one for each access point"
    )
    reflections: Reflections = Field(default_factory=Reflections)
    scatterers: Scatterers = Field(default_factory=Scatterers)

    @field_validator("frequency_hz")
    @classmethod
    def _in_hertz(cls, value: float) -> float:
        if value < LEAST_FREQUENCY_HZ:
            raise ValueError(f"must be at least 1 MHz, not {value:g} Hz; for 2.4 GHz write 2.4e9")
        return value

    @field_validator("arrays", mode="before")
    @classmethod
    def _without_removed(cls, value: Any) -> Any:
        if isinstance(value, dict):
            value = {name: array for name, array in value.items() if array is not None}
            if not value:
                raise ValueError("must hold at least one array")
        return value

    @property
    def antennas(self) -> int:
        wavelength = SPEED_OF_LIGHT / self.frequency_hz
        return sum(math.prod(arrays.grid_of(a.plain(), wavelength)) for a in self.arrays.values())

    @property
    def values(self) -> int:
        """Of one snapshot."""
        return self.subcarriers * self.device_antennas * self.antennas

    def require_inside(self, points: np.ndarray, what: str) -> None:
        room.Room(**self.room.plain()).require_inside(points, what)

    def require_possible(self, traced: bool) -> None:
        what = "is impossible: the number of antennas that frequency_hz and arrays give"
        checks.whole_number(self.antennas, what, 1, checks.MAX_ANTENNAS)
        if self.subcarriers > 1 and self.bandwidth_hz > self.frequency_hz:
            raise ValueError("has a bandwidth_hz above frequency_hz")
        if traced:
            return
        listed = room.SURFACES if self.reflections.surfaces is None else self.reflections.surfaces
        mirrors = all({*listed} - {array.surface} for array in self.arrays.values())
        if not (self.line_of_sight or (self.reflections.order and mirrors)):
            raise ValueError("has neither a line_of_sight nor reflections, and so no channel")
        for name, points in arrays_of(self.plain()).items():
            self.require_inside(points, f"is impossible: arrays.{name}")
        # The paper's own ellipsoid reaches through a wall and the floor, so a part may.
        ways = np.random.default_rng(0).standard_normal((400, 3))
        ways /= np.linalg.norm(ways, axis=1, keepdims=True)
        cloud = ways * self.scatterers.semi_axes_m + self.scatterers.centre_m
        low, high = room.Room(**self.room.plain()).limits.T
        if (
            self.scatterers.density_per_m3
            and ((cloud < low) | (cloud > high)).any(axis=1).mean() > 0.5
        ):
            raise ValueError(
                "is impossible: most of model.scatterers lie outside the room; "
                "move their centre_m, or set density_per_m3 to 0"
            )


class Tracing(Section):
    scene: str | None = described(
        None,
        "for Sionna RT, in place of the room: a Mitsuba .xml file, one of its own scenes, or "
        "free_space",
    )
    max_depth: Index = described(3, "the most interactions on one path", le=10)
    rays: Count = described(
        10_000, "launched from each antenna, or each array; too few miss small surfaces", le=10**7
    )
    near_field: bool = described(
        True, "trace each antenna; false takes plane waves across an array, and is far quicker"
    )
    diffraction: bool = described(False, "at wedges")
    diffuse: bool = described(False, "trace the power that rough materials scatter")
    positions_per_job: Count = described(500, "of the route; it changes no result")


_Recording: Any = section_of(ReadOptions)


class Recording(_Recording):
    """A file, and the options of `read_channels`."""

    path: str | Annotated[list[str], Field(min_length=1)] = described(
        ..., "relative to the current folder; a list holds a device in each file"
    )
    runs: bool = described(False, "the files are the runs of one device instead")
    calibrated: bool = described(False, "the values are true amplitude ratios")

    @property
    def paths(self) -> list[str]:
        return [self.path] if isinstance(self.path, str) else self.path
