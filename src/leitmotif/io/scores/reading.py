"""Score files, told apart by their content."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from leitmotif.core.accompaniment import melody_parts, upper_hand, with_melody
from leitmotif.core.errors import file_error, listing
from leitmotif.core.notes import Notes, Piece
from leitmotif.io.endings import is_score
from leitmotif.io.files import composed, files_in
from leitmotif.io.notation import refuse_notation
from leitmotif.io.scores.midi import parse_midi
from leitmotif.io.scores.midi_events import HEADER
from leitmotif.io.scores.musicxml import parse_musicxml

log = logging.getLogger(__name__)

TOP_LINE = "top"
MAX_SCORE_BYTES = 256 << 20
MAX_SCORE_SECONDS = 24 * 3600


def read_piece(path: Path, unfold: bool = False) -> Piece:
    """`unfold` plays out the repeats of MusicXML; MIDI has them written out."""
    try:
        if path.stat().st_size > MAX_SCORE_BYTES:
            raise file_error(path, f"larger than the limit of {MAX_SCORE_BYTES >> 20} MB for a score")
        content = path.read_bytes()
    except OSError as error:
        raise file_error(path, error.strerror or str(error)) from error
    if not content:
        raise file_error(path, "the file is empty")
    # RIFF and old Macintosh files wrap MIDI in a header of their own.
    midi = HEADER + bytes(3) in content[:4096] or content.startswith(HEADER)
    if not midi:
        refuse_notation(path, content)
    piece = parse_midi(content, path) if midi else parse_musicxml(content, path, MAX_SCORE_BYTES, unfold)
    if not len(piece.notes):
        raise file_error(path, "holds no pitched notes (drums are ignored)")
    if not piece.notes.duration <= MAX_SCORE_SECONDS:
        raise file_error(path, f"lasts longer than the limit of {MAX_SCORE_SECONDS // 3600} hours")
    return piece


def read_theme(path: Path, part: str | None = None) -> Notes:
    """Its melody from time 0, and what sounds with that. `part` lists the melody's parts by number or name."""
    piece = read_piece(path)
    notes = piece.notes if part == TOP_LINE else _accompanied(path, piece, part)
    first = notes.starts.min()
    return replace(notes, starts=notes.starts - first, ends=notes.ends - first)


def _accompanied(path: Path, piece: Piece, wanted: str | None) -> Notes:
    filled = [place for place, part in enumerate(piece.parts) if len(part)]
    parts, names = [piece.parts[place] for place in filled], [piece.names[place] for place in filled]
    titles = [f"{number} ({name})" if name else str(number) for number, name in enumerate(names, start=1)]
    chosen = melody_parts(parts, names) if wanted is None else _named_parts(path, wanted, names, titles)
    melody = Notes.joined(parts[place] for place in chosen)
    upper = upper_hand(melody) if len(chosen) == 1 else np.ones(len(melody), bool)
    if len(parts) > 1 or not upper.all():
        taken = f"{'the upper notes of ' * (not upper.all())}part {' and '.join(titles[place] for place in chosen)}"
        others = [title for place, title in enumerate(titles) if place not in chosen]
        choices = f"{listing(others, 30)}, or " * bool(others) + f"{TOP_LINE} for the highest notes"
        log.info("%s: the melody is taken from %s; find --part chooses %s", path, taken, choices)
    rest = Notes.joined([melody.select(~upper), *(part for place, part in enumerate(parts) if place not in chosen)])
    return with_melody(melody.select(upper), rest)


def _named_parts(path: Path, wanted: str, names: Sequence[str], titles: Sequence[str]) -> list[int]:
    """Of a part with several staves, its name means the first."""
    known = {name.strip().casefold(): place for place, name in reversed(list(enumerate(names))) if name}
    known |= {str(place + 1): place for place in range(len(names))}
    words = [wanted] if wanted.strip().casefold() in known else wanted.split(",")
    if strange := [word for word in words if word.strip().casefold() not in known]:
        raise file_error(path, f"has no part '{strange[0]}'; choose from {listing(titles, 60)}, or {TOP_LINE}")
    return sorted({known[word.strip().casefold()] for word in words})


def read_themes(folder: Path) -> dict[str, Notes]:
    """Each file is one motif, named after the file."""
    if not folder.exists():
        raise file_error(folder, "no such folder of themes")
    themes: dict[str, Notes] = {}
    for path in files_in(folder, is_score, "MIDI or MusicXML") if folder.is_dir() else [folder]:
        name = composed(path.stem).strip()
        if name.casefold() in map(str.casefold, themes):
            raise file_error(path, f"another theme is also named '{name}'; rename one")
        themes[name] = read_theme(path)
    if not themes:
        raise file_error(folder, "holds no MIDI or MusicXML files")
    return dict(sorted(themes.items()))
