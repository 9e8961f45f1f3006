"""What a search returns."""

from collections.abc import Iterable, Sequence, Sized
from dataclasses import dataclass, field
from functools import reduce
from itertools import islice

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.events import Event
from leitmotif.core.kernels import compiled
from leitmotif.search.pattern import Pattern

MAX_OVERLAP = 0.3


@dataclass(frozen=True, slots=True)
class Match:
    start: float
    end: float
    score: float
    transposition: float
    """Semitones from the query; chroma methods know it only within the octave."""
    tempo: float
    """1 is the query's own, 2 twice as fast."""
    listed: bool = True
    """Whether it passes the method's own threshold."""
    pattern: Pattern | None = field(default=None, compare=False)
    continued: bool = False
    """Whether it is the rest of a match that began on the track before."""
    notes: range | None = None
    """Those of the pattern that it holds, if not all."""
    compared: bool = True
    """False if a network heard it by itself. Then its transposition and tempo are not known."""

    def event(self, label: str) -> Event:
        return Event(label, self.start, self.end, self.score)


def distinct(matches: Sequence[Match]) -> list[Match]:
    """Best first, without those that overlap a better one."""
    starts, ends, scores = np.array([(match.start, match.end, match.score) for match in matches]).reshape(-1, 3).T
    return sorted(
        (matches[place] for place in non_max_suppression(starts, ends, scores, MAX_OVERLAP)),
        key=lambda match: -match.score,
    )


def by_theme(themes: Sequence[Sized], found: Iterable[list[Match]]) -> list[list[Match]]:
    """From the matches of each form in turn. Where several forms of a theme match, the best stands for them all."""
    each = iter(found)
    return [reduce(lambda kept, more: distinct([*kept, *more]), islice(each, len(forms))) for forms in themes]


def non_max_suppression(starts: Floats, ends: Floats, scores: Floats, max_overlap: float) -> list[int]:
    """The places, in time order, of the spans that overlap no better one by more than that share of the shorter."""
    spans = np.column_stack([starts, ends]).astype(float)
    return list(_unsuppressed(spans, np.argsort(-scores, kind="stable"), float(max_overlap)).tolist())


@compiled
def _unsuppressed(spans: Floats, order: Ints, max_overlap: float) -> Ints:
    kept, firsts, count = np.empty(len(order), np.int64), np.empty(len(order)), 0
    for own in order:
        start, end = spans[own]
        place, is_free = np.searchsorted(firsts[:count], start), True
        while place < count and (firsts[place], spans[kept[place], 1], kept[place]) < (start, end, own):
            place += 1
        # No kept span lies inside another, so only the two neighbours can be in the way.
        for other in kept[max(place - 1, 0) : min(place + 1, count)]:
            first, last = spans[other]
            is_free &= min(end, last) - max(start, first) <= max_overlap * min(end - start, last - first)
        if is_free:
            for later in range(count, place, -1):
                kept[later], firsts[later] = kept[later - 1], firsts[later - 1]
            kept[place], firsts[place], count = own, start, count + 1
    return kept[:count]
