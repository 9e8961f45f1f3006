"""Moving labels and measure times along an alignment."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.events import SourcedEvent
from leitmotif.report.result import Find
from leitmotif.transfer.align import Alignment
from leitmotif.transfer.reference import Work
from leitmotif.transfer.stretches import UNRELATED, Stretch

CONTEXT_SECONDS = 1.5
EDGE_SECONDS = 0.25
"""A bar line this far outside a stretch is on its edge."""
FADING_SECONDS, SLIVER_SECONDS = 4.0, 0.5
LEAST_SHARE_PLAYED = 0.25
LEAST_SIMILARITY = 0.8 * UNRELATED


def carry_events(alignment: Alignment, works: Sequence[Work]) -> list[Find]:
    """An event comes once for each time that it is played. Its score is the similarity of the music around it."""
    return carry_finds(alignment, lambda stretch: map(Find, works[stretch.work].events))


def carry_finds(alignment: Alignment, finds: Callable[[Stretch], Iterable[Find]]) -> list[Find]:
    """`finds` are in the seconds of the stretch's reference. Their keys and tempos become those of the recording.

    An event with a source keeps its score, if the place is as sure as that.
    """
    carried = []
    for stretch in alignment.stretches:
        low, high = stretch.reference[[0, -1]].tolist()
        for find in finds(stretch):
            event = find.event
            if min(event.end, high) - max(event.start, low) < min(LEAST_SHARE_PLAYED * event.duration, high - low):
                continue
            start, end = np.interp([event.start, event.end], stretch.reference, stretch.target).tolist()
            around = np.searchsorted(stretch.target, [start - CONTEXT_SECONDS, end + CONTEXT_SECONDS])
            similarity = stretch.similarity[around[0] : around[1]]
            confidence = float(similarity[similarity != 0].mean()) if similarity.any() else stretch.likeness
            if end - start > 0.01 and confidence >= LEAST_SIMILARITY:
                tempo = (min(event.end, high) - max(event.start, low)) / (end - start)
                key, tempo = (find.transposition or 0) + stretch.transposition, tempo * (find.tempo or 1)
                sourced = isinstance(event, SourcedEvent)
                score = min(event.score or 1, stretch.probability) if sourced else min(confidence, 1.0)
                for span in _around_breaks(start, end, stretch.breaks):
                    moved = replace(event, start=span[0], end=span[1], score=score)
                    carried.append(Find(moved, key, tempo, find.form))
    return sorted(carried, key=lambda find: (find.event.start, find.event.end, find.event.label))


def _around_breaks(start: float, end: float, breaks: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """What is left of a span. A sliver on the far side of a break is only the blur of the alignment."""
    edges = np.clip([start, *(time for span in breaks for time in span), end], start, end).reshape(-1, 2)
    lengths = edges[:, 1] - edges[:, 0]
    return [(low, high) for low, high in edges[lengths > max(0.01, min(SLIVER_SECONDS, lengths.max() / 2))].tolist()]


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
