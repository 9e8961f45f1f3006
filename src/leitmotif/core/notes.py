"""Symbolic music."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from leitmotif.core.arrays import Floats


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

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def duration(self) -> float:
        return float(self.ends.max(initial=0.0))

    def transposed(self, semitones: float) -> "Notes":
        return replace(self, pitches=self.pitches + semitones)
