"""A whole work's notes as a table, which may have a hundred thousand rows."""

import io
from pathlib import Path

import numpy as np

from leitmotif.core.errors import file_error
from leitmotif.core.measures import MeasureGrid
from leitmotif.core.notes import LOUDNESS, Notes
from leitmotif.io.scores.melodies import MAX_SECONDS, read_melody_table
from leitmotif.io.text import heading, read_text

PLAIN_HEADERS = (["start", "end", "pitch"], ["startsec", "endsec", "pitch"], ["startmeasure", "endmeasure", "pitch"])
MEASURE_SECONDS = 2.0
"""Of a table that counts in measures."""


def read_note_table(path: Path) -> tuple[Notes, MeasureGrid | None]:
    """Its notes in seconds, with those of no length; and its measures, if it counts in those."""
    text = read_text(path)
    notes = _plain(text) or read_melody_table(path)
    if not isinstance(notes, Notes) or not len(notes):
        raise file_error(path, "holds no notes; a note table has the columns StartSec;EndSec;Pitch")
    if "startmeasure" not in heading(text.partition("\n")[0]):
        return notes, None
    measures = np.arange(np.floor(notes.starts.min()), np.ceil(notes.duration) + 1)
    grid = MeasureGrid((measures - measures[0]) * MEASURE_SECONDS, measures)
    return Notes(grid.to_seconds(notes.starts), grid.to_seconds(notes.ends), notes.pitches, notes.loudness), grid


def _plain(text: str) -> Notes | None:
    """The usual table, a hundred times faster than the lenient reader, which names the fault in any other."""
    header, _, body = text.partition("\n")
    delimiter = max(";,\t", key=header.count)
    if list(map(heading, header.split(delimiter)[:3])) not in PLAIN_HEADERS or not body.strip():
        return None
    try:
        starts, ends, pitches = np.loadtxt(io.StringIO(body), delimiter=delimiter, usecols=(0, 1, 2), ndmin=2).T
    except ValueError:
        return None
    timed = (starts > -100) & (ends >= starts) & (ends < MAX_SECONDS)
    if not (timed & (pitches > 0) & (pitches < 128) & (pitches == pitches.round())).all():
        return None
    return Notes.joined([Notes(starts, ends, pitches, np.full(len(starts), LOUDNESS))])
