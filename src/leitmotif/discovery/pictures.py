"""A picture of repeated contours."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.pitch import to_midi
from leitmotif.report.figures import PALETTE, Figure, name_pitches, new_figure

SHOWN_GROUPS, SHOWN_CONTOURS = 24, 5


def contour_figure(groups: Mapping[str, Sequence[Floats]], rate: float, tonic: float) -> Figure:
    """The closest occurrences of each group, laid over each other."""
    shown = list(groups.items())[:SHOWN_GROUPS]
    rows = max(1, -(-len(shown) // 3))
    home = float(to_midi(np.array(tonic)))
    scales: Any = (lambda pitch: 100 * (pitch - home), lambda cents: home + cents / 100)
    figure = new_figure(12, 0.4 + 2.1 * rows)
    for number, (label, contours) in enumerate(shown, start=1):
        axes = figure.add_subplot(rows, 3, number)
        for colour, hertz in zip(PALETTE, contours[:SHOWN_CONTOURS], strict=False):
            axes.plot(
                np.arange(len(hertz)) / rate, np.where(hertz > 0, to_midi(hertz), np.nan), color=colour, linewidth=1
            )
        axes.set_title(f"{label} ({len(contours)} times)", fontsize=10)
        axes.grid(axis="y", alpha=0.3)
        name_pitches(axes)
        cents = axes.secondary_yaxis("right", scales)
        cents.tick_params(labelsize=8, colors="0.4")
    figure.supxlabel(f"Time (seconds). On the right: cents above {tonic:.0f} Hz.")
    figure.supylabel("Pitch")
    return figure
