"""Trying the promising passages: each is sought as a clip, among the few places whose sketches are most like it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.note_maps import RATE
from leitmotif.core.threads import in_parallel
from leitmotif.discovery.album.recordings import Recordings
from leitmotif.discovery.album.shortlists import frames_of, shortlist, sought
from leitmotif.discovery.album.sketches import SECONDS, Sketches
from leitmotif.search.clip import clip_pattern
from leitmotif.search.matches import Match
from leitmotif.search.pattern import Pattern

LAST_NOTE_FRAMES = 8
PLACES = 32
SETTLED, MOST_COVERED = 0.9, 0.5
"""A match with this score is not tried as a seed again, nor a passage that has so much in common with tried ones."""
SAME_CUT, OTHER_CUT = 0.7, 0.5
AT_ONCE = 16
"""Seeds that are tried side by side. It does not depend on the threads, so neither does the result."""


@dataclass(frozen=True, eq=False)
class MotifCandidate:
    seed: tuple[int, int]
    """Frames of the album."""
    promise: float
    pattern: Pattern
    matches: list[Match]
    """Those that are listed, best first, in seconds of the album."""
    sketch: Floats
    """What the passages that it has settled have in common."""


class Trials:
    """Passages are known by their numbers."""

    def __init__(self, album: Recordings, sketches: Sketches, promise: Floats, threads: int) -> None:
        self._album, self._sketches, self._promise, self._threads = album, sketches, promise, threads
        self._covered, self._tried = np.zeros(album.offsets[-1], bool), ~np.isfinite(promise)
        self._starts = sketches.spans[:, 0].copy()

    def promising(self) -> Iterator[int]:
        """The best first, each in music that no earlier trial has touched. Once there is none, the rest."""
        order = self._by_promise(np.flatnonzero(~self._tried))
        for passage in order:
            if (own := self._covered[slice(*self._sketches.spans[passage])]).mean() <= MOST_COVERED:
                own[:] = True
                yield self._claimed(passage)
        yield from (self._claimed(passage) for passage in order if not self._tried[passage])

    def other_cuts(self, candidate: MotifCandidate) -> Iterator[int]:
        """At each of its statements in turn. One may fit the motif better, or hold its line more clearly."""
        statements = np.roll(frames_of(candidate.matches), -1, axis=0)  # the best match is the seed itself
        for span in np.tile(statements, (2, 1)):
            near = self._sharing(span, OTHER_CUT)
            yield from map(self._claimed, self._by_promise(near[~self._tried[near]])[:1])

    def of(self, passages: Iterator[int]) -> Iterator[MotifCandidate]:
        while seeds := list(islice(passages, AT_ONCE)):
            likeness = self._sketches.likeness(self._sketches.vectors[seeds])
            for candidate in filter(None, in_parallel(self._attempt, zip(seeds, likeness, strict=True), self._threads)):
                for first, end in frames_of([match for match in candidate.matches if match.score > SETTLED]):
                    self._covered[first:end] = True
                yield candidate

    def _attempt(self, job: tuple[int, Floats]) -> MotifCandidate | None:
        (passage, likeness), spans = job, self._sketches.spans
        first, end = (spans[passage] + [0, LAST_NOTE_FRAMES]).tolist()
        if not (pattern := clip_pattern(self._album.maps(first, end))):
            return None
        listed = shortlist(spans, likeness, PLACES)
        matches = [match for match in sought(self._album, [pattern], spans[listed]) if match.listed]
        settled, middles = frames_of([match for match in matches if match.score > SETTLED]), spans[listed].mean(axis=1)
        alike = listed[((settled[:, :1] < middles) & (middles < settled[:, 1:])).any(axis=0)]
        sketch = self._sketches.vectors[[passage, *alike]].mean(axis=0, dtype=np.float32)
        return MotifCandidate((first, end), float(self._promise[passage]), pattern, matches, sketch)

    def _by_promise(self, passages: Ints) -> Ints:
        return passages[np.argsort(-self._promise[passages], kind="stable")]

    def _claimed(self, passage: int) -> int:
        self._tried[self._sharing(self._sketches.spans[passage], SAME_CUT)] = True
        return passage

    def _sharing(self, span: Ints, share: float) -> Ints:
        """The passages that have that share of the longer in common with a span. They stand by their starts."""
        first, end = span
        low, high = np.searchsorted(self._starts, [first - round(SECONDS[1] * RATE), end])
        starts, ends = self._sketches.spans[low:high].T
        shared = np.minimum(ends, end) - np.maximum(starts, first)
        return np.asarray(low + np.flatnonzero(shared > share * np.maximum(ends - starts, end - first)))
