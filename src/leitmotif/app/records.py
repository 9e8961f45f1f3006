"""What a person makes: motifs and decisions. The page and the stored file both give them as JSON, which is checked."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from leitmotif.core.errors import LeitmotifError, require
from leitmotif.core.events import Event
from leitmotif.core.motifs import TYPED_TEMPO, Motif, MotifForm, Step, played
from leitmotif.corpus.doubts import MARK
from leitmotif.corpus.recordings import ANY_MOTIF
from leitmotif.io.files import composed
from leitmotif.io.labels.annotations import MAX_LABEL_LENGTH, MAX_POSITION
from leitmotif.io.scores.typed import typed_steps
from leitmotif.search.query import MAX_QUERY_SECONDS

MOST_STEPS, LONGEST_TEXT = 100, 4000
CLIP_NAME = re.compile(r"[0-9a-f]{16}")

T = TypeVar("T")


def field(record: Any, key: str, kind: type[T], default: T | None = None) -> T:
    """With no default it must be there."""
    require(isinstance(record, Mapping), f"expected an object with `{key}`")
    value = default if record.get(key) is None else record[key]
    if not isinstance(value, kind):
        raise LeitmotifError(f"`{key}` is missing or is no {kind.__name__}")
    return value


def optional_number(record: Any, key: str, low: float, high: float) -> float | None:
    if (value := field(record, key, object, "")) == "":
        return None
    if not isinstance(value, int | float) or isinstance(value, bool) or not low <= value <= high:
        raise LeitmotifError(f"`{key}` must be a number from {low:g} to {high:g}")
    return round(float(value), 3)


def span(record: Any) -> tuple[float, float]:
    start, end = (optional_number(record, key, 0, MAX_POSITION) for key in ("start", "end"))
    if start is None or end is None or end <= start:
        raise LeitmotifError("a stretch of time must end after it starts")
    return start, end


def steps_of(notes: str, tempo: float) -> tuple[Step, ...]:
    require(len(notes) <= LONGEST_TEXT and len(notes.split()) <= MOST_STEPS, f"a motif may have {MOST_STEPS} notes")
    require(bool(notes.strip()), "type a few notes, such as G4 G4 G4 Eb4:4")
    try:
        steps = typed_steps(notes)
    except LeitmotifError as error:
        raise LeitmotifError(str(error).replace("neither a file nor a note", "not a note")) from error
    seconds = 60 * sum(step.quarters for step in steps) / tempo
    require(seconds <= MAX_QUERY_SECONDS, f"a motif may last {MAX_QUERY_SECONDS} s")
    return steps


def written_form(steps: tuple[Step, ...], tempo: float) -> MotifForm:
    """It states no tempo, since that of heard notes is only a guess at the beat."""
    return MotifForm(played(steps, tempo), steps)


@dataclass(frozen=True)
class OwnMotif:
    label: str
    meaning: str = ""
    colour: int = 0
    """A place in the page's palette."""
    notes: str = ""
    """Typed."""
    tempo: float = TYPED_TEMPO
    seek_notes: bool = False
    """Else the notes were only heard in an example, which is sought in their place."""
    clip: str = ""
    """The name of a sound file that was dropped."""

    @classmethod
    def from_json(cls, record: Any) -> "OwnMotif":
        motif = cls(
            composed(field(record, "label", str)).strip(),
            field(record, "meaning", str, "").strip(),
            int(optional_number(record, "colour", 0, 1e6) or 0),
            " ".join(field(record, "notes", str, "").split()),
            optional_number(record, "tempo", 10, 600) or TYPED_TEMPO,
            field(record, "seek_notes", bool, False),
            field(record, "clip", str, ""),
        )
        require(len(motif.meaning) <= LONGEST_TEXT, f"a meaning may have {LONGEST_TEXT} characters")
        require(not motif.clip or bool(CLIP_NAME.fullmatch(motif.clip)), "that is not the name of a clip")
        require(not motif.seek_notes or bool(motif.motif.forms), f"'{motif.label}' has no notes to seek")
        return motif

    @cached_property
    def motif(self) -> Motif:
        forms = (written_form(steps_of(self.notes, self.tempo), self.tempo),) if self.notes else ()
        return Motif(self.label, forms, meaning=self.meaning)


def require_name(label: str) -> None:
    """It has to come back from every label format as it went in."""
    lawful = 0 < len(label) <= MAX_LABEL_LENGTH and label.isprintable()
    require(lawful, f"a motif's name must be one line of 1 to {MAX_LABEL_LENGTH} characters")
    marks = f"in label files, {ANY_MOTIF} and a final {MARK} mark doubt"
    require(label != ANY_MOTIF and not label.endswith(MARK), f"'{label}' cannot be a name: {marks}")


@dataclass(frozen=True)
class Ruling:
    """That a motif is stated here, or that it is not. The rest is what the search said of the place."""

    label: str
    start: float
    end: float
    right: bool
    score: float | None = None
    semitones: float | None = None
    tempo: float | None = None
    form: int = 0

    @classmethod
    def from_json(cls, record: Any) -> "Ruling":
        return cls(
            field(record, "label", str),
            *span(record),
            field(record, "right", bool),
            optional_number(record, "score", -1e12, 1e12),
            optional_number(record, "semitones", -1000, 1000),
            optional_number(record, "tempo", 0, 1000),
            int(optional_number(record, "form", 0, 1000) or 0),
        )

    @classmethod
    def of_label(cls, event: Event) -> "Ruling":
        start = round(event.start, 3)
        return cls(event.label, start, max(round(event.end, 3), round(start + 0.001, 3)), True, event.score)

    @property
    def key(self) -> tuple[str, float, float, bool]:
        return self.label, self.start, self.end, self.right

    @property
    def event(self) -> Event:
        return Event(self.label, self.start, self.end, self.score)
