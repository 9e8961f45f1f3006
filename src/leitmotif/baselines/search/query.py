"""What is searched for, and what a search returns."""

import re
from dataclasses import dataclass
from pathlib import Path

from leitmotif.core.errors import LeitmotifError, file_error, require
from leitmotif.core.events import Event
from leitmotif.core.notes import LOUDNESS, Notes
from leitmotif.io.audio import is_audio
from leitmotif.io.files import composed
from leitmotif.io.musicxml import STEPS
from leitmotif.io.scores import is_score, read_theme, read_themes

TYPED_NOTE = re.compile(
    r"(?:(?P<rest>[rR])|(?P<midi>\d{2,3})|(?P<step>[A-Ga-g])(?P<accidentals>[#♯b♭]{0,2})(?P<octave>\d))"
    r"(?::(?P<beats>\d*\.?\d+)(?:/(?P<parts>[1-9]\d*))?)?"
)
TYPED_BEAT_SECONDS = 0.5
TYPED_NAME = "theme"
MAX_QUERY_SECONDS = 300


@dataclass(frozen=True, eq=False)
class Query:
    """Either notes, or an audio clip."""

    name: str
    notes: Notes | None = None
    clip: Path | None = None


@dataclass(frozen=True)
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

    def event(self, label: str) -> Event:
        return Event(label, self.start, self.end, self.score)


def read_queries(text: str) -> list[Query]:
    """A score file, a folder of them, an audio clip, or typed notes."""
    require(bool(text.strip()), "the query is empty; give a MIDI, MusicXML or audio file, or notes like 'G4 G4 Eb4:2'")
    path = Path(text)
    if len(text) < 250 or is_audio(path) or is_score(path):
        if path.is_dir():
            return [_of_notes(name, notes) for name, notes in read_themes(path).items()]
        if path.exists():
            name = composed(path.stem)
            return [_of_notes(name, read_theme(path)) if is_score(path) else Query(name, clip=path)]
        if is_audio(path) or is_score(path):
            raise file_error(path, "No such file or directory")
    return [_of_notes(TYPED_NAME, typed_notes(text))]


def typed_notes(text: str) -> Notes:
    """Words like `F#4`, `Bb3:1.5`, `C5:1/3`, `60:2` or `r:1` (a rest). A length is in beats; the default is 1."""
    rows, time = [], 0.0
    for word in text.replace(",", " ").split():
        note = TYPED_NOTE.fullmatch(word)
        length = TYPED_BEAT_SECONDS * float(note["beats"] or 1) / int(note["parts"] or 1) if note else 0
        if not note or not length or int(note["midi"] or 0) > 127:
            raise LeitmotifError(f"'{word}' is neither a file nor a note; write notes like C4, F#4:0.5, Bb3:2 or r:1")
        if note["step"]:
            sharps = sum(1 if sign in "#♯" else -1 for sign in note["accidentals"])
            rows.append(
                (time, time + length, 12 * (int(note["octave"]) + 1) + STEPS[note["step"].upper()] + sharps, LOUDNESS)
            )
        elif note["midi"]:
            rows.append((time, time + length, int(note["midi"]), LOUDNESS))
        time += length * bool(rows)
    require(bool(rows), "the query holds no notes")
    return Notes.from_rows(rows)


def _of_notes(name: str, notes: Notes) -> Query:
    limit = f"a query may last {MAX_QUERY_SECONDS} s; to place a whole score, use `leitmotif transfer`"
    require(notes.duration <= MAX_QUERY_SECONDS, f"the query '{name}' lasts {notes.duration:.0f} s, and {limit}")
    return Query(name, notes)
