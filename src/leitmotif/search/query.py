"""What is searched for: typed notes, scores and clips, alone or in a folder."""

import logging
import re
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

from leitmotif.core.errors import LeitmotifError, file_error, listing, require
from leitmotif.core.notes import LOUDNESS, Notes
from leitmotif.io.audio import is_audio
from leitmotif.io.files import composed, file_digest, visible_files
from leitmotif.io.musicxml import STEPS
from leitmotif.io.scores import is_score, read_theme
from leitmotif.io.text import read_text

log = logging.getLogger(__name__)

PITCH = re.compile(r"(?P<midi>\d{2,3})|(?P<step>[A-Ga-g])(?P<accidentals>[#♯b♭]{0,2})(?P<octave>\d)")
TYPED_WORD = re.compile(r"(?P<pitches>[^:]+)(?::(?P<beats>\d*\.?\d+)(?:/(?P<parts>[1-9]\d*))?)?")
RESTS = ("r", "R", "r:", "R:")
TYPED_BEAT_SECONDS = 0.5
TYPED_NAME, TYPED_SUFFIX = "theme", ".txt"
MAX_QUERY_SECONDS = 300

Form = Notes | Path
"""Notes, or an audio clip."""


@dataclass(frozen=True, eq=False)
class Query:
    """A theme, in one form or several."""

    name: str
    forms: tuple[Form, ...]

    def __post_init__(self) -> None:
        limit = f"a query may last {MAX_QUERY_SECONDS} s; to place a whole score, use `leitmotif transfer`"
        seconds = max((form.duration for form in self.forms if isinstance(form, Notes)), default=0)
        require(seconds <= MAX_QUERY_SECONDS, f"the query '{self.name}' lasts {seconds:.0f} s, and {limit}")

    def identity(self) -> list[Any]:
        forms = (file_digest(f) if isinstance(f, Path) else [c.tolist() for c in astuple(f)] for f in self.forms)
        return [self.name, *forms]


def read_queries(text: str) -> list[Query]:
    """A file, a folder, or typed notes."""
    require(bool(text.strip()), "the query is empty; give a MIDI, MusicXML or audio file, or notes like 'G4 G4 Eb4:2'")
    path = Path(text)
    if len(text) < 250 or _is_query(path):
        if path.is_dir():
            return _read_folder(path)
        if path.exists():
            return [Query(composed(path.stem), _read_forms(path))]
        if _is_query(path):
            raise file_error(path, "No such file or directory")
    return [Query(TYPED_NAME, (typed_notes(text),))]


def typed_notes(text: str) -> Notes:
    """Words like `F#4`, `Bb3:1.5`, `60:1/3`, `D3+F3+A3:2` or `r:1` (a rest). A length is in beats; the default is 1."""
    rows: list[tuple[float, float, float, float]] = []
    time = 0.0
    for word in text.replace(",", " ").split():
        typed = TYPED_WORD.fullmatch(word)
        length = TYPED_BEAT_SECONDS * float(typed["beats"] or 1) / int(typed["parts"] or 1) if typed else 0
        pitches = {_pitch(name) for name in typed["pitches"].split("+")} if typed and word[:2] not in RESTS else set()
        if not length or None in pitches:
            advice = "write notes like C4, F#4:0.5, Bb3:2, D3+F3+A3:2 or r:1"
            raise LeitmotifError(f"'{word}' is neither a file nor a note; {advice}")
        rows += [(time, time + length, pitch, LOUDNESS) for pitch in pitches if pitch is not None]
        time += length * bool(rows)
    require(bool(rows), "the query holds no notes")
    return Notes.from_rows(rows)


def require_clip_length(clip: Path, sounding_seconds: float) -> None:
    if not 0.5 <= sounding_seconds <= MAX_QUERY_SECONDS:
        raise file_error(clip, f"a query must hold 0.5 to {MAX_QUERY_SECONDS} s of sound")


def _pitch(name: str) -> int | None:
    if not (note := PITCH.fullmatch(name)):
        return None
    if note["midi"]:
        return int(note["midi"]) if int(note["midi"]) < 128 else None
    sharps = sum(1 if sign in "#♯" else -1 for sign in note["accidentals"])
    return 12 * (int(note["octave"]) + 1) + STEPS[note["step"].upper()] + sharps


def _is_query(path: Path) -> bool:
    return is_audio(path) or is_score(path) or _is_typed(path)


def _is_typed(path: Path) -> bool:
    return path.suffix.lower() == TYPED_SUFFIX


def _read_forms(path: Path) -> tuple[Form, ...]:
    """A text file has a form on each line."""
    if not _is_typed(path):
        return (read_theme(path) if is_score(path) else path,)
    forms = []
    for number, line in enumerate(read_text(path).splitlines(), start=1):
        if line.strip() and not line.lstrip().startswith("#"):
            try:
                forms.append(typed_notes(line))
            except LeitmotifError as error:
                raise file_error(path, f"line {number}: {error}") from error
    if not forms:
        raise file_error(path, "holds no notes")
    return tuple(forms)


def _read_folder(folder: Path) -> list[Query]:
    """A file is a theme, and so is a subfolder with all that it holds. Those of one name are forms of one theme."""
    themes: dict[str, list[Form]] = {}
    files = visible_files(folder)
    for path in filter(_is_query, files):
        place = path.relative_to(folder)
        name = composed(place.parts[0] if len(place.parts) > 1 else path.stem).strip()
        if name not in themes and name.casefold() in map(str.casefold, themes):
            raise file_error(path, f"another theme is also named '{name}', but for capitals; rename one")
        try:
            forms = _read_forms(path)
        except LeitmotifError as error:
            if not _is_typed(path):
                raise
            log.warning("%s, so it is left out", error)  # it may well be a read-me
        else:
            themes.setdefault(name, []).extend(forms)
    if not themes:
        raise file_error(folder, "holds no MIDI or MusicXML files, no audio, and no text files of notes")
    if others := [path.name for path in files if not _is_query(path)]:
        log.warning("%s: not themes, and passed over: %s", folder, listing(others))
    return [Query(name, tuple(forms)) for name, forms in sorted(themes.items())]
