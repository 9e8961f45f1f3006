"""Keeping the finds up to date with the motifs, the reviews and the index. The motif that changed last comes first."""

import threading
from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from functools import lru_cache, partial
from typing import Any

from leitmotif.app.indexing import Indexer
from leitmotif.app.proposals import JOIN_AFTER, JOIN_BEFORE, SEARCH, ProposalStore
from leitmotif.app.tasks import Stopped, Task, explained
from leitmotif.app.tracks import Track
from leitmotif.app.wishes import Sought, Wish, wishes_of
from leitmotif.core.threads import in_parallel
from leitmotif.io.audio.albums import successive_tracks
from leitmotif.io.files import value_digest
from leitmotif.io.scores.typed import typed_notes
from leitmotif.search.collection import SearchResult, default_threads, prepare_queries, search_frames
from leitmotif.search.joins import across_joins
from leitmotif.search.matches import Match
from leitmotif.search.query import Query

FAINTEST = 0.02
"""Weaker matches are dropped, but for each track's best."""
WARM_UP_NOTES, WARM_UP_FRAMES = "C4 E4 G4 F4 D4 B3 C4", 600

Unit = tuple[Track, ...]
"""A track, or two that run on."""
Found = list[tuple[Track, str, dict[str, list[Match]]]]


class Searcher:
    """The Ring has one of its own, so that nobody's motif waits for those 47."""

    def __init__(self, indexer: Indexer, proposals: ProposalStore, of_ring: bool) -> None:
        self.album, self.method, self.indexer = indexer.album, indexer.method, indexer
        self.proposals, self._of_ring = proposals, of_ring
        indexer.on_ready.append(self.wake)
        self.faults: dict[str, str] = {}
        """Why a motif cannot be sought."""
        self.task, self._news = Task(), threading.Condition()
        self._asked, self._answered = 1, 0
        self._progress: dict[str, Any] = {}
        self._identity, self._warm = value_digest(self.method.identity()), of_ring
        self._failed: set[str] = set()
        self._changed: dict[str, tuple[str, int]] = {}
        """For each label: its signature, and when that was new."""
        self._searched: dict[Unit, int] = {}
        self._sought = lru_cache(8)(self._prepare)
        self._wishes: dict[str, Wish] = {}

    def wake(self) -> None:
        with self._news:
            self._asked += 1
            self._news.notify_all()

    def status(self) -> dict[str, Any] | None:
        """None once all that was asked is answered."""
        return None if self._answered == self._asked else {"labels": [], "done": 0, "total": 0, **self._progress}

    def run(self, task: Task) -> str:
        by_audio = {track.audio: track for track in self.album.tracks}
        pairs = [(by_audio[one], by_audio[other]) for one, other in successive_tracks(by_audio)]
        units: list[Unit] = [*((track,) for track in self.album.tracks), *pairs]
        while True:
            task.report("")
            asked = self._asked
            if not self._step([unit for unit in units if all(own in self.indexer.digests for own in unit)]):
                self._progress, self._answered = {}, asked
                self._warm_up()
                with self._news:
                    self._news.wait_for(lambda: self._asked != self._answered)

    def _current_wishes(self) -> dict[str, Wish]:
        usable = [track for track in self.album.tracks if track not in self.indexer.faults]
        return wishes_of(self.album.ledger, usable, self._identity, self._of_ring)

    def _step(self, units: Sequence[Unit]) -> bool:
        """Does the most urgent piece of work, if there is one."""
        self._wishes = wishes = self._current_wishes()
        for label, wish in wishes.items():
            if self._changed.get(label, ("",))[0] != wish.signature:
                self._changed[label] = wish.signature, self._asked
        self.faults = {k: v for k, v in self.faults.items() if k in wishes and wishes[k].signature in self._failed}
        jobs: dict[tuple[str, ...], list[Unit]] = defaultdict(list)
        for unit in units:
            stale = [label for label, wish in wishes.items() if label not in self.faults and self._is_stale(wish, unit)]
            # The Ring's motifs are sought together, so that a statement goes to only one of two relatives.
            for labels in filter(None, [tuple(stale)] if self._of_ring else [(label,) for label in stale]):
                jobs[labels].append(unit)
        if not jobs:
            return False
        labels = min(jobs, key=lambda own: (len(own) > 1, -max(self._changed[label][1] for label in own)))
        try:
            self._search(labels, jobs[labels], len(units))
            self.proposals.save()
        except Stopped:
            self.proposals.save()
            raise
        except Exception as error:
            self._failed |= {wishes[label].signature for label in labels}
            self.faults = self.faults | dict.fromkeys(labels, explained(error))
        return True

    def _signature(self, wish: Wish, unit: Unit) -> str:
        return "".join([wish.signature[:16], *(self.indexer.digests[track][:8] for track in unit)])

    def _is_stale(self, wish: Wish, unit: Unit) -> bool:
        stored = self.proposals.batch(wish.motif.label, unit[0], SEARCH if len(unit) == 1 else JOIN_AFTER)
        return stored.signature != self._signature(wish, unit)

    def _prepare(self, labels: tuple[str, ...], _signatures: tuple[str, ...]) -> Sought:
        return Sought([self._wishes[label] for label in labels], self.indexer)

    def _search(self, labels: tuple[str, ...], units: list[Unit], total: int) -> None:
        """A new decision breaks it off. The tracks that have waited longest go first, so that none is starved."""
        self._progress = {"labels": labels, "done": total - len(units), "total": total}
        ledger, wishes, threads = self.album.ledger, self._wishes, default_threads()
        sought = self._sought(labels, tuple(wishes[label].signature for label in labels))
        units = sorted(units, key=lambda unit: (len(unit), self._searched.get(unit, 0)))
        at_once = min(threads, len(units))
        results: Any = in_parallel(partial(self._matches, sought, threads // at_once), units, at_once)
        with closing(results):
            for unit, found in zip(units, results, strict=False):
                for track, origin, matches in found:
                    for label in labels:
                        own = matches.get(label, [])
                        kept = [m for n, m in enumerate(own) if m.score >= FAINTEST or (not n and origin == SEARCH)]
                        signature = self._signature(wishes[label], unit)
                        self.proposals.put(label, track, origin, signature, map(sought.proposal, kept))
                self._searched[unit] = self._asked
                self._progress = {**self._progress, "done": self._progress["done"] + 1}
                self.task.report("")
                if self.album.ledger is not ledger:
                    ledger = self.album.ledger
                    if _signatures(self._current_wishes()) != _signatures(wishes):
                        return

    def _matches(self, sought: Sought, threads: int, unit: Unit) -> Found:
        if len(unit) == 1:
            return [(unit[0], SEARCH, search_frames(self.method, sought.prepared, self.indexer.rows(unit[0]), threads))]
        pair = unit[0].audio, unit[1].audio
        nothing = dict.fromkeys(pair, SearchResult(0, {}))
        parts = across_joins(self.method, sought.prepared, nothing, [pair], self.indexer.index, 1)
        return [(unit[0], JOIN_AFTER, parts[pair[0]].matches), (unit[1], JOIN_BEFORE, parts[pair[1]].matches)]

    def _warm_up(self) -> None:
        """Loads the networks and the compiled loops while the listener is still looking for a passage."""
        if not self._warm and (ready := list(self.indexer.digests)):
            self._warm = True
            prepared = prepare_queries(self.method, [Query("", (typed_notes(WARM_UP_NOTES),))])
            search_frames(self.method, prepared, self.indexer.rows(ready[0])[:WARM_UP_FRAMES])


def _signatures(wishes: dict[str, Wish]) -> dict[str, str]:
    return {label: wish.signature for label, wish in wishes.items()}
