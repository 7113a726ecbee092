"""Memory and time of each stage from the size of its problem, generous by design."""

import math
from dataclasses import dataclass
from pathlib import Path

from beambook.channel.tracing_memory import peak_mb
from beambook.study.setting import Setting

BASE_MB = 600
BASE_MINUTES = 5
COMPLEX_MB = 16e-6
ASSUMED_ANTENNAS = 64  # of a recording, whose shape is unknown until it is read
THRESHOLD_SHARE = 0.25  # of the database, assumed to be in a neighborhood set by threshold


@dataclass(frozen=True)
class Cost:
    """What a job needs beyond starting Python. Each retry asks for twice as much."""

    megabytes: float = 0.0
    seconds: float = 0.0

    def memory_mb(self, attempt: int) -> int:
        return math.ceil(BASE_MB + self.megabytes) * 2 ** (attempt - 1)

    def minutes(self, attempt: int) -> int:
        return math.ceil(BASE_MINUTES + self.seconds / 60) * 2 ** (attempt - 1)


@dataclass(frozen=True)
class Sizes:
    snapshots: float
    antennas: int  # times subcarriers and device antennas
    members: float  # of one neighborhood
    setting: Setting

    @classmethod
    def of(cls, setting: Setting) -> "Sizes":
        if setting.trajectory:
            snapshots = float(setting.trajectory.rows * setting.simulated_devices)
            antennas = setting.model.values
        else:  # a band shrinks when read, unless it is kept
            assert setting.recording
            paths = [Path(name).expanduser() for name in setting.recording.paths]
            file_bytes = sum(path.stat().st_size if path.is_file() else 2**29 for path in paths)
            most = math.inf if setting.recording.subcarrier == "all" else 2e9
            snapshots, antennas = min(file_bytes, most) / 8 / ASSUMED_ANTENNAS, ASSUMED_ANTENNAS
        rule = setting.neighborhood
        members = rule.top * (2 * rule.k + 1) if rule.top else THRESHOLD_SHARE * snapshots
        return cls(snapshots, antennas, min(members, snapshots, 1e5), setting)

    def reading(self, copies: float = 1.5) -> Cost:
        """Holding the database and the triggers."""
        rows = self.snapshots * (1 if self.setting.snr_db is None else 2)
        megabytes = COMPLEX_MB * self.antennas * (rows + self.setting.triggers.count)
        return Cost(copies * megabytes, megabytes / 20)

    def simulating(self, snapshots: float) -> Cost:
        images = (
            6 ** min(self.setting.model.reflections.order, 1)
            * max(1, self.setting.model.reflections.order) ** 3
        )
        values = snapshots * self.antennas
        return Cost(4 * COMPLEX_MB * values, 2e-7 * values * images)

    def tracing(self, positions: int) -> Cost:
        tracing = self.setting.tracing
        rays = tracing.rays * (self.antennas if tracing.near_field else 1)
        device_antennas = self.setting.model.device_antennas
        megabytes = peak_mb(tracing.rays, tracing.max_depth, device_antennas, tracing.near_field)
        megabytes += 4 * COMPLEX_MB * positions * self.antennas
        return Cost(megabytes, 1e-6 * positions * rays * max(tracing.max_depth, 1))

    def searching(self) -> Cost:
        base, triggers = self.reading(), self.setting.triggers.count
        return Cost(
            base.megabytes + 300, base.seconds + 2e-9 * triggers * self.snapshots * self.antennas
        )

    def designing(self, triggers: int, factor: float = 1.0) -> Cost:
        base, design = self.reading(), self.setting.design
        beams = design.codebook_size
        each = 0.05 + 1e-5 * min(self.members, 600) ** 2 + 1e-6 * self.members * self.antennas
        if design.engine != "fast" or design.variation:
            each *= beams * (2 if design.start == "fast" else 30)
        stored = 16 * triggers * beams * self.antennas
        megabytes = COMPLEX_MB * (6 * self.members * self.antennas + stored)
        return Cost(base.megabytes + megabytes + 200, base.seconds + factor * triggers * each)

    def scoring(self, points: int) -> Cost:
        """One of `points`, whose codebooks are gathered as well."""
        base, triggers = self.reading(2.5), self.setting.triggers.count * self.setting.scenes
        beams = (1 + len(self.setting.baselines.methods)) * self.setting.design.codebook_size
        gathered = 2 * COMPLEX_MB * points * triggers * beams * self.antennas
        seconds = triggers * (1e-3 + 1e-7 * self.members * self.antennas)
        return Cost(base.megabytes + gathered, base.seconds + seconds)

    def training(self) -> Cost:
        """Only its author knows what a user's method needs, and can say so in a profile."""
        return Cost(self.reading(10).megabytes + 1500, 3300)

    def replaying(self, triggers: int) -> Cost:
        base = self.reading(2.5)
        each = (0.3 + 5e-8 * self.snapshots * self.antennas) * (
            10 if self.setting.design.variation or self.setting.devices else 1
        )
        return Cost(base.megabytes + 200, base.seconds + triggers * each)
