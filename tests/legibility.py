"""Find text that a saved figure clips, covers or makes too small."""

import itertools
from unittest import mock

from matplotlib.text import Text

from beambook.figures.style import save


def illegible(figure, folder):
    drawn, draw = {}, Text.draw

    def watched(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            drawn[text] = text.get_window_extent(renderer).padded(-1)

    with mock.patch.object(Text, "draw", watched):
        save(figure, [str(folder / "figure.png")])
    assert len(drawn) > 5
    page = figure.bbox
    outside = [text for text, box in drawn.items() if page.count_contains(box.corners()) < 4]
    tiny = [text for text in drawn if text.get_fontsize() < 6]
    pairs = itertools.combinations(drawn, 2)
    return outside + tiny + [(a, b) for a, b in pairs if drawn[a].overlaps(drawn[b])]
