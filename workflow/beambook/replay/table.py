"""`table`: the statistics of a replay, as a DataFrame and as text for a paper."""

import re
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from beambook.errors import BeambookWarning, InputError
from beambook.io.atomic import write_text
from beambook.io.tables import FORMAT_VERSION
from beambook.replay.statistics import axes_of, require_scores, restated, summary
from beambook.rounding import level, percent, rounded


class Column(NamedTuple):
    heading: str
    text: Callable[[float], str] = partial(rounded, decimals=2)


WHOLE = partial(rounded, decimals=0)
HEADINGS = {
    "rank": Column("rank", WHOLE),
    "mean_db": Column("mean (dB)", level),
    "p10_db": Column("10th percentile (dB)", level),
    "p5_db": Column("5th (dB)", level),
    "outage": Column("outage (%)", percent),
    "lead_db": Column("over paper (dB)", level),
    "mean_dbm": Column("mean (dBm)", level),
    "p10_dbm": Column("10th percentile (dBm)", level),
    "best_share": Column("best beam (%)", percent),
    "within_1_db_share": Column("within 1 dB (%)", percent),
    "beams_reported": Column("beams reported (%)", percent),
    "beams_sounded": Column("beams sounded (%)", percent),
    "success": Column("success (%)", percent),
    "least_power_dbm": Column("least power (dBm)", level),
    "success_in_cycle": Column("in a cycle (%)", percent),
    "channel_uses": Column("channel uses"),
    "energy_j": Column("harvested (uJ)", lambda joules: rounded(1e6 * joules, 2)),
    "ms_per_call": Column("ms per call"),
    "training_s": Column("training (s)"),
    "triggers": Column("triggers", WHOLE),
    "independent_triggers": Column("independent triggers", WHOLE),
}
TOO_FEW = "[too few]"
BRACKETS = f"brackets hold 95 percent intervals, and {TOO_FEW} means too few independent samples"
NUMBER = r"-?[\d.]+(?:e[-+]\d+)?"
#: The usual columns, for a link and otherwise. They fit across a page.
FOR_A_LINK = ("rank", "mean_dbm", "success", "least_power_dbm")
USUAL = ("rank", "mean_db", "p10_db", "lead_db")
LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "-": "-{}"}
LATEX |= {sign: "\\" + sign for sign in "&%$#_{}"} | {sign: f"{{{sign}}}" for sign in "[]*"}


def _column(name: Any) -> Column:
    return HEADINGS.get(name, Column(name))


def _cell(row: dict[str, Any], name: str) -> str:
    value = row[name]
    if isinstance(value, str):
        return value
    if pd.isna(value) or (name == "rank" and value == 0):
        return "-"
    if name == "outage" and value == 0 and "triggers" in row:  # which proves little of its rate
        return f"none in {row['triggers']:.0f}"
    text = _column(name).text
    if f"{name}_low" not in row or f"{name}_high" not in row:
        return text(value)
    if pd.isna(row[f"{name}_low"]):
        return f"{text(value)} {TOO_FEW}"
    return f"{text(value)} [{text(row[f'{name}_low'])}, {text(row[f'{name}_high'])}]"


def _in_latex(text: str) -> str:
    """pdfLaTeX knows few signs beyond ASCII, so they become commands."""
    from pylatexenc.latexencode import unicode_to_latex

    escaped = "".join(LATEX.get(sign, sign) for sign in " ".join(text.split()))
    spelt = unicode_to_latex(escaped, non_ascii_only=True, unknown_char_warning=False)
    if not spelt.isascii():
        message = f"pdfLaTeX has no command for a sign in '{text}'; use XeLaTeX or LuaLaTeX"
        warnings.warn(message, BeambookWarning, stacklevel=2)
    return str(spelt)


def _number_in_latex(cell: str) -> str:
    cell = re.sub(r"e([-+]\d+)", lambda power: rf"\cdot 10^{{{int(power[1])}}}", cell)
    if cell.endswith(TOO_FEW):
        return f"${cell.removesuffix(TOO_FEW).strip()}$ {TOO_FEW}"
    return f"${cell}$".replace(" [", r"\;[")


def _in_markdown(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]|~$#!]", r"\\\g<0>", " ".join(text.split()))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


