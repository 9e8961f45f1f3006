"""`melody search` on recordings of any texture: the line that leads in the note maps stands in for a transcription."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leitmotif.core.arrays import Ints
from leitmotif.core.note_maps import LAYERS, PITCHES, RATE
from leitmotif.core.notes import LOUDNESS, Notes
from leitmotif.melody.search import SearchSettings, find_occurrences
from leitmotif.search.clip import leading_line
from leitmotif.search.matches import Match, by_theme
from leitmotif.search.notes import NoteSearch
from leitmotif.search.pattern import Pattern

LISTED = 0.9


@dataclass(frozen=True)
class IntervalSearch(NoteSearch):
    def search(self, themes: Sequence[Sequence[Pattern]], index: Ints, threads: int = 1) -> list[list[Match]]:
        melody = leading_line(index.reshape(-1, LAYERS, PITCHES) / np.float32(255))
        return by_theme(themes, (_matches(pattern, melody) for theme in themes for pattern in theme))


def _matches(pattern: Pattern, melody: Notes) -> list[Match]:
    ends = pattern.lengths.cumsum() / RATE
    line = Notes(ends - pattern.lengths / RATE, ends, pattern.pitches.astype(float), np.full(len(ends), LOUDNESS))
    return [
        Match(
            found.start,
            found.end,
            found.intervals,
            transposition=melody.pitches[found.pairs[0][0]] - line.pitches[found.pairs[0][1]],
            tempo=line.duration / (found.end - found.start),
            listed=found.intervals >= LISTED,
        )
        for found in find_occurrences(line, melody, SearchSettings())
    ]
