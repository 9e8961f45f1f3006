"""What is searched for: typed notes, scores and clips, alone, in a folder or in a catalogue."""

import logging
import os
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

from leitmotif.core.errors import LeitmotifError, file_error, require
from leitmotif.core.motifs import Motif, MotifForm, chosen_motifs
from leitmotif.core.notes import Notes
from leitmotif.corpus.sources import holds_corpus
from leitmotif.io.audio.decoding import Sound
from leitmotif.io.endings import is_audio, is_score
from leitmotif.io.files import composed, file_digest, files_in
from leitmotif.io.scores.catalogues import RING, is_catalogue, read_catalogue, ring_catalogue
from leitmotif.io.scores.reading import read_theme
from leitmotif.io.scores.typed import typed_notes
from leitmotif.io.text import read_text

log = logging.getLogger(__name__)

TYPED_NAME, TYPED_SUFFIX = "theme", ".txt"
MAX_QUERY_SECONDS = 300

Form = Notes | Sound
"""Notes, or an audio clip."""


@dataclass(frozen=True, eq=False)
class Query:
    """A theme, in one form or several."""

    name: str
    forms: tuple[Form, ...]
    entry: Motif | None = None
    """What a catalogue says of it."""

    @classmethod
    def of_motif(cls, motif: Motif) -> "Query":
        return cls(motif.label, tuple(form.source for form in motif.forms), motif)

    @property
    def motif(self) -> Motif:
        return self.entry or Motif(self.name, tuple(MotifForm(f) for f in self.forms if isinstance(f, Notes | Path)))

    def __post_init__(self) -> None:
        limit = f"a query may last {MAX_QUERY_SECONDS} s; to place a whole score, use `leitmotif transfer`"
        seconds = max((form.duration for form in self.forms if isinstance(form, Notes)), default=0)
        require(seconds <= MAX_QUERY_SECONDS, f"the query '{self.name}' lasts {seconds:.0f} s, and {limit}")

    def identity(self) -> list[Any]:
        forms = (file_digest(f) if isinstance(f, Path) else [c.tolist() for c in astuple(f)] for f in self.forms)
        if not (entry := self.entry):
            return [self.name, *forms]
        remarks = [[f.tempo, f.trust, f.trust_share, f.key, f.metre, float(f.upbeat)] for f in entry.forms]
        return [
            self.name,
            *forms,
            remarks,
            entry.names,
            entry.holds,
            entry.relatives,
            entry.reported,
            *filter(None, [entry.meaning]),
        ]


def read_queries(text: str, wanted: Sequence[str] | None = None, part: str | None = None) -> list[Query]:
    """A file, a folder, a catalogue, or typed notes. `wanted` names the only themes to keep.

    `part` names the melody in each score.
    """
    queries = _read_all(text, part)
    if wanted is None:
        return queries
    chosen = chosen_motifs([query.motif for query in queries], wanted)
    if queries[0].entry:
        return list(map(Query.of_motif, chosen))
    return [query for query in queries if query.name in {motif.label for motif in chosen}]


def _read_all(text: str, part: str | None) -> list[Query]:
    require(bool(text.strip()), 'the query is empty; give a MIDI, MusicXML or audio file, or notes like "G4 G4 Eb4:2"')
    path = Path(text)
    # The Ring's recordings often lie in a folder of that name too.
    if text == RING and (not path.exists() or holds_corpus(path)):
        path = ring_catalogue()
    scores = is_score(path) or os.path.isdir(text)  # noqa: PTH112 (typed notes may be too long for a path)
    require(part is None or scores, "--part chooses within a score; in a catalogue, write `part:` beside `file:`")
    if is_catalogue(path):
        return list(map(Query.of_motif, read_catalogue(path)))
    if len(text) < 250 or _is_query(path):
        if path.is_dir():
            return _read_folder(path, part)
        if path.exists():
            return [Query(composed(path.stem), _read_forms(path, part))]
        if _is_query(path):
            raise file_error(path, "No such file or directory")
    return [Query(TYPED_NAME, (typed_notes(text),))]


def require_clip_length(clip: Sound, sounding_seconds: float) -> None:
    if not 0.5 <= sounding_seconds <= MAX_QUERY_SECONDS:
        raise file_error(clip, f"a query must hold 0.5 to {MAX_QUERY_SECONDS} s of sound")


def _is_query(path: Path) -> bool:
    return is_audio(path) or is_score(path) or _is_typed(path)


def _is_typed(path: Path) -> bool:
    return path.suffix.lower() == TYPED_SUFFIX


def _read_forms(path: Path, part: str | None) -> tuple[Form, ...]:
    """A text file has a form on each line."""
    if not _is_typed(path):
        return (read_theme(path, part) if is_score(path) else path,)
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


def _read_folder(folder: Path, part: str | None) -> list[Query]:
    """A file is a theme, and so is a subfolder with all that it holds. Those of one name are forms of one theme."""
    themes: dict[str, list[Form]] = {}
    for path in files_in(folder, _is_query, "themes"):
        place = path.relative_to(folder)
        name = composed(place.parts[0] if len(place.parts) > 1 else path.stem).strip()
        if name not in themes and name.casefold() in map(str.casefold, themes):
            raise file_error(path, f"another theme is also named '{name}', but for capitals; rename one")
        try:
            forms = _read_forms(path, part)
        except LeitmotifError as error:
            if not _is_typed(path):
                raise
            log.warning("%s, so it is left out", error)  # it may well be a read-me
        else:
            themes.setdefault(name, []).extend(forms)
    if not themes:
        raise file_error(folder, "holds no MIDI or MusicXML files, no audio, and no text files of notes")
    return [Query(name, tuple(forms)) for name, forms in sorted(themes.items())]
