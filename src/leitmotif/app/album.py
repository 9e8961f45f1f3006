"""A folder of recordings with what was decided about them. It is a corpus at every moment."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from leitmotif.app.changes import Changes
from leitmotif.app.edits import edited, renamings
from leitmotif.app.journal import Journal, content_of
from leitmotif.app.label_files import LabelFiles, label_text
from leitmotif.app.ledger import LEDGER_FILE, Ledger, Sheet, read_ledger
from leitmotif.app.records import Ruling
from leitmotif.app.tracks import Track, scan
from leitmotif.core.errors import LeitmotifError, describe, file_error
from leitmotif.core.events import Event
from leitmotif.io.files import file_digest, write_bytes

HOME = ".leitmotif-app"


class Album:
    """`ledger` is replaced and never changed, so any thread may read it."""

    ledger: Ledger

    def __init__(self, folder: Path) -> None:
        self.folder, self.home, self.changes = folder, folder / HOME, Changes()
        self.tracks, self.left_out = scan(folder)
        self.by_id = {track.id: track for track in self.tracks}
        self._journal, self._lock = Journal(folder, self.home / "journal.json"), threading.Lock()
        self._load()

    @property
    def title(self) -> str:
        return self.folder.resolve().name

    def sheet(self, track: Track) -> Sheet:
        return self.ledger.sheets.get(track.name, Sheet())

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Only one program at a time may write. Reading needs no claim."""
        try:
            self.home.mkdir(exist_ok=True)
            (lock := FileLock(self.home / "lock", timeout=0)).acquire()
        except Timeout as error:
            raise file_error(self.folder, "the app is already open on this folder; use that one, or stop it") from error
        except OSError as error:
            cause = f"the app saves its work in this folder, and cannot write there ({error.strerror})"
            raise file_error(self.folder, f"{cause}; work on a copy") from error
        try:
            if self._journal.path.exists():
                self._journal.finish()
                self._load()
            yield
        finally:
            lock.release()

    def refresh(self) -> bool:
        """Takes in label files that were saved in an editor, and says whether there were any."""
        with self._lock:
            return self._refresh()

    def apply(self, edit: Any, on_rename: Callable[[str, str], None] = lambda old, new: None) -> None:
        """When this returns, the action is on disk. `on_rename` is told before anybody can see the new name."""
        with self._lock:
            self._refresh()
            before, after = self.ledger, edited(self.ledger, edit, {own.id: own.name for own in self.tracks})
            changed = [own for own in self.tracks if before.sheets.get(own.name) != after.sheets.get(own.name)]
            for track in (track for track in changed if track in self.faults):
                raise LeitmotifError(f"{self.faults[track]}. Mend that file or move it away; this was not saved.")
            self._save(before, after, changed)
            for old, new in renamings(edit):
                on_rename(old, new)
            self.ledger = after
            self.changes.touch(changed)

    def _load(self) -> None:
        self.ledger = read_ledger(self.folder / LEDGER_FILE)
        self.faults: dict[Track, str] = {}
        """Tracks whose label files cannot be read. Those files are never replaced."""
        self._files, self._adopted = LabelFiles(self.folder), set(self.ledger.sheets)
        self._stamps: dict[Track, object] = {}
        self._laid_out: list[str] | None = None
        """The labels for which every track's files were last written."""
        self._refresh()

    def _refresh(self) -> bool:
        stamps = {track: self._files.stamp(track) for track in self.tracks}
        if not (stale := [track for track in self.tracks if stamps[track] != self._stamps.get(track)]):
            return False
        sheets, faults, labelled = dict(self.ledger.sheets), dict(self.faults), []
        for track in stale:
            try:
                events = self._files.read_labels(track)
                sheets[track.name] = self._sheet_of(track, events or ())
            except LeitmotifError as error:
                faults[track] = describe(error)
            else:
                faults.pop(track, None)
                labelled += [track.name] * (events is not None and track.name not in self._adopted)
        # In a corpus that the app did not make, what is not labelled has always meant "no motif".
        foreign = {name: sheet for name, sheet in sheets.items() if name not in self._adopted}
        theirs = tuple(replace(self.ledger, sheets=foreign).stated())
        sheets |= {name: replace(sheets[name], complete=theirs) for name in labelled}
        self.ledger, self.faults, self._stamps = replace(self.ledger, sheets=sheets), faults, dict(stamps)
        self._laid_out = None
        self.changes.touch(stale)
        return True

    def _sheet_of(self, track: Track, events: Sequence[Event]) -> Sheet:
        own = self.sheet(track) if track.name in self._adopted else Sheet(doubts=tuple(self._files.read_doubts(track)))
        known = {decision.key: decision for decision in own.decisions}
        accepted = [known.get(decision.key, decision) for decision in map(Ruling.of_label, events)]
        return replace(own, decisions=(*accepted, *(decision for decision in own.decisions if not decision.right)))

    def _save(self, before: Ledger, after: Ledger, changed: list[Track]) -> None:
        """Doubts go first, so that at no moment unreviewed music counts as "no motif"."""
        labels, earlier = after.stated(), before.stated()
        everyone = labels != self._laid_out and bool(labels or earlier)
        tracks = [track for track in (self.tracks if everyone else changed) if track not in self.faults]
        doubts, statements = {}, {}
        for track in tracks:
            old, new = (ledger.sheets.get(track.name, Sheet()) for ledger in (before, after))
            unsure, path = self._files.doubts(track), self._files.labels(track)
            if (unreviewed := new.unreviewed(labels)) or unsure.exists():
                doubts[unsure] = self._replacing(unsure, track, old.unreviewed(earlier), unreviewed)
            if new.statements != old.statements or not (self._stamps[track] or new.statements):
                statements[path] = self._replacing(path, track, old.statements, new.statements)
        adopted = self._adopted | {track.name for track in tracks}
        stored = replace(after, sheets={name: sheet for name, sheet in after.sheets.items() if name in adopted})
        self._journal.write({self.folder / LEDGER_FILE: stored.to_json(), **doubts, **statements})
        self._stamps |= {own: self._files.stamp(own) for own in tracks if self._files.labels(own) in statements}
        self._adopted, self._laid_out = adopted, labels

    def _replacing(self, path: Path, track: Track, old: Sequence[Event], new: Sequence[Event]) -> str:
        """A file that holds more than the app would have written, such as a column of remarks, is kept as a copy."""
        text, content = label_text(path, track, new), content_of(path)
        if content and content not in (own.encode(errors="replace") for own in (text, label_text(path, track, old))):
            write_bytes(self.home / "replaced" / file_digest(path)[:8] / path.relative_to(self.folder), content)
        return text
