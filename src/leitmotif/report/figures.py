"""What all plots share."""

import io
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from leitmotif.core.motifs import Pitch

# matplotlib takes half a second to load, and most runs draw nothing.
if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
else:
    Axes = Figure = Any

__all__ = ["PALETTE", "Axes", "Figure", "literal", "name_pitches", "new_figure", "png"]
MOST_PITCH_NAMES = 10

# Okabe and Ito's colours, which stay apart for colour-blind readers.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")


def new_figure(width: float, height: float) -> Figure:
    from matplotlib import figure

    return figure.Figure(figsize=(width, height), dpi=110, layout="constrained")


def name_pitches(axes: Axes) -> None:
    """Note names for an axis of MIDI pitches: the white keys, or fewer where they would crowd."""
    low, high = axes.get_ylim()
    pitches = range(int(np.ceil(low)), int(high) + 1)
    room = MOST_PITCH_NAMES * min(1, axes.get_position().height * axes.figure.bbox.height / 250)
    for classes in ((0, 2, 4, 5, 7, 9, 11), (0, 4, 7), (0, 7), (0,)):
        if len(ticks := [pitch for pitch in pitches if pitch % 12 in classes] or list(pitches)) <= room:
            break
    axes.set_yticks(ticks, [str(Pitch.of_number(pitch)) for pitch in ticks])


def literal(text: str) -> str:
    """Matplotlib would read `$...$` in a user's label as mathematics."""
    return text.replace("$", r"\$").encode(errors="replace").decode()


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(buffer, format="png", metadata={"Software": None})
    return buffer.getvalue()
