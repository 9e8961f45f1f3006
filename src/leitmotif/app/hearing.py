"""Notes for the page to show, play and mend: from a marked passage, a hum, a dropped file or typed words."""

import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from leitmotif.app.records import steps_of, written_form
from leitmotif.core.arrays import Ints
from leitmotif.core.errors import LeitmotifError, require
from leitmotif.core.motifs import Step
from leitmotif.core.note_maps import RATE
from leitmotif.io.endings import is_score
from leitmotif.io.files import file_digest, write_bytes
from leitmotif.io.notation import refuse_notation
from leitmotif.io.scores.reading import read_theme
from leitmotif.io.text import read_text
from leitmotif.report.engraving import engraved
from leitmotif.report.staff import mei
from leitmotif.search.clip import clip_pattern
from leitmotif.search.dictation import dictated, respelled, typed_words
from leitmotif.search.encoders import EncodedMaps
from leitmotif.search.pattern import MIN_NOTES, MOST_SECONDS
from leitmotif.search.quotes import QuoteSearch


def typed(notes: str, tempo: float, respell: bool = False) -> dict[str, Any]:
    steps = steps_of(notes, tempo)
    return _shown(respelled(steps) if respell else steps, tempo)


def marked(rows: Ints, start: float, end: float) -> dict[str, Any]:
    require(end - start <= MOST_SECONDS, f"A motif may last {MOST_SECONDS} s. Mark a shorter passage.")
    maps = EncodedMaps.of_rows(rows).maps[round(start * RATE) : round(end * RATE) + 1]
    if not (len(maps) > MIN_NOTES and (pattern := clip_pattern(maps))):
        raise LeitmotifError(f"Fewer than {MIN_NOTES} notes are heard there. Mark a longer or a clearer passage.")
    return _shown(*dictated(pattern))


def dropped(name: str, content: bytes, method: QuoteSearch, clips: Path) -> dict[str, Any]:
    """A clip in which more sounds than its tune is kept, since the search uses the rest too."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "upload" + "".join(re.findall(r"\.[A-Za-z0-9]{1,9}$", name)))
        path.write_bytes(content)
        try:
            if path.suffix.lower() == ".txt":
                lines = [line for line in read_text(path).splitlines() if line.strip() and not line.startswith("#")]
                return typed("".join(lines[:1]), 120)
            if not is_score(path):
                refuse_notation(path, content)
            pattern = method.prepare(read_theme(path) if is_score(path) else path, name)
        except LeitmotifError as error:
            cause = str(error).replace(str(path), name).replace(" (--method chroma needs none)", "")
            raise LeitmotifError(cause if name in cause else f"{name}: {cause}") from error
        clip = file_digest(path)[:16] if pattern.recorded else ""
    if clip:
        write_bytes(clips / clip, content)
    return {**_shown(*dictated(pattern, of_score=is_score(path))), "clip": clip}


def _shown(steps: Sequence[Step], tempo: float) -> dict[str, Any]:
    staff, glyphs = engraved(mei(written_form(tuple(steps), tempo)) or "")
    rows = [
        {
            "quarters": str(step.quarters),
            "pitch": step.pitch and step.pitch.number,
            "name": str(step.pitch or ""),
            "chord": [pitch.number for pitch in step.chord],
        }
        for step in steps
    ]
    return {"notes": typed_words(steps), "tempo": tempo, "steps": rows, "staff": staff, "glyphs": glyphs}
