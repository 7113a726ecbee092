"""The planner's scores on drawn sites under any settings, on all cores."""

import functools
import multiprocessing
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import beambook
from beambook.checks import decibels
from beambook.codebook.hardware.criterion import Criterion
from beambook.codebook.threads import single_thread
from beambook.planner.beams import ChannelTask
from beambook.planner.history import History
from beambook.planner.moment import Moment
from beambook.planner.settings import Settings
from beambook.record.record import Record
from beambook.record.window import Window
from beambook.replay.walk import Walk
from scenes import Site, site

TRIGGERS = 24


@dataclass(frozen=True)
class Trial:
    """A site's record, and for each trigger the rows seen and the true channels to come."""

    site: Site
    record: Record  # its times count the snapshots, heard or not
    triggers: list[tuple[int, np.ndarray]]
    paper_db: np.ndarray
    clairvoyant_db: np.ndarray

    @property
    def gap_db(self) -> float:
        return float(np.mean(self.clairvoyant_db - self.paper_db))


@functools.cache
def trial(seed: int) -> Trial:
    own = site(seed)
    record, window = own.record(), Window.of(own.window["horizon"], None, own.window.get("delay"))
    with warnings.catch_warnings(action="ignore"):
        methods = ["paper", "clairvoyant"]
        scores = beambook.evaluate(
            record, triggers=TRIGGERS, methods=methods, cores=1, **own.window
        )
    walk = Walk(Record.of(record, "record"), window, 0)
    heard = Record(walk.record.channels.astype(np.complex64), walk.heard.astype(float))
    rows = scores["row"].values.tolist()
    triggers = [(row + 1, walk.truth[walk.future(walk.heard[row])].copy()) for row in rows]
    return Trial(own, heard, triggers, *scores["gain_db"].values.T)


def worst_db(channels: np.ndarray, codebook: np.ndarray) -> float:
    return float(decibels(beambook.gains(channels, codebook).min()))


def gains_db(seed: int, settings: Settings) -> np.ndarray:
    """What the plan at each trigger got."""
    own = trial(seed)
    window = own.site.window
    history = History(own.record.channels, "sum", len(own.record), True, settings)
    task = ChannelTask(window["size"], Criterion.of(history.layout[2]), 1, settings.floor)
    gains = []
    with single_thread:
        history.extend(own.record)
        for end, coming in own.triggers:
            moment = Moment(history.past, end, window.get("delay", 0), window["horizon"])
            gains.append(worst_db(coming, task.best_beams(task.futures(moment)).conj()))
    return np.array(gains)


def outcomes_db(seed: int, settings: Settings) -> np.ndarray:
    """(4, triggers): what each plan got, its expected_db, its low_db, and if it doubted those."""
    own = trial(seed)
    window = {key: value for key, value in own.site.window.items() if key != "warm_up"}
    planner = beambook.Planner(**window, settings=settings)
    times = np.asarray(own.record.time)
    outcomes = []
    for end, coming in own.triggers:
        planner.extend(own.record.channels[len(planner) : end], times[len(planner) : end])
        plan = planner.plan()
        is_doubted = "expected_db" in plan.status
        outcomes.append(
            [worst_db(coming, plan.codebook), plan.expected_db, plan.low_db, is_doubted]
        )
    return np.array(outcomes).T


class Trials:
    """The records are made first, so that forked processes share them."""

    def __init__(self, seeds: Iterable[int]) -> None:
        self.seeds = list(seeds)
        self.all = list(map(trial, self.seeds))
        self.pool = multiprocessing.get_context("fork").Pool()

    def run(self, score: Callable[..., Any], settings: Settings | Sequence[Settings]) -> list[Any]:
        """`score` on each site, under the same settings or under its own."""
        each = [settings] * len(self.seeds) if isinstance(settings, Settings) else settings
        return self.pool.starmap(score, zip(self.seeds, each, strict=True), 1)
