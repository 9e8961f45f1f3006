"""A picture of repeated contours."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from leitmotif.core.arrays import Floats
from leitmotif.report.figures import PALETTE, new_figure

SHOWN_GROUPS, SHOWN_CONTOURS = 24, 5


def contour_figure(groups: Mapping[str, Sequence[Floats]], rate: float, tonic: float) -> Figure:
    """The closest occurrences of each group, laid over each other in cents above the tonic."""
    shown = list(groups.items())[:SHOWN_GROUPS]
    rows = max(1, -(-len(shown) // 3))
    figure = new_figure(12, 0.4 + 2.1 * rows)
    for number, (label, contours) in enumerate(shown, start=1):
        axes = figure.add_subplot(rows, 3, number)
        for colour, hertz in zip(PALETTE, contours[:SHOWN_CONTOURS], strict=False):
            cents = 1200 * np.log2(np.where(hertz > 0, hertz, np.nan) / tonic)
            axes.plot(np.arange(len(hertz)) / rate, cents, color=colour, linewidth=1)
        axes.set_title(f"{label} ({len(contours)} times)", fontsize=10)
        axes.grid(axis="y", alpha=0.3)
    figure.supxlabel("Time (seconds)")
    figure.supylabel(f"Cents above {tonic:.0f} Hz")
    return figure
