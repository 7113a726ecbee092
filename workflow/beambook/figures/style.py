"""The look of all figures. Marker and dash tell methods apart, so colour is never needed."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
import seaborn as sns
from matplotlib.figure import Figure

from beambook.errors import InputError
from beambook.io.atomic import atomic

#: Method -> label, index into the palette (None is black), marker, line style.
METHODS: dict[str, tuple[str, int | None, str, Any]] = {
    "mms": ("MMS", 0, "o", "-"),
    "planner": ("Planner", 3, "D", "-"),
    "paper": ("Paper's MMS", 0, "o", (0, (4, 1))),
    "cluster": ("Clustered eigenbeams", 4, "v", (0, (3, 1, 1, 1, 1, 1))),
    "dft": ("Best DFT beams", 5, "X", (0, (1, 1))),
    "ebf": ("EBF", 1, "s", "--"),
    "mrt": ("MRT", 2, "^", "-."),
    "clairvoyant": ("Clairvoyant", None, "", ":"),
    "bound": ("Upper bound", None, "_", ":"),
}


def colour(index: int | None) -> Any:
    palette = sns.color_palette()
    return "black" if index is None else palette[index % len(palette)]


def line_style(method: str) -> dict[str, Any]:
    label, index, marker, dashes = METHODS[method]
    style = {"label": label, "color": colour(index), "marker": marker, "linestyle": dashes}
    return style | (
        {"markersize": 12, "markeredgecolor": "black", "zorder": 4} if marker == "_" else {}
    )


@contextmanager
def styled(*, palette: str, font_scale: float, width_in: float, dpi: int) -> Iterator[None]:
    try:
        colours = sns.color_palette(palette, 10)
    except ValueError:
        raise InputError(
            f"config key 'style.palette': seaborn has no palette {palette!r}"
        ) from None
    with mpl.rc_context():
        sns.set_theme("paper", "whitegrid", colours, "DejaVu Sans", font_scale)
        mpl.rcParams.update(
            {
                "figure.figsize": (width_in, width_in),
                "savefig.dpi": dpi,
                "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
                "grid.color": "0.9",
                "legend.frameon": False,
            }
        )
        yield


def canvas(width: float, height: float) -> Figure:
    """A figure whose sides are these shares of the page width."""
    page = mpl.rcParams["figure.figsize"][0]
    return Figure((page * width, page * height), layout="constrained")


def panels(count: int, height: float = 0.4, **sharing: Any) -> tuple[Figure, list[Any]]:
    """`count` axes in rows of at most three, with room for a legend above."""
    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    figure = canvas(0.6 if count == 1 else 1, 0.05 + rows * height * (0.8 if rows > 1 else 1))
    axes = list(np.ravel(figure.subplots(rows, columns, **sharing)))
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def label_left(figure: Figure, grid: list[Any], label: str) -> None:
    for axes in grid:
        axes.set_ylabel("")
    figure.supylabel(label, fontsize="medium")


def legend_above(figure: Figure, columns: int = 5) -> None:
    """One legend for all axes, without repeats."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    columns = (
        min(columns, 3)
        if figure.get_figwidth() < 0.7 * mpl.rcParams["figure.figsize"][0] and len(entries) > 4
        else columns
    )
    columns = 3 if len(entries) == 6 else columns
    figure.legend(
        entries.values(),
        entries,
        loc="outside upper center",
        ncols=columns,
        handlelength=2.6,
        columnspacing=1.2,
    )


def save(figure: Figure, paths: Iterable[str]) -> None:
    """Write without a date, so that equal results give equal files."""
    for path in paths:
        with atomic(path) as scratch:
            figure.savefig(
                scratch, metadata={"CreationDate": None} if path.endswith(".pdf") else None
            )
