"""The CSV tables that beambook writes."""

from pathlib import Path

import pandas as pd

from beambook.io.atomic import write_text

FORMAT_VERSION = 1


def write_csv(path: str | Path, table: pd.DataFrame) -> None:
    """The version is a column, so that the file stays plain CSV."""
    table = table.assign(format_version=FORMAT_VERSION)
    write_text(path, table.to_csv(index=False, float_format="%.10g", lineterminator="\n"))
