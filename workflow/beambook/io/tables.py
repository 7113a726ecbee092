"""The CSV tables that beambook writes."""

import re
from pathlib import Path

import pandas as pd

from beambook.io.atomic import write_text

FORMAT_VERSION = 1
NUMBER = re.compile(r"[+-][\d.]+(e[+-]?\d+)?")


def _as_text(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    risky = isinstance(cell, str) and re.match(r"\s*[=+@-]", cell) and not NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell


def write_csv(path: str | Path, table: pd.DataFrame) -> None:
    """The version is a column, so that the file stays plain CSV."""
    words = table.select_dtypes(exclude=["number", "bool"])
    table = table.assign(**{str(name): words[name].map(_as_text) for name in words})
    table = table.assign(format_version=FORMAT_VERSION)
    write_text(path, table.to_csv(index=False, float_format="%.10g", lineterminator="\n"))
