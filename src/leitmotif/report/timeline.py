"""Motifs against time: detections alone, or beside the truth as in Figure 4 of Krause et al."""

from collections.abc import Sequence

import numpy as np

from leitmotif.core.arrays import runs
from leitmotif.core.events import Activity, Event
from leitmotif.evaluation.axis import Reference
from leitmotif.report.figures import PALETTE, Axes, Figure, literal, new_figure

OUTCOME_COLOURS = {"hit": "#222222", "miss": "#56B4E9", "false alarm": "#D55E00"}
MAX_CURVE_POINTS = 2000


def comparison_figure(reference: Reference, events: Sequence[Event]) -> Figure:
    """Hits, misses and false alarms as they are scored, so after the tolerance. Silent motifs get no lane."""
    truth, found = reference.active, reference.estimate(events)
    shown = np.flatnonzero((truth | found).any(axis=0))
    figure, axes = _lanes([reference.labels[column] for column in shown], reference.name, reference.unit)
    for cells, colour in zip((truth & found, truth & ~found, found & ~truth), OUTCOME_COLOURS.values(), strict=True):
        for lane, column in enumerate(shown):
            spans = reference.positions[runs(cells[:, column])]
            axes.broken_barh([(start, end - start) for start, end in spans], (lane - 0.4, 0.8), facecolors=colour)
    axes.set_xlim(reference.positions[0], max(reference.positions[-1], reference.positions[0] + 1))
    handles = [axes.fill([], [], color=colour, label=name)[0] for name, colour in OUTCOME_COLOURS.items()]
    figure.legend(handles=handles, loc="outside upper right", ncols=3, frameon=False)
    return figure


def activity_figure(name: str, activity: Activity, events: Sequence[Event]) -> Figure:
    """A lane for each motif: its events as boxes behind its activity."""
    figure, axes = _lanes(activity.labels, name, "seconds")
    firsts = np.arange(0, len(activity.scores), max(1, len(activity.scores) // MAX_CURVE_POINTS))
    peaks = np.maximum.reduceat(activity.scores, firsts)
    for lane, label in enumerate(activity.labels):
        spans = [(event.start, event.duration) for event in events if event.label == label]
        axes.broken_barh(spans, (lane - 0.45, 0.9), facecolors=PALETTE[4], alpha=0.6)
        axes.plot(firsts / activity.rate, lane + 0.4 - 0.8 * peaks[:, lane], color=PALETTE[0], linewidth=0.7)
    axes.set_xlim(0, activity.duration)
    return figure


def _lanes(labels: Sequence[str], title: str, unit: str) -> tuple[Figure, Axes]:
    figure = new_figure(11, min(1.5 + 0.3 * len(labels), 100))
    axes = figure.subplots()
    axes.set_yticks(range(len(labels)), map(literal, labels))
    axes.set(ylim=(max(len(labels), 1) - 0.5, -0.5), xlabel=f"Time ({unit})")
    axes.set_title(literal(title), loc="left")
    return figure, axes
