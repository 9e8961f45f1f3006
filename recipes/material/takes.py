"""A take is a stretch of sound as the network's features, with what is known of its notes."""

from dataclasses import dataclass, field, fields
from pathlib import Path

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.frontend.spectrum import SpectrumSettings
from leitmotif.io.files import atomic_file

FEATURES = SpectrumSettings()


@dataclass(frozen=True, eq=False)
class Take:
    features: Floats
    notes: Floats
    """Rows of (start, end, pitch, part, role), in order of time."""
    teacher: Floats = field(default_factory=lambda: np.zeros(0, np.float16))
    """For real sound: frames by (sounding, onset) by pitches."""
    timing: Floats = field(default_factory=lambda: np.array([[0, 0], [1e4, 1e4]]))
    """Rows of (seconds in the take, seconds in the piece)."""
    key: int = 0
    """Semitones above the piece."""

    def save(self, path: Path) -> None:
        with atomic_file(path) as file:
            np.savez(file, **{part.name: getattr(self, part.name) for part in fields(self)})

    @classmethod
    def load(cls, path: Path) -> "Take":
        with np.load(path) as stored:
            return cls(**stored)
