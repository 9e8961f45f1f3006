"""The app at work on one folder: the album, the threads that index and search it, and the longer tasks."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from leitmotif.app import discovering, ring, sharing, training
from leitmotif.app.album import Album
from leitmotif.app.contents import Contents
from leitmotif.app.indexing import Indexer
from leitmotif.app.ledger import WITH_SCORE, AlbumSettings
from leitmotif.app.proposals import FINDS, ProposalStore
from leitmotif.app.records import field
from leitmotif.app.searching import Searcher
from leitmotif.app.tasks import Task
from leitmotif.app.tracks import Track
from leitmotif.core.errors import require
from leitmotif.detection.model import MODEL_FILE
from leitmotif.io.files import value_digest
from leitmotif.search.quotes import QuoteSearch

PATIENCE_SECONDS = 5


class Studio:
    def __init__(self, folder: Path) -> None:
        self.album, self.method = Album(folder), QuoteSearch(at_least=1)
        self.proposals = ProposalStore(self.album.home / FINDS, self.album.changes)
        self.indexer, self.model = Indexer(self.album, self.method), self.album.home / MODEL_FILE
        self.searchers = [Searcher(self.indexer, self.proposals, of_ring) for of_ring in (False, True)]
        self.tasks: dict[str, Task] = {}
        self.shared: Path | None = None
        self._placing_in: str | None = None
        self._starting = threading.Lock()

    @contextmanager
    def running(self) -> Iterator[None]:
        with self.album.claimed(), threadpool_limits(1):
            self.tasks["indexing"] = self.indexer.task.start(self.indexer.run)
            self.tasks["searching"], self.tasks["ring"] = (own.task.start(own.run) for own in self.searchers)
            self._place_if_needed()
            try:
                yield
            finally:
                for task in self.tasks.values():
                    task.stopping.set()
                self._wake()
                deadline = time.monotonic() + PATIENCE_SECONDS
                for thread in filter(None, (task.thread for task in self.tasks.values())):
                    thread.join(max(0, deadline - time.monotonic()))

    @property
    def busy(self) -> bool:
        return any(task.state == "running" for task in self.tasks.values())

    def edit(self, edit: Any) -> None:
        for change in field(edit, "settings", list, []):
            before, after = (AlbumSettings.from_json(field(change, side, dict, {})) for side in ("before", "after"))
            if after.ring == WITH_SCORE and (before.ring, before.score) != (after.ring, after.score):
                ring.require_score(after.score)
        try:
            self.album.apply(edit, self.proposals.carry_over)
        finally:
            self._wake()
        if edit.get("settings"):
            self._place_if_needed()

    def train(self) -> None:
        training.require_lessons(self.album.ledger)
        tracks = [track for track in self.album.tracks if track not in self.indexer.faults]
        self._start("training", partial(training.train, self.album, self.proposals, tracks))

    def discover(self) -> None:
        self._start("discovery", partial(discovering.discover, self.indexer, self.edit))

    def share(self, out: Path, audio: bool, unreviewed: bool) -> None:
        sharing.require_free(self.album, out)
        self._start("sharing", partial(sharing.share, self.album, self.proposals, out, audio, unreviewed))
        self.shared = out

    def _wake(self) -> None:
        for searcher in self.searchers:
            searcher.wake()

    def _start(self, name: str, work: Callable[[Task], str]) -> None:
        with self._starting:
            require(name not in self.tasks or self.tasks[name].state != "running", f"The {name} is already under way.")
            self.tasks = {**self.tasks, name: Task().start(work)}

    def _place_if_needed(self) -> None:
        placing, settings = self.tasks.get("placing"), self.album.ledger.settings
        wanted = settings.score if settings.ring == WITH_SCORE else None
        if placing and placing.state == "running" and not placing.stopping.is_set() and wanted == self._placing_in:
            return
        if placing:
            placing.stopping.set()
        if ring.needs_placing(self.album, self.proposals):
            work = partial(ring.place_in_score, self.album, self.proposals)
            self.tasks, self._placing_in = {**self.tasks, "placing": Task().start(work)}, wanted

    def news(self, since: int = 0, layout: str = "") -> dict[str, Any]:
        """The tracks that have changed since a revision; or everything, if the motifs are not laid out as they were."""
        if self.album.refresh():
            self._wake()
        # In this order, a page that is told that all is done has got all that was done.
        status, revision, ledger = self.status(), self.album.changes.revision, self.album.ledger
        contents = Contents(ledger, self.proposals)
        now = value_digest([list(map(asdict, ledger.own_motifs())), asdict(ledger.settings)])[:16]
        changed = self.album.changes.since(since) if layout == now else self.album.tracks
        tracks = [self._track(contents, track) for track in changed]
        staves, glyphs = contents.staves(tracks) if tracks else ({}, {})
        news = {"revision": revision, "layout": now, "status": status, "tracks": tracks}
        motifs = {} if layout == now else {"labels": contents.labels, "motifs": contents.motif_fields()}
        return {**news, **motifs, "staves": staves, "glyphs": glyphs, "settings": asdict(ledger.settings)}

    def _track(self, contents: Contents, track: Track) -> dict[str, Any]:
        return {
            **contents.track_fields(track),
            "id": track.id,
            "audioUrl": f"tracks/{track.id}/audio",
            "duration": max(self.indexer.seconds[track], 0.1),
            "waiting": track not in self.indexer.digests,
            "broken": track in self.indexer.faults,
            "problem": self.indexer.faults.get(track) or self.album.faults.get(track),
        }

    def status(self) -> dict[str, Any]:
        return {
            "indexing": self.indexer.status(),
            "searching": list(filter(None, (searcher.status() for searcher in self.searchers))),
            "unsought": {label: fault for own in self.searchers for label, fault in own.faults.items()},
            "tasks": {name: task.status() for name, task in self.tasks.items()},
            "hasModel": self.model.exists(),
        }
