"""Make a figure's text fit its size, by measuring it."""

import re
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from beambook.figures.points import interval_label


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
    """Where labels collide, numbers are thinned out, and words stand upright."""
    low, high = sorted(axes.get_xlim())
    labels = [each for each in axes.get_xticklabels() if low <= each.get_position()[0] <= high]
    kept: list[Text] = []
    for label in sorted(labels, key=lambda each: each.get_position()[0]):
        if not (
            kept and kept[-1].get_window_extent().padded(2).overlaps(label.get_window_extent())
        ):
            kept.append(label)
    if len(kept) == len(labels):
        return
    words = any(re.search(r"(?<![\\a-z])[a-z]{2}", each.get_text(), re.I) for each in labels)
    shown = labels if words else kept
    texts = [each.get_text().replace("\n", " ") for each in shown]
    axes.set_xticks([each.get_position()[0] for each in shown], texts, rotation=90 if words else 0)
    if words:  # the panels keep their height
        extra = max(each.get_window_extent().height for each in axes.get_xticklabels())
        abreast = axes.get_gridspec().ncols
        axes.figure.set_figheight(axes.figure.get_figheight() + extra / axes.figure.dpi / abreast)


def legend_above(figure: Figure, columns: int = 5, *, intervals: bool = False) -> None:
    """One legend for all axes, without repeats, in even rows that fit the width."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if intervals:
        label = interval_label(line for axes in figure.axes for line in axes.lines)
        entries[label] = Line2D([], [], color="0.3", linestyle="", marker="|", mew=0.8, ms=10)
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


def _wrap_all(figure: Figure) -> None:
    for axes in figure.axes:
        cell = axes.get_position(original=True).transformed(figure.transFigure)
        titles = [each for each in axes.get_children() if isinstance(each, Text)]
        for text in [*(each for each in titles if each not in axes.texts), axes.xaxis.label]:
            _wrap(text, cell.width)
        _wrap(axes.yaxis.label, 1.1 * cell.height, upright=True)
    legends = sum(each.get_window_extent().height for each in figure.legends)
    for text in figure.texts:
        upright = text.get_rotation() == 90
        _wrap(
            text, figure.bbox.height - 2 * legends if upright else 0.95 * figure.bbox.width, upright
        )


def fit_text(figure: Figure) -> None:
    """Wrap titles and labels to their panel, turn tick labels that collide, and fix the layout."""
    layout: Any = figure.get_layout_engine()
    for _ in range(2):  # each change of the text moves the panels a little
        layout.execute(figure)
        for axes in figure.axes:
            _untangle_ticks(axes)
        layout.execute(figure)
        _wrap_all(figure)
    layout.execute(figure)
    figure.set_layout_engine("none")
