"""What a recording and a reference are compared by: harmony for the coarse path, and notes for the exact one."""

from dataclasses import dataclass

import numpy as np

from leitmotif.core.arrays import Bools, Floats, Ints
from leitmotif.core.notes import Notes
from leitmotif.features.cache import CachedFeatures
from leitmotif.transfer.encoder import CHANNELS, HARMONY, NOTES, SCALE, WIDTH, embedded
from leitmotif.transfer.rolls import piano_roll

SOFTENING = 0.1
"""Added to a pooled vector's squared length before it is scaled to 1, so that faint ones stay short."""


@dataclass(frozen=True, eq=False)
class Embeddings:
    """The encoder's vectors for each frame. They are zero in a pause."""

    frames: Ints | CachedFeatures
    """int8 (frames, 2, WIDTH), or the same flattened. The methods give float32 (frames, WIDTH)."""
    written: bool = False

    @classmethod
    def of_maps(cls, maps: Ints) -> "Embeddings":
        return cls(np.concatenate(list(embedded(maps, written=False))))

    @classmethod
    def of_notes(cls, notes: Notes) -> "Embeddings":
        return cls(np.concatenate(list(embedded(piano_roll(notes), written=True))), written=True)

    def __len__(self) -> int:
        return len(self.frames)

    def coarse(self, pooling: float, first: int = 0, end: int | None = None) -> Floats:
        """One row for `pooling` frames, of at most unit length."""
        frames = self._vectors(HARMONY, first, len(self) if end is None else end)
        return pooled(frames, np.arange(0, len(frames), pooling).astype(int))

    def harmony(self, first: int, end: int, transposition: int = 0) -> Floats:
        return transposed(self._vectors(HARMONY, first, end), transposition)

    def fine(self, first: int, end: int, transposition: int = 0) -> Floats:
        return transposed(self._vectors(NOTES, first, end), transposition)

    def _vectors(self, kind: int, first: int, end: int) -> Floats:
        return np.asarray(self.frames[first:end].reshape(-1, 2, WIDTH)[:, kind] / np.float32(SCALE))


def sounding(vectors: Floats) -> Bools:
    return np.asarray(vectors.any(axis=1))


def pooled(frames: Floats, firsts: Ints) -> Floats:
    """The mean from each of the `firsts` up to the next."""
    means = np.add.reduceat(frames, firsts) / np.diff(firsts, append=len(frames)).clip(1)[:, None].astype(np.float32)
    return soft_normalised(means)


def soft_normalised(means: Floats) -> Floats:
    return np.asarray(means / np.sqrt(np.vecdot(means, means) + np.float32(SOFTENING))[:, None])


def transposed(vectors: Floats, semitones: int) -> Floats:
    return (
        np.roll(vectors.reshape(-1, CHANNELS, 12), semitones, axis=2).reshape(vectors.shape) if semitones else vectors
    )
