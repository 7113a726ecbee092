"""Make a figure's text fit its size, by measuring it."""

import itertools
import re
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text


def _wrap(text: Text, room: float, upright: bool = False) -> None:
    """Break between words, but not inside a formula, to stay within `room` pixels."""

    def length(words: str) -> float:
        text.set_text(words)
        box = text.get_window_extent()
        return box.height if upright else box.width

    whole = text.get_text()
    if not whole or length(whole) <= room:
        return
    lines: list[str] = []
    for word in re.findall(r"(?:(?<!\\)\$.*?\$| = |\S)+", whole):
        if lines and length(f"{lines[-1]} {word}") <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    longest = max(map(length, lines))
    text.set_text("\n".join(lines))
    text.set_fontsize(float(text.get_fontsize()) * min(1, max(0.7, room / longest)))


def _untangle_ticks(axes: Any) -> None:
    labels = [each for each in axes.get_xticklabels() if each.get_text()]
    boxes = sorted((each.get_window_extent().padded(1) for each in labels), key=lambda b: b.x0)
    if any(left.overlaps(right) for left, right in itertools.pairwise(boxes)):
        axes.tick_params("x", labelrotation=90)


def legend_above(figure: Figure, columns: int = 5) -> None:
    """One legend for all axes, without repeats, in even rows that fit the width."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    FigureCanvasAgg(figure)
    for most in range(columns, 0, -1):
        rows = -(-len(entries) // most)
        legend = figure.legend(
            entries.values(),
            entries,
            loc="outside upper center",
            ncols=-(-len(entries) // rows),
            handlelength=2.6,
            columnspacing=1.2,
        )
        if most == 1 or legend.get_window_extent().width <= 0.97 * figure.bbox.width:
            break
        legend.remove()
    extra = legend.get_window_extent().height * (rows - 1) / rows
    figure.set_figheight(figure.get_figheight() + extra / figure.dpi)


def fit_text(figure: Figure) -> None:
    """Wrap titles and labels to their panel, turn tick labels that collide, and fix the layout."""
    layout: Any = figure.get_layout_engine()
    layout.execute(figure)
    for axes in figure.axes:
        cell = axes.get_position(original=True).transformed(figure.transFigure)
        titles = [each for each in axes.get_children() if isinstance(each, Text)]
        for text in [*(each for each in titles if each not in axes.texts), axes.xaxis.label]:
            _wrap(text, cell.width)
        _wrap(axes.yaxis.label, 1.15 * cell.height, upright=True)
        _untangle_ticks(axes)
    for text in figure.texts:
        upright = text.get_rotation() == 90
        _wrap(text, 0.9 * (figure.bbox.height if upright else figure.bbox.width), upright)
    for _ in range(2):  # panels of a fixed aspect need a second pass to settle
        layout.execute(figure)
    figure.set_layout_engine("none")
