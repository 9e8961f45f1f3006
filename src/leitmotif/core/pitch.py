"""A melody as a curve."""

from dataclasses import dataclass

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.detector import frequency
from leitmotif.core.notes import Notes


@dataclass(frozen=True, eq=False)
class PitchTrack:
    """Hertz at a steady rate from time 0; zero where nothing is sung."""

    hertz: Floats
    rate: float

    @classmethod
    def from_samples(cls, times: Floats, hertz: Floats) -> "PitchTrack":
        """Times must rise. Rows that are missing, as when a tool writes only voiced frames, count as unvoiced."""
        steps = np.diff(times)
        hop = float(steps[steps <= 1.5 * np.percentile(steps, 25)].mean())
        grid = np.arange(round(times[-1] / hop) + 1) * hop
        nearest = np.rint(np.interp(grid, times, np.arange(len(times)))).astype(int)
        return cls(np.where(np.abs(times[nearest] - grid) <= 0.75 * hop, hertz[nearest], 0).clip(0), 1 / hop)

    @classmethod
    def from_notes(cls, notes: Notes, rate: float = 100) -> "PitchTrack":
        hertz = np.zeros(round(notes.duration * rate) + 1)
        line = notes.top_line()
        for start, end, pitch in zip(line.starts, line.ends, line.pitches, strict=True):
            hertz[round(start * rate) : round(end * rate)] = frequency(pitch)
        return cls(hertz, rate)

    @property
    def duration(self) -> float:
        return len(self.hertz) / self.rate


def to_midi(hertz: Floats) -> Floats:
    return np.asarray(69 + 12 * np.log2(np.maximum(hertz, 1e-3) / 440))
