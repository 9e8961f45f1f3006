"""Moving labels and measure times along an alignment."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.events import SourcedEvent
from leitmotif.core.finds import Find
from leitmotif.transfer.align import Alignment
from leitmotif.transfer.reference import Work
from leitmotif.transfer.segments import Segment
from leitmotif.transfer.settings import CARRYING

EDGE_SECONDS = 0.25
"""A bar line this far outside a segment is on its edge."""
FADING_SECONDS, SLIVER_SECONDS = 4.0, 0.5


def carry_events(alignment: Alignment, works: Sequence[Work]) -> list[Find]:
    """An event comes once for each time that it is played. Its score is the similarity of the music around it."""
    return carry_finds(alignment, lambda segment: map(Find, works[segment.work].events))


def carry_finds(alignment: Alignment, finds: Callable[[Segment], Iterable[Find]]) -> list[Find]:
    """`finds` are in the seconds of the segment's reference. Their keys and tempos become those of the recording.

    An event with a source keeps its score, if the place is as sure as that.
    """
    carried = []
    for segment in alignment.segments:
        low, high = segment.reference[[0, -1]].tolist()
        for find in finds(segment):
            event = find.event
            if min(event.end, high) - max(event.start, low) < min(
                CARRYING.least_share_played * event.duration, high - low
            ):
                continue
            start, end = np.interp([event.start, event.end], segment.reference, segment.target).tolist()
            around = np.searchsorted(segment.target, [start - CARRYING.context_seconds, end + CARRYING.context_seconds])
            similarity = segment.similarity[around[0] : around[1]]
            confidence = float(similarity[similarity != 0].mean()) if similarity.any() else segment.mean_similarity
            if end - start > 0.01 and confidence >= CARRYING.least_similarity:
                tempo = (min(event.end, high) - max(event.start, low)) / (end - start)
                key, tempo = (find.transposition or 0) + segment.transposition, tempo * (find.tempo or 1)
                sourced = isinstance(event, SourcedEvent)
                score = min(event.score or 1, segment.probability) if sourced else min(confidence, 1.0)
                for span in _around_breaks(start, end, segment.breaks):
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
    for segment, following in zip(alignment.segments, [*alignment.segments[1:], None], strict=False):
        if not (grid := works[segment.work].grid):
            continue
        # The music's last bar line lies in the fading final chord, where nothing is left to match.
        ends = grid.seconds[-1] <= segment.reference[-1] + FADING_SECONDS
        low, high = segment.reference[0] - EDGE_SECONDS, np.inf if ends else segment.reference[-1] + EDGE_SECONDS
        seconds = _seconds(segment, grid.seconds)
        played = (grid.seconds >= low) & (grid.seconds <= high)
        played &= seconds < (following.target[0] if following else np.inf)
        played[:-1] &= (np.diff(seconds) > 0.002) | ~played[1:]
        rows.append(np.column_stack([seconds[played], grid.measures[played]]))
    return np.concatenate(rows)


def _seconds(segment: Segment, reference: Floats) -> Floats:
    beyond = np.maximum(reference - segment.reference[-1], 0)
    return np.asarray(np.interp(reference, segment.reference, segment.target) + beyond)
