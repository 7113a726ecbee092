"""One point of a study: everything that decides a set of codebooks."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from beambook import checks
from beambook.config.base import Count, Index, Positive, Real, Section, Share
from beambook.config.scenario import Model, Recording, Trajectory


class Triggers(Section):
    count: Annotated[Count, Field(le=1_000_000)] = 30
    chunk: Count = 100
    holdout: Annotated[Real, Field(gt=0, lt=1)] = 0.25
    outdated: bool = True


class Neighborhood(Section):
    k: Index = 5
    top: Count | None = None
    threshold: Share | None = None
    squared: bool = True

    @model_validator(mode="after")
    def _one_rule(self) -> "Neighborhood":
        if (self.top is None) == (self.threshold is None):
            raise ValueError("needs exactly one of top and threshold")
        return self


class Design(Section):
    codebook_size: Annotated[Count, Field(le=checks.MAX_BEAMS)] = 1
    power_w: Positive = 1.0
    engine: Literal["conic", "fast"] = "conic"
    start: Literal["fast", "eigen", "random"] = "fast"
    solver: Literal["auto", "mosek", "clarabel"] = "auto"
    max_iterations: Count = 200
    tolerance_db: Annotated[Real, Field(ge=1e-6, le=10)] = 0.01
    restarts: Index | None = None
    certify: bool = False


class Baselines(Section):
    methods: list[Literal["ebf", "mrt"]] = Field(default=["ebf", "mrt"])
    ebf_normalise: bool = False


class Shared(Section):
    """The keys that the top level sets for all, and that a scenario or a figure may override."""

    seed: Index = 0
    snr_db: Annotated[Real, Field(ge=-100, le=300)] | None = None
    model: Model = Field(default_factory=Model)
    triggers: Triggers = Field(default_factory=Triggers)
    neighborhood: Neighborhood = Field(default_factory=lambda: Neighborhood(top=5))
    design: Design = Field(default_factory=Design)
    baselines: Baselines = Field(default_factory=Baselines)


class Setting(Shared):
    trajectory: Trajectory | None = None
    recording: Recording | None = None

    @model_validator(mode="after")
    def _one_source(self) -> "Setting":
        if (self.trajectory is None) == (self.recording is None):
            raise ValueError("needs exactly one of trajectory and recording")
        if route := self.trajectory:
            points = np.array([[*point, route.z_m][:3] for point in route.outline()])
            self.model.require_inside(points, "is impossible: the trajectory")
            values = route.snapshots * self.model.antennas
            what = "is too large: trajectory.snapshots x antennas"
            checks.whole_number(values, what, 1, checks.MAX_RECORD_ELEMENTS)
        return self
