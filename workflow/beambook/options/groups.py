"""Every option, with its type, default, limits and help. Nothing else defines one."""

import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from typing import Annotated, Any, Literal, TypedDict

from numpy.typing import ArrayLike

from beambook.checks import MAX_NEIGHBORHOOD, MAX_SNAPSHOTS
from beambook.options import Option

DEFAULT_TOP = 5
DEFAULT_HORIZON = 5  # of the config and the commands; the library asks for one
RELIABILITY = 0.9
WATTS: dict[str, Any] = {"gt": 0, "ge": 1e-20, "le": 1e100, "metavar": "W"}  # gains stay finite
DBM: dict[str, Any] = {"ge": -300, "le": 300}
ROWS: dict[str, Any] = {"le": MAX_NEIGHBORHOOD, "metavar": "N"}


class SizeOptions(TypedDict, total=False):
    size: Annotated[
        int,
        Option(
            1,
            "the number of beams, L",
            ge=1,
            le=1024,
            key="codebook_size",
            flags=("--size", "-L"),
            metavar="L",
        ),
    ]


class BandOptions(TypedDict, total=False):
    combine: Annotated[
        Literal["sum", "worst"],
        Option("sum", "'sum' adds up a channel's subcarriers, and 'worst' protects each"),
    ]


class ProblemOptions(BandOptions, total=False):
    """What is maximised, and under which limits."""

    power: Annotated[
        float, Option(1.0, "the limit P on each beam's squared norm, in W", key="power_w", **WATTS)
    ]
    objective: Annotated[
        Literal["sum", "best"],
        Option("sum", "'sum' adds a channel's gains over the beams, and 'best' takes the largest"),
    ]
    constraint: Annotated[
        Literal["total", "per_antenna", "phase_only", "per_access_point"],
        Option(
            "total",
            "on each beam: 'total', 'per_antenna' (at most P/M each), 'phase_only' (exactly P/M) "
            "or 'per_access_point'",
        ),
    ]
    bits: Annotated[
        int | None, Option(None, "of each phase, with 'phase_only'", ge=1, le=16, metavar="B")
    ]
    access_points: Annotated[
        ArrayLike | None,
        Option(
            None,
            "a label for each antenna, with 'per_access_point'",
            ge=1,
            plain=list[int] | None,
            plain_help="the number of antennas of each; by default as the arrays or the file say",
            metavar="N",
        ),
    ]
    access_point_power: Annotated[
        ArrayLike | None,
        Option(
            None,
            "the limit in W of all access points, or of each in order; by default they share the "
            "power by their antennas",
            plain=list[float] | None,
            key="access_point_power_w",
            **WATTS,
        ),
    ]
    normalise: Annotated[
        bool,
        Option(
            True,
            "divide each channel by its norm; if not, the worst received power is maximised",
            flags=("--unnormalised",),
        ),
    ]
    outliers: Annotated[
        float,
        Option(0.0, "the share of the channels that may be given up", ge=0, lt=1, metavar="SHARE"),
    ]


class SeedOptions(TypedDict, total=False):
    seed: Annotated[int, Option(0, "of all random draws", ge=0)]


class BoundOptions(TypedDict, total=False):
    certify: Annotated[
        bool, Option(False, "tighten the bound to the value of the semidefinite relaxation")
    ]


class RestartOptions(TypedDict, total=False):
    restarts: Annotated[
        int | None,
        Option(
            None,
            "starts to try where a gap to the bound remains; by default the problem decides",
            ge=0,
            le=10_000,
            metavar="N",
        ),
    ]


