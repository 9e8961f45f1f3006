"""The matching function of a chroma search, as Lamprecht (2014) draws it."""

from collections.abc import Mapping, Sequence

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.events import Event
from leitmotif.report.figures import PALETTE, Figure, literal, new_figure

MAX_POINTS = 3000


def matching_figure(name: str, costs: Mapping[str, Floats], rate: float, events: Sequence[Event]) -> Figure:
    """For each query: a grey curve for each transposition, their minimum in black, and the matches shaded."""
    figure = new_figure(11, min(1 + 1.8 * len(costs), 100))
    for axes, (query, rows) in zip(
        figure.subplots(len(costs), squeeze=False, sharex=True)[:, 0], costs.items(), strict=True
    ):
        firsts = np.arange(0, rows.shape[1], max(1, rows.shape[1] // MAX_POINTS))
        thinned = np.minimum.reduceat(rows, firsts, axis=1)
        axes.plot(firsts / rate, thinned.T, color="0.8", linewidth=0.5)
        axes.plot(firsts / rate, thinned.min(axis=0), color="black", linewidth=0.9)
        for event in events:
            if event.label == query:
                axes.axvspan(event.start, event.end, color=PALETTE[4], alpha=0.5, linewidth=0)
        axes.set(ylabel="Cost", ylim=(0, 1), xlim=(0, rows.shape[1] / rate))
        axes.set_title(literal(f"{query} in {name}"), loc="left")
    axes.set_xlabel("End of the match (seconds)")
    return figure
