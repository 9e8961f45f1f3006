"""Symbolic music."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from leitmotif.core.arrays import Bools, Floats, Ints
from leitmotif.core.measures import MeasureGrid

LOUDNESS = 0.7
"""Of notes whose source has no dynamics."""


@dataclass(frozen=True, eq=False)
class Notes:
    """Parallel arrays, one entry a note: start and end on one time axis, MIDI pitch, and loudness from 0 to 1."""

    starts: Floats
    ends: Floats
    pitches: Floats
    loudness: Floats

    @classmethod
    def from_rows(cls, rows: Iterable[tuple[float, float, float, float]]) -> "Notes":
        return cls(*np.array(sorted(rows), dtype=float).reshape(-1, 4).T)

    @classmethod
    def joined(cls, parts: Iterable["Notes"]) -> "Notes":
        columns = [np.stack([part.starts, part.ends, part.pitches, part.loudness]) for part in parts]
        notes = cls(*np.concatenate([np.zeros((4, 0)), *columns], axis=1))
        return notes.select(np.lexsort((notes.pitches, notes.starts)))

    def select(self, chosen: Bools | Ints) -> "Notes":
        return Notes(self.starts[chosen], self.ends[chosen], self.pitches[chosen], self.loudness[chosen])

    def top_line(self, together: float = 0.03) -> "Notes":
        """Of notes that start within `together` of each other, the highest."""
        notes = Notes.joined([self])
        chord = np.cumsum(np.diff(notes.starts, prepend=-np.inf) > together)
        order = np.lexsort((notes.pitches, chord))
        return notes.select(order[np.diff(chord[order], append=-1) != 0])

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def duration(self) -> float:
        return float(self.ends.max(initial=0.0))

    def transposed(self, semitones: float) -> "Notes":
        return replace(self, pitches=self.pitches + semitones)


@dataclass(frozen=True, eq=False)
class Piece:
    """What a score file holds: notes in seconds at its written tempo, and where its measures fall."""

    parts: tuple[Notes, ...]
    """One for each MIDI track and channel, or each MusicXML part and staff."""
    grid: MeasureGrid
    names: tuple[str, ...] = ()
    """Of the parts; empty where the file gives none."""
    remarks: tuple[str, ...] = ()
    """What had to be assumed in numbering its measures."""

    @property
    def notes(self) -> Notes:
        return Notes.joined(self.parts)
