"""The own files of notation programs. None is read, and each is refused as what it is."""

import re
from pathlib import Path

from leitmotif.core.errors import file_error

PROGRAMS = {
    "MuseScore": "mscz mscx",
    "Sibelius": "sib",
    "Finale": "mus musx",
    "Dorico": "dorico",
    "capella": "cap capx",
    "Guitar Pro": "gp gp3 gp4 gp5 gpx",
    "LilyPond": "ly",
    "ABC": "abc",
    "Humdrum": "krn",
    "MEI": "mei",
}
MUSESCORE = re.compile(rb"PK\x03\x04.*(\.mscx|score_style\.mss)|\W*(<\?xml[^>]*>\s*)?<museScore\b", re.DOTALL)
ADVICE = "export it as MusicXML or MIDI"
HEAD_BYTES = 4096


def notation_program(path: Path, head: bytes = b"") -> str | None:
    """By the file's first bytes, or else its ending."""
    if MUSESCORE.match(head[:HEAD_BYTES]):
        return "MuseScore"
    return next((program for program, endings in PROGRAMS.items() if path.suffix[1:].lower() in endings.split()), None)


def refuse_notation(path: Path, head: bytes) -> None:
    """For a file that a reader cannot make sense of."""
    if program := notation_program(path, head):
        raise file_error(path, f"is a score in the format of {program}, which is not read; {ADVICE}")
