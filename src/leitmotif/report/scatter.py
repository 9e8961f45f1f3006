"""Points by class, for maps of melodies and of recordings."""

from collections.abc import Sequence

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.report.figures import PALETTE, Figure, literal, new_figure

MARKERS = "os^DvP"


def scatter_figure(points: Floats, classes: Sequence[str], links: Sequence[tuple[int, int]] = ()) -> Figure:
    figure = new_figure(11, 7)
    axes = figure.subplots()
    axes.plot(*points[np.array(links, int).reshape(-1, 2)].T, color="0.8", linewidth=0.5, zorder=0)
    names = sorted(set(classes))
    colours = PALETTE if len(names) <= len(PALETTE) else [f"C{number}" for number in range(10)]
    handles = [
        axes.scatter(
            points[np.array(classes) == name, 0],
            points[np.array(classes) == name, 1],
            color=colours[n % len(colours)],
            marker=MARKERS[n % len(MARKERS)],
            s=24,
        )
        for n, name in enumerate(names)
    ]
    figure.legend(handles, map(literal, names), loc="outside right upper", frameon=False, fontsize=8)
    axes.set_axis_off()
    return figure
