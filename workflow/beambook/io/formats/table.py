"""CSV and TSV: which columns are the channels, and what the others are."""

import fnmatch
import math
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from beambook.errors import BeambookWarning, InputError
from beambook.io import names
from beambook.io.complexes import joined
from beambook.io.contents import TEXT_TABLE, Contents, Variable, group_numbers, option, require_room
from beambook.io.formats.cells import Table, read_table

COUNTERS = {"index", "idx", "row", "id", "unnamed", "snapshot", "lap"}
#: What a word before a number in a column's name counts, beyond the names of axes.
SHORT = {
    "a": "antenna",
    "rx": "antenna",
    "k": "subcarrier",
    "s": "subcarrier",
    "f": "subcarrier",
    "tx": "tx",
}

Columns = dict[str, np.ndarray]


def _named_columns(table: Table) -> Columns:
    """Unnamed columns are column1, column2, ...; a repeated name gets its count, as in re#2."""
    columns: Columns = {}
    header = table.header or [""] * table.width
    seen: dict[str, int] = {}
    for at, name in enumerate(header):
        values = table.texts[at] if at in table.texts else table.numbers[at]
        if (
            not name
            and at not in table.texts
            and np.isnan(values).all()
            and (table.header or at in (0, table.width - 1))
        ):
            continue  # a stray delimiter at either end of the lines
        seen[name] = seen.get(name, 0) + 1
        if not name:
            name = "index" if table.header and at == 0 else f"column{at + 1}"
        elif header.count(name) > 1:
            name = f"{name}#{seen[name]}"
        columns[name] = values
    return columns


def _chosen(columns: Columns, wanted: str) -> list[str]:
    order, found = list(columns), []
    for part in wanted.split(","):
        first, _, last = part.strip().partition(":")
        if first in columns and last in columns:
            found += order[order.index(first) : order.index(last) + 1]
        elif matching := [
            name for name in order if name == part or fnmatch.fnmatchcase(name, part.strip())
        ]:
            found += matching
        else:
            raise InputError(f"no column matches '{part}'. The columns are {_listing(order)}")
    partners = names.pairs(order)
    partners |= {second: first for first, second in partners.items()}
    found += [partners[name] for name in found if name in partners]
    if text := [name for name in found if columns[name].dtype.kind == "U"]:
        raise InputError(f"the column '{text[0]}' holds text, not numbers")
    return [name for name in order if name in found]


def _listing(order: Sequence[str]) -> str:
    return ", ".join(order if len(order) <= 12 else [*order[:9], "...", *order[-2:]])


def _stem(name: str) -> str:
    return re.sub(r"-?\d+", "", name.lower())


def _describes_row(name: str) -> bool:
    counter = bool(set(names.words(name)) & COUNTERS)
    return (
        counter
        or names.is_device(name)
        or names.is_time(name)
        or names.is_run(name)
        or bool(names.coordinate(name))
    )


def _channel_columns(columns: Columns, has_header: bool, reserved: set[str]) -> list[str]:
    numeric = [
        name
        for name, values in columns.items()
        if values.dtype.kind != "U" and name not in reserved
    ]
    marked = [name for name in numeric if columns[name].dtype.kind == "c"]
    paired = names.pairs([name for name in numeric if name not in marked])
    found = [*marked, *paired, *paired.values()] or [n for n in numeric if not _describes_row(n)]
    advice = (
        f"name the channel's columns with {option('variable', 'FIRST:LAST')}. The columns are "
        f"{_listing(list(columns))}"
    )
    if not has_header and len(found) < len(numeric):
        odd = next(name for name in numeric if name not in found)
        raise InputError(
            f"{odd} is real among complex columns; if it is the time, pass {option('time', odd)}, "
            f"or else {advice}"
        )
    stems = {_stem(name) for name in found}
    if not found or (not marked and not paired and len(stems) > 1):
        polar = any(map(names.is_polar, found))
        raise InputError(
            f"magnitude and phase are not read; save re and im, or {advice}"
            if polar
            else f"cannot tell which columns are the channels; {advice}"
        )
    series = [_stem(name) for name in [*marked, *paired] if _stem(name) != name.lower()]
    if len({stem for stem in series if series.count(stem) > 1}) > 1:
        raise InputError(f"the table has more than one series of complex columns; {advice}")
    like = [
        name
        for name in columns
        if name not in found and name not in reserved and _stem(name) in stems
    ]
    if text := [name for name in like if columns[name].dtype.kind == "U" and has_header]:
        raise InputError(
            f"the column '{text[0]}' holds '{columns[text[0]][0]}', which is not a number"
        )
    return [name for name in numeric if name in found or name in like]


def _matrix(columns: Columns, chosen: list[str]) -> tuple[np.ndarray, list[str]]:
    """The values, and the name of each of their columns."""
    paired = names.pairs([name for name in chosen if columns[name].dtype.kind != "c"])
    firsts = [name for name in chosen if name not in paired.values()]
    for name in firsts:
        if (
            name not in paired
            and columns[name].dtype.kind != "c"
            and (paired or names.is_part(name))
        ):
            raise InputError(
                f"the column '{name}' has no column with its other part, real or imaginary"
            )
    numbers = [[int(digits) for digits in re.findall(r"\d+", name)] for name in firsts]
    if all(numbers):  # antennas go by their numbers, whatever the order of the columns
        firsts = [name for _, name in sorted(zip(numbers, firsts, strict=True))]
    parts = [joined(columns[n], columns[paired[n]]) if n in paired else columns[n] for n in firsts]
    return np.column_stack(parts), firsts


