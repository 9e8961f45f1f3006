"""A score or a note table, on one time axis with its measures and its labels."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from leitmotif.core.errors import file_error, listing
from leitmotif.core.events import Event
from leitmotif.core.measures import MeasureGrid
from leitmotif.core.notes import Notes
from leitmotif.corpus.recordings import Recording
from leitmotif.io.endings import is_score
from leitmotif.io.scores.note_tables import read_note_table
from leitmotif.io.scores.reading import read_piece

log = logging.getLogger(__name__)

MAX_SCORE_HOURS = 5
MISFIT_SECONDS, MISFIT_SHARE = 30, 0.01
"""Notes and measure times that end further apart than both are of different performances."""


@dataclass(frozen=True, eq=False)
class TimedScore:
    notes: Notes
    grid: MeasureGrid | None
    parts: Sequence[tuple[str, Notes]]
    """The same notes, by the names of their parts."""


def read_score(path: Path, grid: MeasureGrid | None, unfold: bool = False) -> TimedScore:
    """A given `grid` replaces a score's own, and times the notes of a table that counts in measures."""
    if not is_score(path):
        notes, own = read_note_table(path)
        if grid and own:
            starts, ends = grid.to_seconds(own.to_measures([notes.starts, notes.ends]))
            notes = replace(notes, starts=starts, ends=ends)
        elif grid and notes.duration - grid.seconds[-1] > max(MISFIT_SECONDS, MISFIT_SHARE * notes.duration):
            ending = f"its notes end at {notes.duration:.0f} s, and its measure times at {grid.seconds[-1]:.0f} s"
            log.warning("%s: %s; if they are of different performances, the labels will be wrong", path, ending)
        parts = [("", notes)]
    else:
        piece = read_piece(path, unfold)
        notes, own, remarks = piece.notes, piece.grid, list(piece.remarks)
        parts = list(zip(piece.names or [""] * len(piece.parts), piece.parts, strict=True))
        if not unfold and (back := np.flatnonzero(np.diff(own.measures) < 0)).size:
            remarks.append(f"measure {own.measures[back[0] + 1]:g} comes twice, and its labels go to both")
        for remark in remarks if not grid else ():
            log.warning("%s: %s", path, remark)
    if (hours := notes.duration / 3600) > MAX_SCORE_HOURS:
        cause = f"lasts {hours:.1f} hours, and the limit for aligning or playing is {MAX_SCORE_HOURS}"
        raise file_error(path, f"{cause}; look for a stray note or a wrong tempo, or split it")
    return TimedScore(notes, grid or own, parts)


def labelled_score(recording: Recording) -> tuple[TimedScore, tuple[Event, ...]]:
    """Of a recording that a score stands in for."""
    assert recording.score
    score = read_score(recording.score, recording.grid)
    if recording.instances or not recording.occurrences or recording.grid:
        return score, recording.instances
    if not score.grid:
        raise file_error(recording.score, "counts in seconds, so labels in measures need its measure times")
    return score, tuple(placed(recording.label_file, recording.occurrences, score.grid))


def placed(labels: Path | None, occurrences: Sequence[Event], grid: MeasureGrid) -> list[Event]:
    if lost := [f"{e.label} at {e.start:g}" for e in occurrences if not grid.instances([e])]:
        span = f"{grid.measures.min():g} to {grid.measures.max():g}"
        log.warning("%s: left out, as not among the reference's measures (%s): %s", labels, span, listing(lost))
    return grid.instances(occurrences)