class EngineOptions(RestartOptions, total=False):
    engine: Annotated[
        Literal["fast", "conic"],
        Option("fast", "'fast', or 'conic' for the paper's Algorithm 1 through CVXPY"),
    ]
    tolerance_db: Annotated[
        float, Option(0.01, "the gap to the bound at which to stop", ge=1e-6, le=10, metavar="DB")
    ]
    start: Annotated[
        str | ArrayLike,
        Option(
            "eigen",
            "of Algorithm 1: 'fast', 'eigen', 'random', or a codebook (antennas, size)",
            plain=Literal["fast", "eigen", "random"],
            plain_help="of Algorithm 1",
        ),
    ]
    solver: Annotated[
        str,
        Option(
            "auto",
            "of Algorithm 1: 'mosek', 'clarabel', or 'auto' for MOSEK when it is licensed",
            plain=Literal["auto", "mosek", "clarabel"],
        ),
    ]
    max_iterations: Annotated[int, Option(200, "of Algorithm 1", ge=1, metavar="N")]


class TargetOptions(TypedDict, total=False):
    """`least_power` and `fewest_beams`, as the config and the commands ask for them."""

    target_db: Annotated[
        float | None,
        Option(
            None, "a worst gain to reach with as little as possible", ge=-300, le=300, metavar="DB"
        ),
    ]
    minimise: Annotated[Literal["power", "beams"], Option("power", "what such a target saves")]


class MatchOptions(TypedDict, total=False):
    """Which rows match an estimate: the paper's initial list."""

    top: Annotated[
        int | None,
        Option(
            None,
            f"match this many closest rows; {DEFAULT_TOP} if there is no threshold",
            ge=1,
            metavar="T",
        ),
    ]
    threshold: Annotated[
        float | None, Option(None, "match all rows above this closeness instead", ge=0, le=1)
    ]
    squared: Annotated[
        bool,
        Option(
            True,
            "the threshold is on the closeness; if not, on its root, the cosine",
            flags=("--cosine",),
        ),
    ]


class NeighborhoodOptions(MatchOptions, total=False):
    k: Annotated[int, Option(5, "snapshots on either side of a match", ge=0, flags=("--k", "-k"))]


class WindowOptions(TypedDict, total=False):
    """The stretch of the future that a codebook must serve."""

    horizon: Annotated[
        int | timedelta | None,
        Option(None, "the snapshots that the codebook must last", ge=1, plain=int | None, **ROWS),
    ]
    horizon_s: Annotated[
        float | timedelta | None,
        Option(None, "the horizon in seconds instead", gt=0, plain=float | None, metavar="S"),
    ]
    delay: Annotated[
        int | timedelta,
        Option(0, "the snapshots that pass before it is used", ge=0, plain=int, **ROWS),
    ]
    delay_s: Annotated[
        float | timedelta | None,
        Option(None, "the delay in seconds instead", ge=0, plain=float | None, metavar="S"),
    ]


class TimelineOptions(TypedDict, total=False):
    """What a Dataset brings with it, and an array lacks. Several devices list their own."""

    time: Annotated[ArrayLike | None, Option(None, "(snapshots,), in seconds or as dates")]
    segment: Annotated[
        ArrayLike | None, Option(None, "(snapshots,), labels that change at each break")
    ]


class NowOptions(TypedDict, total=False):
    now: Annotated[
        Any,
        Option(
            None,
            "the moment from which the window is counted, on the clock of the estimates; by "
            "default that of the newest",
        ),
    ]


class SignOptions(TypedDict, total=False):
    conjugate: Annotated[
        bool,
        Option(False, "the estimates are as a radio measures them: the device hears h^T f"),
    ]


class GridOptions(TypedDict, total=False):
    shapes: Annotated[
        Sequence[Sequence[int]] | None,
        Option(None, "the grid of each array, for DFT beams; by default one line"),
    ]


class CalibrationOptions(TypedDict, total=False):
    calibrated: Annotated[
        bool | None,
        Option(
            None,
            "the channels are true amplitude ratios, so that received power can be given in dBm; "
            "by default as the record says",
        ),
    ]


class RecordOptions(TimelineOptions, GridOptions, CalibrationOptions, total=False):
    truth: Annotated[
        ArrayLike | None,
        Option(None, "the channels to score on, if the record is a noisy view of them"),
    ]


class MemoryOptions(TypedDict, total=False):
    capacity: Annotated[
        int | None,
        Option(
            None,
            "the most estimates kept; by default 100,000, or what fits in about 300 MB",
            ge=1,
            le=MAX_SNAPSHOTS,
        ),
    ]
    max_gap_s: Annotated[
        float | None,
        Option(
            None,
            "the longest pause that is no break; by default the device goes on through any",
            gt=0,
        ),
    ]


