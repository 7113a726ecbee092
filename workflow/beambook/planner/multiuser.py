"""`plan_multiuser`: beams for the channels that several devices are about to have."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from beambook import checks
from beambook.codebook import multiuser
from beambook.codebook.engines import multicast
from beambook.codebook.engines.expectation import joint
from beambook.codebook.engines.multicast import Downlink, Search
from beambook.codebook.problem import Solution
from beambook.codebook.threads import single_thread
from beambook.options import checked, documented, picked
from beambook.options.groups import MultiuserPlanOptions, TimelineOptions, WindowOptions
from beambook.planner import status
from beambook.planner.beams import as_entries, expectation_of
from beambook.planner.futures import Futures, futures_at
from beambook.planner.history import History
from beambook.planner.moment import Moment
from beambook.planner.settings import Settings
from beambook.record.convention import conjugated_if
from beambook.record.devices import for_each_device
from beambook.record.record import Record
from beambook.record.timeline import ticks_in
from beambook.record.window import Window

#: Beams that also serve a device that strays disturb the other devices more than they earn.
SHARED = Settings(parting=0)


@dataclass(frozen=True, eq=False, kw_only=True)
class MultiuserPlan(multiuser.MultiuserDesign):
    """The codebook maximises the expected worst SINR over the devices' possible futures.

    The SINRs and the bound refer to the likely ones, `histories[u][rows[u]]`, and promise nothing.
    `fallbacks` has each device's `Plan.fallback`.

    Example:
        >>> beambook.plan_multiuser([[[1, 0]], [[0, 1]]], snr_db=10, horizon=3).fallbacks
        ('short history', 'short history')
    """

    rows: tuple[np.ndarray, ...] = field(repr=False)
    fallbacks: tuple[str | None, ...]

    @property
    def fallback(self) -> str | None:
        return next(filter(None, self.fallbacks), None)


def _history(data: Any, options: Mapping[str, Any], settings: Settings, **timeline: Any) -> History:
    record = Record.of(conjugated_if(data, options["conjugate"]), "history", **timeline)
    checks.warn_of_sign(record.unconjugated)
    timed = record.time is not None
    history = History(record.channels, options["combine"], len(record), timed, settings)
    history.extend(record)
    return history


def _moment(history: History, window: Window, now: Any, newest: float | None) -> Moment:
    """Without `now`, the window follows the `newest` estimate of any device."""
    window.require_time(history.clock.stamp)
    if now is not None:
        return Moment.after(history.past, window, history.age_s(now))
    if history.clock.stamp is None:
        return Moment.after(history.past, window, 0)
    tick = history.past.tick(len(history))
    missed = ticks_in(history.age_s(newest), tick)  # snapshots that were due by then
    return Moment.after(history.past, window, missed * tick)


def _beams(
    futures: Sequence[Futures], snr: np.ndarray, parts: int, floor: float, seed: int
) -> np.ndarray:
    """Those with the best expected worst SINR."""
    rng = np.random.default_rng(seed)
    entries = [as_entries(own.channels, own.norms, parts)[0] for own in futures]
    expectation = joint([expectation_of(own, parts, floor) for own in futures], rng)
    search = Search.of(Downlink.of(entries, snr), expectation)
    return search.beams(search.narrowed(search.relaxed(rng)))


def _status(moments: Sequence[Moment], futures: Sequence[Futures]) -> str:
    remarks = []
    for device, moment in enumerate(moments):
        own = status.remarks_on(moment, futures[device]) + status.lacking_antennas(moment)
        remarks.append(f"device {device}: {'; '.join(own)}")
    return "; ".join(remarks)


@documented
def plan_multiuser(
    histories: Sequence[ArrayLike],
    *,
    snr_db: ArrayLike,
    settings: Settings | None = None,
    **options: Unpack[MultiuserPlanOptions],
) -> MultiuserPlan:
    """One beam for each device, for the channels that will follow `now`.

    By default that is the time of the newest estimate of any device. Each device is planned with as
    much more delay as its own newest estimate is old by then.

    Args:
        histories: the estimates (snapshots, ..., antennas) of each device, or one record of all.
            `time` and `segment` list theirs.
        snr_db: what a matched beam with all the power would give; one for all, or one for each.
        settings: the numbers of the model, for research on it.

    Returns:
        The codebook (antennas, devices), of total power one.

    Raises:
        InputError: as for `plan` and `design_multiuser`.

    Example:
        >>> record = beambook.simulate("small_array", devices=2)
        >>> beambook.plan_multiuser(record, snr_db=15, horizon=4).codebook.shape
        (32, 2)
    """
    chosen = checked(MultiuserPlanOptions, multiuser.without_limits(options), "plan_multiuser")
    window = Window.of(**picked(chosen, WindowOptions))
    settings = settings or SHARED
    history_of = partial(_history, options=chosen, settings=settings)
    with single_thread:
        kept = for_each_device(history_of, histories, **picked(chosen, TimelineOptions))
        snr = multiuser.linear_snr(snr_db, len(kept))
        multiuser.require_alike([history.layout for history in kept])
        stamps = [history.clock.stamp for history in kept if history.clock.stamp is not None]
        newest = max(stamps, default=None)
        moment_of = partial(_moment, window=window, now=chosen["now"], newest=newest)
        moments = for_each_device(moment_of, kept)
        futures = [futures_at(moment) for moment in moments]
        beams = _beams(futures, snr, kept[0].parts, settings.floor, chosen["seed"])

        repeats = list(map(status.likely, moments, futures))
        entries = [entries for entries, _ in map(status.entries_of, moments, repeats)]
        likely = Downlink.of(entries, snr)
        sinr = likely.sinr(beams)
        weights = multicast.on_the_worst(sinr)
        if chosen["certify"]:
            weights = multicast.solve(likely, 0, True, chosen["seed"]).weights
        solution = Solution(beams, sinr.min(), weights, likely.bound(weights))
        said = _status(moments, futures)
        fields = multiuser.design_fields(likely, solution, said)
    if not fields["separable"]:  # a device that has long been silent may be the cause
        fields["status"] += f"; {said}"
    result = MultiuserPlan(
        **fields,
        rows=tuple(repeat.rows for repeat in repeats),
        fallbacks=tuple(map(status.fallback_of, moments, futures)),
    )
    multiuser.warn_if_alike(result)
    return result
