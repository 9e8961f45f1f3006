"""What the machine has found, kept apart from what a person has decided. All of it can be found again."""

import json
import threading
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from leitmotif.app.changes import Changes
from leitmotif.app.tracks import Track
from leitmotif.core.events import Event, same_statement
from leitmotif.io.files import read_record, value_digest, write_text

FINDS, FORMAT_VERSION = "finds", 1
SEARCH, JOIN_BEFORE, JOIN_AFTER, SCORE, MODEL = "search", "join before", "join after", "score", "model"
"""Where finds come from. A statement across a join gives one to each of its two tracks."""


class Proposal(NamedTuple):
    start: float
    end: float
    score: float
    semitones: int | None = None
    tempo: float | None = None
    form: int = 0
    source: str | None = None
    part: Sequence[int] | None = None
    """The first and the last of the motif's notes that it holds, if not all."""

    def event(self, label: str = "") -> Event:
        return Event(label, self.start, self.end, self.score)


class Harvest(NamedTuple):
    signature: str
    """Of all that it was made from."""
    finds: Sequence[Proposal]


class ProposalStore:
    """A file for each motif, and one for the tracks' places in a score."""

    def __init__(self, folder: Path, changes: Changes) -> None:
        self._folder, self._changes, self._lock = folder, changes, threading.Lock()
        self._batches: dict[str, dict[tuple[str, str], Harvest]] = {}
        self._unsaved: set[str] = set()
        self.places: dict[str, Any] = _stored(folder / "places.json").get("tracks", {})

    def batch(self, label: str, track: Track, origin: str) -> Harvest:
        return self._of_motif(label).get((track.name, origin), Harvest("", ()))

    def put(self, label: str, track: Track, origin: str, signature: str, finds: Iterable[Proposal]) -> None:
        earlier, batches, batch = self.batch(label, track, origin), self._of_motif(label), Harvest(signature, [*finds])
        with self._lock:
            batches[track.name, origin] = batch
            self._unsaved.add(label)
        if batch.finds != earlier.finds:
            self._changes.touch([track])

    def carry_over(self, old: str, new: str) -> None:
        """For a motif that gets another name."""
        batches = self._of_motif(old)
        with self._lock:
            self._batches[new] = dict(batches)
            self._unsaved.add(new)
        self.save()

    def put_place(self, track: Track, fields: dict[str, Any]) -> None:
        self.places = {**self.places, track.name: fields}
        self._changes.touch([track])

    def best(self, label: str, track: Track, origins: Collection[str]) -> list[Proposal]:
        """Each statement once, with its best score. Where a model agrees with the search, it gives only its score."""
        kept: list[Proposal] = []
        for finds in filter(None, (self.batch(label, track, origin).finds for origin in origins)):
            winners = []
            for own in finds:
                rivals = [other for other in kept if same_statement(own.event(), other.event())]
                if all(own.score > other.score for other in rivals):
                    kept = [other for other in kept if other not in rivals]
                    winners.append(rivals[0]._replace(score=own.score) if rivals and own.source == MODEL else own)
            kept += winners
        return sorted(kept, key=lambda own: own.start)

    def save(self) -> None:
        with self._lock:
            for label in sorted(self._unsaved):
                rows = [[*place, *batch] for place, batch in self._batches[label].items()]
                write_text(self._path(label), json.dumps({"format_version": FORMAT_VERSION, "batches": rows}))
            self._unsaved.clear()

    def save_places(self) -> None:
        write_text(self._folder / "places.json", json.dumps({"format_version": FORMAT_VERSION, "tracks": self.places}))

    def _path(self, label: str) -> Path:
        return self._folder / f"{value_digest(label)[:16]}.json"

    def _of_motif(self, label: str) -> dict[tuple[str, str], Harvest]:
        if label not in self._batches:
            try:
                batches = {
                    (name, origin): Harvest(signature, [Proposal(*row) for row in rows])
                    for name, origin, signature, rows in _stored(self._path(label)).get("batches", ())
                }
            except (TypeError, ValueError):
                batches = {}
            self._batches.setdefault(label, batches)
        return self._batches[label]


def _stored(path: Path) -> dict[str, Any]:
    record = read_record(path)
    return record if record.get("format_version") == FORMAT_VERSION else {}