class LinkOptions(TypedDict, total=False):
    """The device, for outcomes in watts and successes. They need a calibrated record."""

    sensitivity_dbm: Annotated[
        float | None, Option(None, "the received power that wakes the device", **DBM)
    ]
    reliability: Annotated[
        float,
        Option(RELIABILITY, "the share of triggers that the least power must serve", gt=0, lt=1),
    ]
    rectifier_threshold_dbm: Annotated[
        float | None, Option(None, "the input below which the device harvests nothing", **DBM)
    ]
    rectifier_saturation_dbm: Annotated[
        float | None, Option(None, "the input above which it harvests no more", **DBM)
    ]
    rectifier_efficiency: Annotated[
        float, Option(1.0, "the slope of its output between those", gt=0, le=1, metavar="SHARE")
    ]


class ReplayOptions(LinkOptions, total=False):
    every: Annotated[
        int,
        Option(1, "keep one snapshot in so many, as if sounding were rarer", ge=1, **ROWS),
    ]
    methods: Annotated[
        Iterable[Any] | None,
        Option(
            None,
            "built-in names, 'FILE.py:NAME', functions of a Trigger, or objects with a `__call__` "
            "and perhaps a `fit`; as a list, or a mapping from their names",
            plain=list[str] | None,
            plain_help="built-in names, FILE.py:FUNCTION or FILE.py:CLASS; see docs/compare.md",
            metavar="NAME",
        ),
    ]
    warm_up: Annotated[
        float,
        Option(
            0.76, "the share of the record before the first trigger", ge=0, le=1, metavar="SHARE"
        ),
    ]
    k: Annotated[
        int | None,
        Option(
            None,
            "the paper's snapshots on either side of a match; by default delay + horizon",
            ge=0,
            key="window",
            flags=("--k", "-k"),
        ),
    ]
    outage_db: Annotated[
        float | None,
        Option(
            None,
            "the gain below which a trigger is an outage; by default 6 dB below that with perfect "
            "knowledge",
            metavar="DB",
        ),
    ]


class TriggerOptions(TypedDict, total=False):
    triggers: Annotated[
        int, Option(40, "the moments to test, spread evenly", ge=1, le=MAX_SNAPSHOTS, metavar="N")
    ]


class DeviceOptions(TypedDict, total=False):
    snr_db: Annotated[
        ArrayLike | None,
        Option(
            None,
            "serve all devices at once, with this SNR under a matched beam: one for all, or one "
            "for each",
            ge=-80,
            le=80,
            plain=float | list[float] | None,
            key="link_snr_db",
            metavar="DB",
        ),
    ]


class CoreOptions(TypedDict, total=False):
    cores: Annotated[
        int | None,
        Option(None, "the most to use; by default all. No score depends on it", ge=1, metavar="N"),
    ]


class ProgressOptions(TypedDict, total=False):
    progress: Annotated[bool, Option(False, "show a bar if it takes long")]


class FileOptions(TypedDict, total=False):
    """What any file may leave open."""

    variable: Annotated[
        str | None,
        Option(
            None,
            "holds the channels; 'a+b' for real and imaginary parts; 'run*/H' for several; in a "
            "table, the columns, as 'h*' or 'first:last'",
            metavar="NAME",
        ),
    ]
    axes: Annotated[
        str | Sequence[str] | None,
        Option(
            None,
            "their roles in order, as 'antenna,snapshot', of run, device, snapshot, subcarrier, "
            "device_antenna, antenna and complex; any other word names an axis to select on; in a "
            "long table, 'COLUMN=ROLE,...'",
            plain=str | list[str] | None,
            metavar="ROLES",
        ),
    ]
    select: Annotated[
        Mapping[str, int | str] | None,
        Option(
            None,
            "the label or index to keep on another axis, or the value of a column such as run",
            plain=dict[str, int | str] | None,
            metavar="AXIS=VALUE",
        ),
    ]
    time: Annotated[
        str | None, Option(None, "the variable that holds the times, or 'none'", metavar="NAME")
    ]
    position: Annotated[
        str | None, Option(None, "that of the positions, 'X,Y,Z', or 'none'", metavar="NAME")
    ]
    max_gap_s: Annotated[
        float | None,
        Option(
            None,
            "the longest pause that is no break; by default ten median intervals",
            gt=0,
            metavar="S",
        ),
    ]
    decimal: Annotated[
        Literal[".", ","] | None,
        Option(None, "the decimal mark of a text table, '.' or ','", metavar="MARK"),
    ]


