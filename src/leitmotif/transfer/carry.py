"""Moving labels and measure times along an alignment."""

from collections.abc import Iterable

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.events import Event, in_time_order
from leitmotif.core.measures import MeasureGrid
from leitmotif.transfer.align import OVERHANG_SECONDS, Alignment, Stretch

CONTEXT_SECONDS = 1.5
# How far past its certain part a stretch still carries: the rough path is only that exact.
EDGE_SECONDS = 0.6
LEAST_SHARE_PLAYED = 0.25
LEAST_SHARE_OF_CHANCE = 0.5


def carry_events(alignment: Alignment, events: Iterable[Event]) -> list[Event]:
    """An event comes once for each time that it is played. Its score is the similarity of the music around it."""
    events, carried = list(events), []
    for stretch in alignment.stretches:
        low, high = _reach(stretch, EDGE_SECONDS)
        for event in events:
            if min(event.end, high) - max(event.start, low) < min(LEAST_SHARE_PLAYED * event.duration, high - low):
                continue
            start, end = np.interp([event.start, event.end], stretch.reference, stretch.target).tolist()
            around = np.searchsorted(stretch.target, [start - CONTEXT_SECONDS, end + CONTEXT_SECONDS])
            confidence = float(stretch.similarity[around[0] : around[1] + 1].mean())
            if end - start > 0.01 and confidence >= LEAST_SHARE_OF_CHANCE * alignment.chance:
                carried.append(Event(event.label, start, end, min(confidence, 1.0)))
    return in_time_order(carried)


def carry_measures(alignment: Alignment, grid: MeasureGrid) -> Floats:
    """Rows of (seconds, measure) in time order. A cut leaves measures out, and a repeat gives them twice."""
    rows = [np.zeros((0, 2))]
    for stretch in alignment.stretches:
        low, high = _reach(stretch, EDGE_SECONDS)
        # The music's last bar line lies in the fading final chord, where nothing is left to match.
        if stretch is alignment.stretches[-1] and grid.seconds[-1] <= stretch.core[1] + 2 * OVERHANG_SECONDS:
            high = np.inf
        played = (grid.seconds >= low) & (grid.seconds <= high)
        seconds = np.interp(grid.seconds[played], stretch.reference, stretch.target)
        seconds += np.maximum(grid.seconds[played] - stretch.reference[-1], 0)
        rows.append(np.column_stack([seconds, grid.measures[played]]))
    return np.concatenate(rows)


def matched_spans(alignment: Alignment) -> list[tuple[float, ...]]:
    """Start and end in the recording, then in the reference."""
    return [
        (*np.interp(stretch.core, stretch.reference, stretch.target).tolist(), *stretch.core)
        for stretch in alignment.stretches
    ]


def _reach(stretch: Stretch, margin: float) -> tuple[float, float]:
    return stretch.core[0] - margin, stretch.core[1] + margin
