"""Score files, told apart by their content."""

from pathlib import Path

from leitmotif.core.errors import file_error
from leitmotif.core.notes import Notes, Piece
from leitmotif.io.endings import is_score
from leitmotif.io.files import composed, files_in
from leitmotif.io.midi import parse_midi
from leitmotif.io.midi_events import HEADER
from leitmotif.io.musicxml import parse_musicxml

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
    piece = parse_midi(content, path) if midi else parse_musicxml(content, path, MAX_SCORE_BYTES, unfold)
    if not len(piece.notes):
        raise file_error(path, "holds no pitched notes (drums are ignored)")
    if not piece.notes.duration <= MAX_SCORE_SECONDS:
        raise file_error(path, f"lasts longer than the limit of {MAX_SCORE_SECONDS // 3600} hours")
    return piece


def read_theme(path: Path) -> Notes:
    """Its notes, with the first at time 0."""
    notes = read_piece(path).notes
    first = notes.starts.min()
    return Notes(notes.starts - first, notes.ends - first, notes.pitches, notes.loudness)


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
