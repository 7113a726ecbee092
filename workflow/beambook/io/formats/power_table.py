"""Text tables of beam powers: a column for each beam, or a line for each beam of each sweep."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from beambook.errors import InputError
from beambook.io import names
from beambook.io.contents import TEXT_TABLE, Contents, Variable, group_numbers, option, require_room
from beambook.io.formats import table
from beambook.io.formats.cells import read_table
from beambook.io.formats.table import Columns, Options

CELL_WORDS = {"cell", "pci", "gnb", "trp", "ap", "bs"}
SPARSEST = 8  # beams that are numbered up to this far apart are taken to have others between them


def _power_columns(columns: Columns, options: Options) -> list[str]:
    """The one series of numbered columns, or else the one column that is named as a power."""
    free = [
        name
        for name, values in columns.items()
        if values.dtype.kind != "U"
        and name not in (*options.reserved, *options.selected, *options.roles)
        and not (table.describes_row(name) or names.is_pass(name))
    ]
    series = [stem for stem, count in Counter(map(table.stem_of, free)).items() if count > 1]
    found = [name for name in free if table.stem_of(name) in series]
    found = found or [*filter(names.is_power, free)] or [n for n in free if not names.is_beam(n)]
    if len({*map(table.stem_of, found)}) != 1:
        raise InputError(
            f"cannot tell which columns are the powers; name them with "
            f"{option('variable', 'NAME or FIRST:LAST')}. The columns are "
            f"{table.listing([*columns])}"
        )
    return found


def _beams(columns: Columns, along: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The column of each line, and the label of each column."""
    own = columns[along[-1]]
    if own.dtype.kind == "f" and not np.isfinite(own).all():
        raise InputError(f"row {np.isfinite(own).argmin()} has no '{along[-1]}'")
    if own.dtype.kind == "U":  # so that beam10 follows beam9
        labels = np.array(sorted(set(own), key=lambda each: (len(each), each)))
        index = np.argsort(labels)[np.unique(own, return_inverse=True)[1]]
    else:
        labels, index = np.unique(own, return_inverse=True)
        if (labels % 1 == 0).all() and np.ptp(labels) < SPARSEST * len(labels):
            labels, index = np.arange(labels[0], labels[-1] + 1, dtype=int), own - labels[0]
    if len(along) > 1:  # each cell has its own beams
        cell, first = group_numbers([columns[name] for name in along[:-1]])
        cells = np.char.replace(columns[along[0]][first].astype(str), ".0", "")
        return (cell * len(labels) + index).astype(int), np.array(
            [f"{c}:{b}" for c in cells for b in labels]
        )
    return index.astype(int), labels


def _labels(titles: list[str]) -> np.ndarray:
    """The number in each title, as 7 for ssb7; or else the titles themselves."""
    numbers = [re.fullmatch(r"[^\d-]*(\d{1,9})\D*", title) for title in titles]
    labels = [int(each[1]) for each in numbers if each]
    return np.array(labels if len(set(labels)) == len(titles) else titles)


def _sweeps(beam: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """A number for each line's sweep, which ends where one of its owner's beams comes again."""
    seen: dict[int, set[int]] = {}
    count, found = Counter[int](), np.empty(len(beam), int)
    for at, (own, each) in enumerate(zip(owner.tolist(), beam.tolist(), strict=True)):
        if each in seen.setdefault(own, set()):
            seen[own], count[own] = set(), count[own] + 1
        seen[own].add(each)
        found[at] = count[own]
    return found


def _from_long(
    values: np.ndarray, others: Columns, options: Options, contents: Contents
) -> np.ndarray:
    """The powers (sweeps, beams). `contents` gets the other columns, by sweep."""
    along = [n for n in others if options.roles.get(n, "beam" * names.is_beam(n)) == "beam"]
    along = [n for n in along if len(np.unique(others[n])) > 1] or along
    if len(along) != 1:
        raise InputError(
            f"one column must say which beam a line is of; name it with "
            f"{option('axes', 'COLUMN=beam')}. The columns are {table.listing([*others])}"
        )
    varying = [n for n, each in others.items() if n not in along and len(np.unique(each)) > 1]
    cells = [n for n in varying if CELL_WORDS & {*names.words(n)} and n not in options.selected]
    owners = [n for n in varying if names.is_device(n) or names.is_pass(n) or n in options.selected]
    counters = [
        n
        for n in varying
        if options.roles.get(n) == "snapshot"
        or n in options.reserved
        or names.is_time(n)
        or (names.axis_role(n) == "snapshot" and not names.coordinate(n))
        or {"sweep", "report"} & {*names.words(n)}
    ]
    beam, labels = _beams(others, cells + along)

    def numbered(keys: list[str]) -> np.ndarray:
        return group_numbers([np.zeros(len(beam)), *(others[n] for n in keys)])[0]

    # Where each line has a time or a number of its own, that tells no sweeps apart, unless the
    # user says that it does.
    shared = [
        name
        for name in counters
        if options.roles.get(name) == "snapshot"
        or numbered([*owners, name]).max() < 0.75 * len(beam)
    ]
    group = numbered(owners + shared)
    if (turn := _sweeps(beam, group)).any():
        contents.doubts.append(
            "no column tells all sweeps apart, so a new one starts where a beam comes again; if "
            f"one does, pass {option('axes', 'COLUMN=snapshot')}"
        )
    row, first = group_numbers([group, turn])
    require_room("the table", (len(first), len(labels)), 16)
    powers = np.full((len(first), len(labels)), np.nan)
    powers[row, beam] = values
    for name in (n for n in others if n not in along + cells):
        contents.add(Variable.of(name, others[name][first], ("snapshot",)))
    contents.add(Variable.of("beam", labels, ("beam",)))
    return powers


def open_power_table(path: Path, options: Options) -> Contents:
    cells = read_table(path, options.decimal)
    columns = table.named_columns(cells)
    if options.channels:
        chosen = table.chosen_columns(columns, options.channels)
    else:
        chosen = _power_columns(columns, options)
    others = {name: values for name, values in columns.items() if name not in chosen}
    notes = [*cells.notes, f"the powers are the columns {table.listing(chosen)}"]
    contents = Contents(TEXT_TABLE, notes=notes)
    values, titles = table.matrix_of(columns, chosen)
    if len(chosen) == 1:
        values = _from_long(values[:, 0].real, others, options, contents)
    else:
        contents.variables = {name: Variable.of(name, each) for name, each in others.items()}
    named = len(chosen) == 1 or (cells.header and not all(map(str.isdecimal, chosen)))
    if named and len(chosen) > 1:
        contents.add(Variable.of("beam", _labels(titles), ("beam",)))
    for name in contents.variables.keys() & cells.units:
        contents.variables[name] = replace(contents.variables[name], units=cells.units[name])
    label = f"{chosen[0]} {cells.units.get(chosen[0], '')}"
    contents.add(Variable.of("power", values, ("snapshot", "beam") if named else (), label))
    contents.channel = "power"
    return contents
