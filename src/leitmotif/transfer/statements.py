"""The motifs of a reference: its labels, and for the other motifs of a catalogue what its notes state."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from leitmotif.core.events import LABEL, SCORE, SourcedEvent
from leitmotif.core.finds import Find
from leitmotif.core.motifs import Motif
from leitmotif.search.written import stated
from leitmotif.transfer.reference import Work

TILE_SECONDS, MARGIN_SECONDS = 120, 40
"""The notes are searched where they are needed. The margin holds the longest statement."""


class KnownMotifs:
    def __init__(self, works: Sequence[Work], motifs: Sequence[Motif], narrowed: bool) -> None:
        """A catalogue that is not `narrowed` also passes on the labels that it does not know."""
        self.works, self._labelled = works, {event.label for work in works for event in work.events}
        reported = [motif.label for motif in motifs if motif.reported]
        self.labels = tuple(dict.fromkeys(reported + sorted(self._labelled) * (not narrowed)))
        sought = [motif for motif in motifs if motif.reported and motif.label not in self._labelled]
        relatives = {label for motif in sought for label in motif.relatives}
        self._sought = sought + [replace(m, reported=False) for m in motifs if m.label in relatives and m not in sought]
        self._tile = lru_cache(maxsize=16)(self._stated)

    def covers(self, work: int, label: str) -> bool:
        """Whether the reference tells where this motif sounds in that work."""
        return label in self._labelled or self.works[work].notes is not None

    def between(self, work: int, start: float, end: float) -> list[Find]:
        """In the work's seconds; at least those that sound between these two."""
        events = (e for e in self.works[work].events if e.end > start and e.start < end and e.label in self.labels)
        finds = [Find(SourcedEvent(event.label, event.start, event.end, 1.0, LABEL)) for event in events]
        tiles = range(max(0, int(start - MARGIN_SECONDS) // TILE_SECONDS), int(end) // TILE_SECONDS + 1)
        return finds + [find for tile in tiles for find in self._tile(work, tile)]

    def _stated(self, work: int, tile: int) -> list[Find]:
        if (notes := self.works[work].notes) is None or not self._sought:
            return []
        start, end = tile * TILE_SECONDS, (tile + 1) * TILE_SECONDS
        near = notes.select((notes.starts > start - MARGIN_SECONDS / 2) & (notes.starts < end + MARGIN_SECONDS))
        offset = float(near.starts.min(initial=end))
        found = stated(replace(near, starts=near.starts - offset, ends=near.ends - offset), self._sought)
        return [
            Find(
                SourcedEvent(label, offset + match.start, offset + match.end, match.score, SCORE),
                match.transposition,
                match.tempo,
                match.pattern.form if match.pattern else None,
            )
            for label, matches in found.items()
            for match in matches
            if start <= offset + match.start < end
        ]
