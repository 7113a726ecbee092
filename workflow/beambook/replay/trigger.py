"""What a method is given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from beambook.record.neighborhood import Database
from beambook.record.sweeps import as_if_channels


def read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view


@dataclass(frozen=True, eq=False)
class Trigger:
    """One moment of a replay: all that is known by then, and what is asked for. It is read-only.

    A method returns `size` beams, (antennas, size), each of squared norm at most `power`. They are
    scored on the snapshots `delay` + 1 to `delay` + `horizon` after the newest estimate.

    Attributes:
        history: the estimates so far, (snapshots, ..., antennas), oldest first.
        time: of each, in seconds, or None if the record has no times.
        segment: changes at each break in the history.
        interval: between snapshots, in seconds; 1 without times.
        window: the horizon and the delay as keyword arguments of `plan`.
        options: the problem, such as power and constraint, as keyword arguments of `design`.
        rule: k, and top or threshold, of the paper's method.
        shapes: the grid of each array, if known.
        is_power: the history holds beam powers, (snapshots, beams), with NaN where unmeasured. A
            method then returns the columns of `size` beams.

    Example:
        >>> def newest(trigger):
        ...     return beambook.mrt(trigger.estimate, trigger.size, power=trigger.power)
        >>> record = beambook.simulate("small_array")
        >>> beambook.evaluate(record, horizon=5, methods=[newest])["gain_db"].shape
        (40, 1)
    """

    history: np.ndarray = field(repr=False)
    time: np.ndarray | None = field(repr=False)
    segment: np.ndarray = field(repr=False)
    size: int
    horizon: int
    delay: int
    power: float
    interval: float
    window: Mapping[str, Any]
    options: Mapping[str, Any]
    rule: Mapping[str, Any]
    seed: int
    shapes: Sequence[Sequence[int]] | None
    is_power: bool = False
    _planners: dict[Any, Any] = field(default_factory=dict, repr=False)  # kept through a replay

    @property
    def estimate(self) -> np.ndarray:
        """The newest estimate."""
        return self.history[-1]

    @cached_property
    def rows(self) -> np.ndarray:
        """Where `neighborhood` lies in the history. The latest rows have no future yet to show."""
        reach = self.delay + self.horizon
        end = max(1, len(self.history) - 1 - 2 * reach)
        rows = as_if_channels(self.history) if self.is_power else self.history
        database = Database(rows[:end], segment=self.segment[:end])
        return read_only(database.search(rows[-1], **{"k": reach, **self.rule})[0].indices)

    @property
    def neighborhood(self) -> np.ndarray:
        """The channels that the paper's method designs for, (channels, ..., antennas)."""
        return read_only(self.history[self.rows])