class ChannelFileOptions(FileOptions, total=False):
    subcarrier: Annotated[
        int | str | None,
        Option(
            None,
            "its index as stored, 'average' for the band's mean less its common delay, or 'all' to "
            "keep the band and the device's antennas",
            ge=0,
            plain=int | Literal["average", "all"] | None,
            metavar="N|average|all",
        ),
    ]
    conjugate: Annotated[
        bool | None,
        Option(
            None,
            "conjugate the values, for files in which the device hears h^T f and not h^H f; see "
            "docs/data.md for the default",
        ),
    ]
    pairs: Annotated[
        Literal["interleaved", "split"] | None,
        Option(
            None, "real columns are re, im, re, im, ... ('interleaved'), or all re first ('split')"
        ),
    ]
    calibration: Annotated[
        str | os.PathLike[str] | None,
        Option(None, "a DICHASUS file of per-antenna offsets", plain=str | None, metavar="JSON"),
    ]


class PowerFileOptions(FileOptions, total=False):
    unit: Annotated[
        str | None,
        Option(
            None,
            "of beam powers: 'linear', 'db' or 'dbm'; by default as their name or values say",
            plain=Literal["linear", "db", "dbm"] | None,
        ),
    ]
    passes: Annotated[
        str | os.PathLike[str] | None,
        Option(
            None,
            "the variable, or another file, that labels the pass of each sweep of beam powers",
            plain=str | None,
            metavar="NAME|FILE",
        ),
    ]


class ReadOptions(PowerFileOptions, ChannelFileOptions, total=False):
    """Of the commands and the config, which read either."""


class BeamPlannerOptions(WindowOptions, MemoryOptions, total=False):
    """Of `BeamPlanner`."""


class PlanBeamsOptions(BeamPlannerOptions, NowOptions, TimelineOptions, total=False):
    """Of `plan_beams`."""


class DesignOptions(EngineOptions, BoundOptions, SeedOptions, ProblemOptions, total=False):
    """Of `design`."""


class BaselineOptions(GridOptions, SeedOptions, ProblemOptions, total=False):
    """Of `baseline`."""


class PlannerOptions(
    WindowOptions,
    MemoryOptions,
    SignOptions,
    BoundOptions,
    SeedOptions,
    ProblemOptions,
    total=False,
):
    """Of `Planner`."""


class PlanOptions(PlannerOptions, NowOptions, TimelineOptions, total=False):
    """Of `plan`."""


class DesignOrPlanOptions(DesignOptions, PlanOptions, total=False):
    """Of functions that call either."""


class MultiuserOptions(RestartOptions, BoundOptions, SeedOptions, BandOptions, total=False):
    """Of `design_multiuser`."""


class MultiuserPlanOptions(
    WindowOptions,
    NowOptions,
    TimelineOptions,
    SignOptions,
    BoundOptions,
    SeedOptions,
    BandOptions,
    total=False,
):
    """Of `plan_multiuser`."""


class EvaluateOptions(
    WindowOptions,
    TriggerOptions,
    ReplayOptions,
    MatchOptions,
    ProblemOptions,
    DeviceOptions,
    RecordOptions,
    SeedOptions,
    CoreOptions,
    ProgressOptions,
    total=False,
):
    """Of `evaluate`."""


class ReadChannelsOptions(ChannelFileOptions, ProgressOptions, total=False):
    """Of `read_channels`."""
