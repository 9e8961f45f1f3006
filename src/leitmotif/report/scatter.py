"""Points by class, for maps of melodies and of recordings."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from leitmotif.core.arrays import Floats
from leitmotif.report.figures import PALETTE, literal, new_figure

MARKERS = "os^DvP"


def scatter_figure(points: Floats, classes: Sequence[str], links: Sequence[tuple[int, int]] = ()) -> Figure:
    figure = new_figure(11, 7)
    axes = figure.subplots()
    axes.add_collection(LineCollection([points[list(link)] for link in links], colors="0.8", linewidths=0.5, zorder=0))
    names = sorted(set(classes))
    colours = PALETTE if len(names) <= len(PALETTE) else colormaps["tab10"](range(10))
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