class Table(pd.DataFrame):
    """A DataFrame of statistics, whose LaTeX and Markdown show each as `value [low, high]`.

    Example:
        >>> result = beambook.evaluate(beambook.simulate("small_array"), horizon=5, methods=["mrt"])
        >>> beambook.table(result).to_markdown(columns=["rank"]).split()[-4:]
        ['mrt', '|', '1', '|']
    """

    @property
    def _constructor(self) -> type["Table"]:
        return Table

    def cells(self, columns: Iterable[str] | None = None) -> pd.DataFrame:
        """The `columns` as text with their intervals, under headings with units."""
        if columns is None:
            usual = FOR_A_LINK if "success" in self else USUAL
            whole = "triggers" in self and "rank" in self  # or else the user has chosen already
            own = [name for name in self if not str(name).endswith(("_low", "_high"))]
            columns = [name for name in usual if name in self] if whole else own
        columns, rows = (
            [columns] if isinstance(columns, str) else [*columns],
            self.to_dict("records"),
        )
        if unknown := [name for name in columns if name not in self]:
            known = ", ".join(name for name in HEADINGS if name in self)
            raise InputError(f"the table has no column {unknown[0]!r}; it has {known}")
        text = {_column(n).heading: [_cell(row, n) for row in rows] for n in columns}
        return pd.DataFrame(text, self.index)

    def _escaped(
        self, columns: Any, escape: Callable[[str], str], number: Callable[[str], str]
    ) -> pd.DataFrame:
        def shown(cell: Any) -> str:
            form = rf"{NUMBER}( \[{NUMBER}, {NUMBER}\]| {re.escape(TOO_FEW)})?"
            is_number = isinstance(cell, str) and re.fullmatch(form, cell)
            return number(cell) if is_number else escape(str(cell))

        cells = self.cells(columns)
        labels = cells.index.to_frame(index=False).map(lambda each: escape(str(each)))
        both = pd.concat([labels, cells.map(shown).reset_index(drop=True)], axis=1)
        return both.rename(columns=lambda name: escape(str(name)))

    def to_latex(self, buf: Any = None, *, columns: Any = None, **options: Any) -> Any:
        """A tabular for the package booktabs. `options` are those of pandas, such as `caption`."""
        cells = self._escaped(columns, _in_latex, _number_in_latex)
        layout = "l" * self.index.nlevels + "r" * (cells.shape[1] - self.index.nlevels)
        fixed = {"index": False, "escape": False}
        with pd.option_context("display.max_colwidth", None):
            return cells.to_latex(buf, **{"column_format": layout} | options | fixed)

    def to_markdown(self, buf: Any = None, *, columns: Any = None, **options: Any) -> Any:
        """A Markdown table of the usual columns, or of `columns`."""
        cells = self._escaped(columns, _in_markdown, str)
        return cells.to_markdown(buf, **options | {"index": False, "disable_numparse": True})


def table(result: xr.Dataset) -> Table:
    """The statistics of a replay, with a row for each method and the best mean first.

    Args:
        result: from `evaluate`; or a held-out figure's file in results/datasets, once opened. Of a
            selection of triggers or methods, the statistics and ranks are those of the selection.

    Returns:
        A DataFrame, indexed by the figure's axes, if any, and the method. Each statistic has the
        ends of its 95% interval beside it, as `mean_db_low` and `mean_db_high`; they are NaN if
        there are too few `independent_triggers`. Its `to_latex` and `to_markdown` take `columns`,
        and escape the names.

    Raises:
        InputError: `result` is not that of a replay.

    Example:
        >>> record = beambook.simulate("small_array")
        >>> result = beambook.evaluate(record, horizon=8, triggers=10, methods=["mrt", "planner"])
        >>> beambook.table(result).index.tolist()
        ['planner', 'mrt']
    """
    result = require_scores(result)
    axes = axes_of(result)
    settings = []
    for index in np.ndindex(*(result.sizes[axis] for axis in axes)):
        setting = result.isel(dict(zip(axes, index, strict=True)))
        if setting["gain_db"].count():
            labels = {axis: result[axis].values[at] for axis, at in zip(axes, index, strict=True)}
            setting = restated(setting).drop_vars(axes, errors="ignore")
            settings.append(summary(setting).assign(**labels))
    if not settings:
        raise InputError("the result holds no score; select at least one trigger")
    return best_first(pd.concat(settings, ignore_index=True), axes)


def best_first(rows: pd.DataFrame, axes: list[str]) -> Table:
    """From the rows of `summary`."""
    point = rows.groupby(axes, sort=False).ngroup() if axes else 0
    order = rows.assign(_point=point).sort_values(["_point", "mean_db"], ascending=[True, False])
    return Table(rows.loc[order.index].astype({"rank": int}).set_index([*axes, "method"]))


def write_table(path: str | Path, rows: Table) -> None:
    """As LaTeX if the name ends in .tex, and otherwise as Markdown."""
    about = f"beambook table, format_version {FORMAT_VERSION}; {BRACKETS}"
    about += "; ranks go by the mean gain"
    if Path(path).suffix.lower() == ".tex":
        write_text(path, f"% {about}; it needs the package booktabs\n{rows.to_latex()}")
    else:
        write_text(path, f"<!-- {about} -->\n\n{rows.to_markdown()}\n")
