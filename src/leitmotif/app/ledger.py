"""All that a person has decided about a folder, as one value; and `leitmotif.json`, which stores it.

Accepted statements are stored here for their key and tempo alone. Which there are, the label files say.
"""

import json
import threading
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any

from leitmotif.app.records import OwnMotif, Ruling, field, span
from leitmotif.core.errors import LeitmotifError, file_error, require
from leitmotif.core.events import Event, in_time_order, merged
from leitmotif.core.motifs import Motif
from leitmotif.corpus.doubts import MARK
from leitmotif.corpus.recordings import ANY_MOTIF
from leitmotif.io.audio.containers import MAX_HOURS
from leitmotif.io.scores.catalogues import read_catalogue, ring_catalogue
from leitmotif.io.text import read_text

LEDGER_FILE, FORMAT_VERSION = "leitmotif.json", 1
READING_RING = threading.Lock()
BY_SOUND, WITH_SCORE = "sound", "score"
FOR_EVER = 3600 * MAX_HOURS - 0.001
"""The end of a doubt that lasts to the end of its track, whose length may not be known yet."""


def ring_motifs() -> tuple[Motif, ...]:
    """Every thread must get the same objects, since motifs and forms are known by their identity."""
    with READING_RING:
        return _ring_motifs()


@cache
def _ring_motifs() -> tuple[Motif, ...]:
    return tuple(read_catalogue(ring_catalogue()))


@dataclass(frozen=True)
class Sheet:
    """Of one track."""

    decisions: tuple[Ruling, ...] = ()
    complete: tuple[str, ...] = ()
    """The motifs of which every statement is marked."""
    doubts: tuple[Event, ...] = ()
    """Those that the track's own file of doubts had before the app took it over."""

    @classmethod
    def from_json(cls, record: Any) -> "Sheet":
        doubts = (Event(field(own, "label", str), *span(own)) for own in field(record, "doubts", list, []))
        decisions = map(Ruling.from_json, field(record, "decisions", list, []))
        return cls(tuple(decisions), labels_of(record, "complete"), tuple(doubts))

    @property
    def statements(self) -> list[Event]:
        return in_time_order(decision.event for decision in self.decisions if decision.right)

    def unreviewed(self, labels: Collection[str]) -> list[Event]:
        """Where nobody has said whether a motif sounds. Training and evaluation pass over these stretches."""
        whole = Event(ANY_MOTIF, 0, FOR_EVER)
        decided = [decision for decision in self.decisions if decision.label in labels]
        heard = merged(Event(ANY_MOTIF, decision.start, decision.end) for decision in decided)
        found = [] if self.complete else _without([whole], heard)
        for label in labels:
            own = [doubt for doubt in self.doubts if doubt.label in (label, ANY_MOTIF)]
            open_spans = own if label in self.complete else [whole] if self.complete else heard
            settled = merged(decision.event for decision in decided if decision.label == label)
            found += _without([Event(label, doubt.start, doubt.end) for doubt in open_spans], settled)
        return in_time_order([*found, *(doubt for doubt in self.doubts if doubt.label not in (*labels, ANY_MOTIF))])


def _without(spans: Iterable[Event], holes: list[Event]) -> list[Event]:
    """The holes are in time order, and do not overlap."""
    left = []
    for own in spans:
        start = own.start
        for hole in (hole for hole in holes if hole.end > own.start and hole.start < own.end):
            left.append(Event(own.label, start, hole.start))
            start = hole.end
        left.append(Event(own.label, start, own.end))
    return [event for event in left if event.duration > 0.0005]


def labels_of(record: Any, key: str) -> tuple[str, ...]:
    labels = field(record, key, list, [])
    require(all(isinstance(label, str) for label in labels), f"`{key}` must list names")
    return tuple(sorted(set(labels)))


@dataclass(frozen=True)
class AlbumSettings:
    ring: str = ""
    """How the Ring's motifs are sought, if they are."""
    score: str = ""
    """The folder of the Ring's score."""
    use_model: bool = True

    @classmethod
    def from_json(cls, record: Any) -> "AlbumSettings":
        own = cls(
            field(record, "ring", str, ""), field(record, "score", str, ""), field(record, "use_model", bool, True)
        )
        require(own.ring in ("", BY_SOUND, WITH_SCORE), f"`ring` must be {BY_SOUND}, {WITH_SCORE} or empty")
        return own


@dataclass(frozen=True, eq=False)
class Ledger:
    motifs: tuple[OwnMotif, ...]
    sheets: Mapping[str, Sheet]
    """By the track's name."""
    settings: AlbumSettings = AlbumSettings()

    def ring(self) -> list[Motif]:
        """A person's own motif takes the place of a namesake."""
        taken = {motif.label.casefold() for motif in self.motifs}
        return [motif for motif in ring_motifs() if motif.label.casefold() not in taken] if self.settings.ring else []

    def stated(self) -> list[str]:
        """The labels that have a statement. In a label file, `?` and `Sword?` are doubts."""
        labels = {own.label for sheet in self.sheets.values() for own in sheet.decisions if own.right}
        bases = {"", *labels, *(motif.label for motif in self.motifs)}
        return sorted(own for own in labels if not (own.endswith(MARK) and own.removesuffix(MARK).strip() in bases))

    def own_motifs(self) -> list[OwnMotif]:
        """Those that were made here, and those that only the label files name."""
        known = {motif.label for motif in self.motifs} | {motif.label for motif in self.ring()}
        return [*self.motifs, *(OwnMotif(own, colour=n) for n, own in enumerate(self.stated()) if own not in known)]

    def to_json(self) -> str:
        sheets = {
            name: {
                "decisions": [vars(decision) for decision in sheet.decisions],
                "complete": sheet.complete,
                "doubts": [{"label": own.label, "start": own.start, "end": own.end} for own in sheet.doubts],
            }
            for name, sheet in self.sheets.items()
        }
        head = {"format_version": FORMAT_VERSION, **asdict(self.settings), "motifs": list(map(asdict, self.motifs))}
        return json.dumps({**head, "tracks": sheets}) + "\n"


def read_ledger(path: Path) -> Ledger:
    """A damaged file is refused, since starting afresh would replace it."""
    if not path.exists():
        return Ledger((), {})
    text = read_text(path)
    try:
        record = json.loads(text)
        version = field(record, "format_version", int)
        require(version == FORMAT_VERSION, f"it has format version {version}; upgrade leitmotif to read it")
        sheets = {name: Sheet.from_json(sheet) for name, sheet in field(record, "tracks", dict).items()}
        return Ledger(
            tuple(map(OwnMotif.from_json, field(record, "motifs", list))), sheets, AlbumSettings.from_json(record)
        )
    except (ValueError, RecursionError, LeitmotifError) as error:
        raise file_error(path, f"cannot be read ({error}); mend it, or move it away to start afresh") from error
