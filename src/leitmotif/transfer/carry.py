"""Moving labels and measure times along an alignment."""

from collections.abc import Sequence

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.events import Event
from leitmotif.report.result import Find
from leitmotif.transfer.align import Alignment
from leitmotif.transfer.reference import Work
from leitmotif.transfer.stretches import UNRELATED, Stretch

CONTEXT_SECONDS = 1.5
EDGE_SECONDS = 0.25
"""A bar line this far outside a stretch is on its edge."""
FADING_SECONDS = 4.0
LEAST_SHARE_PLAYED = 0.25
LEAST_SIMILARITY = 0.8 * UNRELATED


def carry_events(alignment: Alignment, works: Sequence[Work]) -> list[Find]:
    """An event comes once for each time that it is played. Its score is the similarity of the music around it."""
    carried = []
    for stretch in alignment.stretches:
        low, high = stretch.reference[[0, -1]].tolist()
        for event in works[stretch.work].events:
            if min(event.end, high) - max(event.start, low) < min(LEAST_SHARE_PLAYED * event.duration, high - low):
                continue
            start, end = np.interp([event.start, event.end], stretch.reference, stretch.target).tolist()
            around = np.searchsorted(stretch.target, [start - CONTEXT_SECONDS, end + CONTEXT_SECONDS])
            confidence = float(stretch.similarity[around[0] : around[1]].mean())
            if end - start > 0.01 and confidence >= LEAST_SIMILARITY:
                tempo = (min(event.end, high) - max(event.start, low)) / (end - start)
                carried.append(Find(Event(event.label, start, end, min(confidence, 1.0)), stretch.transposition, tempo))
    return sorted(carried, key=lambda find: (find.event.start, find.event.end, find.event.label))


def carry_measures(alignment: Alignment, works: Sequence[Work]) -> Floats:
    """Rows of (seconds, measure) in time order. A cut leaves measures out, and a repeat gives them twice."""
    rows = [np.zeros((0, 2))]
    for stretch, following in zip(alignment.stretches, [*alignment.stretches[1:], None], strict=False):
        if not (grid := works[stretch.work].grid):
            continue
        # The music's last bar line lies in the fading final chord, where nothing is left to match.
        ends = grid.seconds[-1] <= stretch.reference[-1] + FADING_SECONDS
        low, high = stretch.reference[0] - EDGE_SECONDS, np.inf if ends else stretch.reference[-1] + EDGE_SECONDS
        seconds = _seconds(stretch, grid.seconds)
        played = (grid.seconds >= low) & (grid.seconds <= high)
        played &= seconds < (following.target[0] if following else np.inf)
        played[:-1] &= (np.diff(seconds) > 0.002) | ~played[1:]
        rows.append(np.column_stack([seconds[played], grid.measures[played]]))
    return np.concatenate(rows)


def _seconds(stretch: Stretch, reference: Floats) -> Floats:
    beyond = np.maximum(reference - stretch.reference[-1], 0)
    return np.asarray(np.interp(reference, stretch.reference, stretch.target) + beyond)
