"""What a file holds, in the same terms for every format. Values are read only on demand."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import psutil

from beambook.checks import MAX_RECORD_ELEMENTS
from beambook.errors import InputError

#: One whole number or slice per axis.
Index = tuple[int | slice, ...]
MOST_LISTED = 12
POWERS = "if they are beam powers, use read_powers, or pass --unit (option 'unit')"
TEXT_TABLE = "text table"


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[Index], np.ndarray]
    dims: tuple[str, ...] = ()  # none, or one per axis, with "" where the file gives no name
    units: str = ""
    remark: str = ""  # how unlike parts were fitted together

    @classmethod
    def of(
        cls, name: str, values: np.ndarray, dims: tuple[str, ...] = (), units: str = ""
    ) -> "Variable":
        return cls(name, values.shape, values.dtype, values.__getitem__, dims, units)

    @property
    def names(self) -> tuple[str, ...]:
        return self.dims or ("",) * len(self.shape)

    @property
    def extent(self) -> tuple[int, ...]:
        """The shape without its axes of length one."""
        return tuple(length for length in self.shape if length != 1)

    def whole(self) -> np.ndarray:
        require_room(self.name, self.shape, self.dtype.itemsize)
        return np.asarray(self.read((slice(None),) * len(self.shape)))

    def __str__(self) -> str:
        axes = ", ".join(
            f"{name} {length}".strip() for name, length in zip(self.names, self.shape, strict=True)
        )
        kinds = {
            "c": "complex",
            "U": "text",
            "S": "text",
            "O": "objects, never read",
            "V": "compound",
            "M": "dates",
        }
        return f"{self.name} ({axes}) {kinds.get(self.dtype.kind, 'real')}"


@dataclass
class Contents:
    format: str
    variables: dict[str, Variable] = field(default_factory=dict)
    channel: str | None = None  # the variable that the format itself marks as the channel
    fft_order: bool = False  # the carrier is subcarrier 0, not the middle one
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # notes that deserve a warning
    received: str | None = None  # the product that the device hears, if the format fixes it
    is_ours: bool = False  # beambook wrote it
    usual: dict[str, int | str] = field(default_factory=dict)  # for `select` and `subcarrier`

    def add(self, variable: Variable) -> None:
        self.variables[variable.name] = variable

    @property
    def said(self) -> str:
        """For a refusal, whose cause may lie in the notes."""
        return "".join(f"; {note}" for note in self.notes + self.doubts)

    def __str__(self) -> str:
        largest = sorted(self.variables.values(), key=lambda each: -math.prod(each.shape))
        more = f"; and {len(largest) - MOST_LISTED} more" if len(largest) > MOST_LISTED else ""
        return "; ".join(map(str, largest[:MOST_LISTED])) + more or "nothing"


def require_room(name: str, shape: tuple[Any, ...], itemsize: int) -> None:
    """Refuse an array from its header alone."""
    count = math.prod(map(int, shape))
    if count > MAX_RECORD_ELEMENTS:
        raise InputError(
            f"'{name}' {shape} has {count} values, above the limit of {MAX_RECORD_ELEMENTS}"
        )
    memory = psutil.virtual_memory().total
    if count * itemsize > memory / 2:
        raise InputError(
            f"'{name}' {shape} needs {count * itemsize / 1e9:.1f} GB, above the limit of half this "
            "machine's memory"
        )


def group_numbers(keys: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """A number for each distinct row of keys, by first appearance, and where each first appears."""
    table = np.column_stack([np.unique(key, return_inverse=True)[1] for key in keys])
    _, first, which = np.unique(table, axis=0, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[which.ravel()], np.sort(first)


def option(name: str, value: str = "") -> str:
    """An option as both the command line and Python or the config spell it."""
    return f"--{name.replace('_', '-')} {value}".strip() + f" (option '{name}')"


def listed(items: Any, most: int = 20) -> str:
    """Whole numbers with their runs joined, as in '3, 7-9'."""
    values = np.asarray(items)
    runs = np.split(values, np.flatnonzero(np.diff(values) != 1) + 1)
    words = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:most]]
    return ", ".join(words) + (", ..." if len(runs) > most else "")