def _from_wide(values: np.ndarray, titles: list[str]) -> Variable | None:
    """A table with a column for each antenna and subcarrier, as ant0_sc5."""
    counts = [re.findall(r"([A-Z]?[a-z]+|[A-Z]+)[ _]?(-?\d+)", title) for title in titles]
    words = [word.lower() for word, _ in counts[0]]
    roles = [
        SHORT.get(word) if len(words) > 1 and word in SHORT else names.axis_role(word)
        for word in words
    ]
    if any([word.lower() for word, _ in each] != words for each in counts) or not {
        "subcarrier",
        "tx",
    } & set(roles):
        if len(re.findall(r"\d+", titles[0].partition("#")[0])) > 1 and roles.count(
            "antenna"
        ) < len(words) + (len(words) < 2):
            message = (
                f"columns such as '{titles[0]}' are all read as antennas; if a number counts "
                "subcarriers, name them as in ant0_sc0"
            )
            warnings.warn(message, BeambookWarning, stacklevel=2)
        return None
    dims = [role if role in ("subcarrier", "tx") else "antenna" for role in roles]
    dims = dims if "antenna" in dims else ["antenna" if each == "tx" else each for each in dims]
    numbers = np.array([[int(number) for _, number in each] for each in counts])
    index = [np.unique(each, return_inverse=True)[1] for each in numbers.T]
    shape = (len(values), *(int(each.max()) + 1 for each in index))
    require_room("the table", shape, 16)
    matrix = np.full(shape, np.nan, values.dtype)
    np.moveaxis(matrix, 0, -1)[tuple(index)] = values.T
    if "antenna" not in dims:
        matrix, dims = matrix[:, None], ["antenna", *dims]
    return Variable.of("channel", matrix, ("snapshot", *dims))


def _from_long(values: np.ndarray, others: Columns) -> tuple[Variable, Columns] | None:
    """A table with one line per snapshot and antenna, and perhaps subcarrier."""
    roles = {role: [n for n in others if names.axis_role(n) == role] for role in names.AXIS_WORDS}
    if values.shape[1] != 1 or len(roles["antenna"]) != 1 or not roles["snapshot"]:
        return None
    counters = [
        name for name in roles["snapshot"] if not names.is_time(name) and not names.coordinate(name)
    ]
    keys = [*filter(names.is_device, others), *roles["run"], *(counters or roles["snapshot"])]
    row, first = group_numbers([others[name] for name in keys])
    index, dims = [row], ["snapshot"]
    for role in ("antenna", "subcarrier"):
        for key in [others[name] for name in roles[role][:1]]:
            index.append(
                group_numbers([key])[0]
                if key.dtype.kind == "U"
                else np.unique(key, return_inverse=True)[1]
            )
            dims.append(role)
    shape = tuple(int(each.max()) + 1 for each in index)
    require_room("the table", shape, 16)
    flat = np.ravel_multi_index(tuple(index), shape)
    if len(np.unique(flat)) < len(flat):
        raise InputError(f"the table has two lines for the same {' and '.join(dims)}")
    matrix = np.full(math.prod(shape), np.nan, values.dtype)
    matrix[flat] = values[:, 0]
    rest = {
        name: each[first]
        for name, each in others.items()
        if name not in roles["antenna"] + roles["subcarrier"]
    }
    return Variable.of("channel", matrix.reshape(shape), tuple(dims)), rest


def open_table(
    path: Path, wanted: str | None, decimal: str | None, named: Sequence[str | None]
) -> Contents:
    table = read_table(path, decimal)
    columns = _named_columns(table)
    reserved = {part for name in named if name for part in name.split(",")}
    chosen = (
        _chosen(columns, wanted)
        if wanted
        else _channel_columns(columns, bool(table.header), reserved)
    )
    others = {name: values for name, values in columns.items() if name not in chosen}
    values, titles = _matrix(columns, chosen)
    # Columns named t0, t1, ..., or a column of antennas, mean a table on its side.
    sideways = all(names.axis_role(name) == "snapshot" for name in chosen) or any(
        names.axis_role(name) == "antenna" for name in others
    )
    labelled = table.header and not all(map(str.isdecimal, chosen))
    dims = ("antenna", "snapshot") if sideways else ("snapshot", "antenna") if labelled else ()
    channel, others = _from_long(values, others) or (
        _from_wide(values, titles) or Variable.of("channel", values, dims),
        others,
    )
    notes = [*table.notes, f"the channels are the columns {_listing(chosen)}"]
    contents = Contents(
        TEXT_TABLE,
        {name: Variable.of(name, each) for name, each in others.items()},
        "channel",
        notes=notes,
    )
    contents.add(channel)
    return contents
