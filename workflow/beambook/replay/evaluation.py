"""`evaluate`: how each method would have done on the channels that the device really had next."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from tqdm import tqdm

from beambook import checks
from beambook.codebook import multiuser
from beambook.codebook.threads import single_thread
from beambook.errors import BeambookWarning, InputError
from beambook.options import checked, documented, picked
from beambook.options.groups import (
    EvaluateOptions,
    LinkOptions,
    MatchOptions,
    ProblemOptions,
    WindowOptions,
)
from beambook.options.values import checked_size, require_defaults
from beambook.record.devices import for_each_device
from beambook.record.record import Record
from beambook.record.suitability import stands_still
from beambook.record.window import Window
from beambook.replay.methods import Method, built_in, by_name, resolved
from beambook.replay.processes import in_background, usable_cores
from beambook.replay.replay import Replay
from beambook.replay.scores import Score, WorstGain, WorstRelativeGain, WorstSinr
from beambook.replay.statistics import with_statistics
from beambook.replay.training import Trained, trained
from beambook.replay.walk import Walk
from beambook.rounding import percent

LEAST_SHARE = 8  # triggers that repay a process
COPIES = 3  # of the record, that each may need
ESTIMATED = (
    "{}% of the powers that the methods are scored on were not measured, and count as estimated "
    "from the beams beside them; only full sweeps give exact scores"
)
UNCALIBRATED = (
    "{} needs a calibrated record; if its channels are true amplitude ratios, pass --calibrated "
    "(option 'calibrated')"
)
ADDS_UP = (
    "isotropic is a code that the device must add up, even under the objective 'best'; a device "
    "that cannot do so gets {:.1f} dB less from it than is reported"
)
MISJUDGED = (
    "the rate of the snapshots changes: at {}% of the triggers, the latest rate puts the window "
    "at half or twice its true number of snapshots, or worse, and methods plan for that; replay "
    "each rate apart"
)
STILL = (
    "the device stands still at most triggers, so the scores say little of the methods; cut the "
    "stop from the record, or lower --warm-up (option 'warm_up')"
)


def replay_of(data: Any, size: int, given: Mapping[str, Any]) -> Replay:
    """With `snr_db`, `data` holds or lists several devices."""
    options, size = checked(EvaluateOptions, given, "replay"), checked_size(size)
    window = Window.of(**picked(options, WindowOptions))

    powers = None if options["snr_db"] is None else False

    def walk(own: Any, **timeline: Any) -> Walk:
        facts = {name: options[name] for name in ("shapes", "calibrated")}
        record = Record.of(own, "record", powers, **facts, **timeline)
        return Walk(record.thinned(options["every"]), window, options["warm_up"])

    timeline = {name: options[name] for name in ("time", "segment", "truth")}
    score: Score
    if options["snr_db"] is None:
        walks = [walk(data, **timeline)]
        columns, problem = walks[0].truth.shape[-1], picked(given, ProblemOptions)
        if walks[0].record.is_power:
            require_defaults(problem, problem, "beam powers, whose codebook is fixed")
            score = WorstRelativeGain(columns, size)
        else:
            score = WorstGain(columns, size, problem, picked(options, LinkOptions))
    else:
        multiuser.without_limits({**given, "size": size})
        walks = for_each_device(walk, data, **timeline)
        multiuser.require_alike([checks.layout_of(each.truth) for each in walks])
        score = WorstSinr(len(walks), options["snr_db"], options["combine"])
    for name in ("sensitivity_dbm", "rectifier_threshold_dbm"):
        if options[name] is not None and not isinstance(score, WorstGain):
            raise InputError(f"{name} is not supported for {score.whom}")
        if options[name] is not None and not walks[0].record.calibrated:
            raise InputError(UNCALIBRATED.format(name))
    if options["rectifier_threshold_dbm"] is not None and walks[0].time is None:
        raise InputError("the energy that a rectifier harvests needs the time of each estimate")
    rule = picked(options, MatchOptions) | ({} if options["k"] is None else {"k": options["k"]})
    task = {"size": size, "rule": rule, "seed": options["seed"]}
    return Replay(walks, score, task | {"options": dict(score.options), "power": score.power})


def _all_scores(
    replay: Replay, table: Mapping[str, Method], rows: np.ndarray, cores: int | None, progress: bool
) -> np.ndarray:
    """The numbers of `Replay.scores`, each as (rows, methods).

    A built-in method's triggers stand alone, so they are shared among the cores. A user's method
    may keep state, so it meets them in order, in the caller's process.
    """
    most = usable_cores(COPIES * sum(each.record.channels.nbytes for each in replay.walks))
    workers = max(
        1, min(most, len(rows) // LEAST_SHARE if cores is None else min(cores, len(rows)))
    )
    known = replay.score.methods
    shared = [n for n, method in table.items() if n in known and method is built_in(n, known)]
    parts = [each.tolist() for each in np.array_split(rows, workers)]
    tasks = [partial(replay.scores, name, table[name], part) for name in shared for part in parts]
    found: dict[str, np.ndarray] = {}
    with single_thread, in_background(tasks, workers) as results:  # idle BLAS threads would spin
        order = [*(name for name in table if name not in shared), *shared]
        for name in tqdm(order, "replay", delay=1, leave=False, disable=not progress):
            if name in shared:
                found[name] = np.vstack([next(results) for _ in parts])
            else:
                found[name] = replay.scores(name, table[name], rows.tolist())
    return np.array([found[name] for name in table]).T


def _share_misjudged(walk: Walk, rows: np.ndarray, lengths: np.ndarray) -> float:
    """Of the triggers, at which methods are told a horizon that is far from the true one."""
    told = np.array([walk.window.length(walk.interval(row)) for row in rows])
    factor = np.maximum(told / lengths, lengths / told)
    return float(np.mean((factor >= 2) & (np.abs(told - lengths) > 1)))


def trigger_scores(data: Any, size: int = 1, part: slice = slice(None), **given: Any) -> xr.Dataset:
    """The scores of `evaluate` without their statistics, for `part` of the triggers."""
    replay, options = replay_of(data, size, given), checked(EvaluateOptions, given, "replay")
    walk, score, methods = replay.walks[0], replay.score, options["methods"]
    table = {
        name: each if isinstance(each, Trained) else resolved(name, each, score.methods, score.whom)
        for name, each in by_name(score.usual if methods is None else methods).items()
    }
    rows = replay.triggers(options["triggers"], options["warm_up"])
    if len(rows) < options["triggers"] and not part.start and not walk.sleeps:
        message = (
            f"only {len(rows)} of {options['triggers']} triggers are distinct rows with a whole "
            "horizon ahead"
        )
        warnings.warn(message + walk.advice_on_breaks, BeambookWarning, stacklevel=3)
    if walk.record.is_power:
        if not part.start and (share := np.isnan(walk.truth[rows[0] :]).mean()):
            warnings.warn(ESTIMATED.format(percent(share)), BeambookWarning, stacklevel=3)
    elif not part.start and stands_still(walk.truth, rows):
        warnings.warn(STILL, BeambookWarning, stacklevel=3)
    if not part.start and "isotropic" in table and options["objective"] == "best" and size > 1:
        warnings.warn(ADDS_UP.format(10 * np.log10(size)), BeambookWarning, stacklevel=3)
    lengths = np.array([len(walk.truth[walk.future(row)]) for row in rows])  # of the windows
    if not part.start and (share := _share_misjudged(walk, rows, lengths)) > 1 / 4:
        warnings.warn(MISJUDGED.format(percent(share)), BeambookWarning, stacklevel=3)
    fitted = {name: trained(name, each, replay, options["warm_up"]) for name, each in table.items()}
    calls = {name: each.method for name, each in fitted.items()}
    *values, spent, fallback = _all_scores(
        replay, calls, rows[part], options["cores"], options["progress"]
    )
    length = lengths.mean()
    spacing = (rows[-1] - rows[0]) / (len(rows) - 1) if len(rows) > 1 else np.inf
    dims = ("query", "method")
    result = xr.Dataset(
        {
            **{
                n: (dims, v, {"units": score.columns[n]})
                for n, v in zip(score.columns, values, strict=True)
            },
            "row": ("query", options["every"] * walk.heard.searchsorted(rows[part])),
            "planner_fallback": ("query", fallback.any(axis=1).astype(np.int8)),
            "seconds": (dims, spent, {"long_name": "time of the call, in s"}),
            "training_seconds": ("method", [each.seconds for each in fitted.values()]),
        },
        coords={"query": np.arange(len(rows))[part], "method": list(table)},
        attrs={
            "perfect_db": float(checks.decibels(score.perfect(walk.truth[rows]))),
            "quantity": score.quantity,
            "overlap": float(max(1, length / spacing)),
        },
    )
    if walk.record.is_power:
        newest = walk.record.channels[walk.heard.searchsorted(rows[part])]
        result["sounded"] = "query", np.isfinite(newest).mean(axis=1)
        if "sounded_share" in data.attrs:
            result.attrs["sounded_share"] = data.attrs["sounded_share"]
    if options["sensitivity_dbm"] is not None:
        result.attrs["sensitivity_dbm"] = options["sensitivity_dbm"]
        result.attrs["power_dbm"] = float(checks.decibels(1e3 * score.power))
        if walk.time is not None:
            result.attrs["interval_s"] = float(
                np.mean([walk.duration(row) for row in rows]) / length
            )
    if "harvested_w" in result:
        durations = [walk.duration(row) for row in rows[part]]
        energy = result["harvested_w"].values * np.reshape(durations, (-1, 1))
        result = result.drop_vars("harvested_w").assign(harvested_j=(dims, energy, {"units": "J"}))
    return result if walk.record.calibrated else result.drop_vars("received_dbm", errors="ignore")


@documented
def evaluate(record: ArrayLike, size: int = 1, **options: Unpack[EvaluateOptions]) -> xr.Dataset:
    """Replay a record: each method sees only the past, and is scored on what came next.

    Args:
        record: estimates (snapshots, ..., antennas) in time order, or a result of `read_channels`,
            `read_powers` or `simulate`. With `snr_db` it holds or lists several devices, as `time`,
            `segment` and `truth` then do, and a method gets a `Trigger` for each.
        size: the number of beams.

    Returns:
        A Dataset for `table` and `plot`. Choose one method with `.sel(name="planner")`. It has
        `gain_db` (query, method), the worst over the window, the `seconds` of each call, and the
        `training_seconds` of methods with a `fit`. With `normalise=False` the gain is the received
        power, and with `snr_db` the SINR. Per method it has
        `mean_db`, `p10_db`, `p5_db`, `outage` and `lead_db` over the paper's method, each with its
        95% interval, and the `rank` by the mean, which is 0 for the clairvoyant. The ends of an
        interval are NaN if there are too few `independent_triggers`, and the attribute
        `no_interval` then says so. For beam powers, `gain_db` is against the best beam, and
        docs/powers.md lists more statistics. With `sensitivity_dbm` it has `success`,
        `least_power_dbm` and the others of docs/site.md. These describe all the triggers; for
        those of a selection, use `table`.

    Raises:
        InputError: the record is too short for the window, an option is unknown, or a method
            fails or returns beams of the wrong shape or too much power.

    Example:
        >>> record = beambook.simulate("small_array")
        >>> result = beambook.evaluate(record, horizon=8, triggers=10, methods=["mrt", "planner"])
        >>> int(result["rank"].sel(name="planner"))
        1
    """
    given: dict[str, Any] = dict(options)
    scores, chosen = (
        trigger_scores(record, size, **given),
        checked(EvaluateOptions, given, "replay"),
    )
    result = with_statistics(scores, chosen["outage_db"], chosen["reliability"])
    # `method` is a keyword of xarray's own `sel`, where it would select nothing in silence.
    return result.assign_coords(name=("method", result["method"].values)).set_xindex("name")
