"""What two performances are compared by: harmony for the rough path, and note onsets for the exact one."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from leitmotif.core.arrays import Floats, overlapping_chunks
from leitmotif.core.detector import FeatureSettings

FEATURES = FeatureSettings(level_seconds=0.5)
RATE = FEATURES.rate
LOWEST_ONSET_BIN = 12
COMPRESSION = 60
ENVELOPE_BINS = 13
RISE_FRAMES = 3
DECAY_FRAMES = 11
ONSET_LEVEL_SECONDS = 8.0
BACKGROUND_SECONDS = 4.0
# Chroma weaker than this is noise or silence, and is not scaled up to unit length.
TONAL_FLOOR = 0.8


@dataclass(frozen=True, eq=False)
class Descriptors:
    chroma: Floats
    """Frames by 12, about zero."""
    onsets: Floats
    """Frames by pitch, at most of unit length. Keeping the octave tells the notes of an arpeggio apart."""

    @classmethod
    def of(cls, features: Floats) -> "Descriptors":
        chroma, rises = [], []
        for chunk, first, end in overlapping_chunks([features], 8192, RISE_FRAMES):
            level = np.log1p(COMPRESSION * chunk.astype(np.float32))
            # Only what stands above the spectral envelope counts, which discounts hiss and old microphones.
            peaks = np.maximum(level - uniform_filter1d(level, ENVELOPE_BINS, axis=1, mode="nearest"), 0)
            rise = np.maximum(level - np.pad(level, ((RISE_FRAMES, 0), (0, 0)), mode="edge")[:-RISE_FRAMES], 0)
            chroma.append(_fold(peaks[first:end]))
            rises.append((rise * np.minimum(peaks, 1))[first:end, LOWEST_ONSET_BIN:])
        folded, onsets = np.concatenate(chroma), np.concatenate(rises)
        decayed = onsets.copy()
        for delay in range(1, DECAY_FRAMES):
            np.maximum(decayed[delay:], (1 - delay / DECAY_FRAMES) * onsets[:-delay], out=decayed[delay:])
        strongest = maximum_filter1d(np.linalg.norm(decayed, axis=1), round(ONSET_LEVEL_SECONDS * RATE))
        return cls(folded - folded.mean(axis=1, keepdims=True), decayed / np.maximum(strongest, TONAL_FLOOR)[:, None])

    def __len__(self) -> int:
        return len(self.chroma)

    def transposed(self, semitones: int) -> "Descriptors":
        return Descriptors(np.roll(self.chroma, semitones, axis=1), np.roll(self.onsets, semitones, axis=1))

    def rough(self, pooling: float) -> Floats:
        """One row for `pooling` frames: harmony, and how it differs from the harmony around it."""
        firsts = np.arange(0, len(self), pooling).astype(int)
        chroma = np.add.reduceat(self.chroma, firsts) / np.float32(pooling)
        change = chroma - uniform_filter1d(chroma, round(BACKGROUND_SECONDS * RATE / pooling) | 1, axis=0)
        return np.hstack([_unit(chroma, TONAL_FLOOR), _unit(change, TONAL_FLOOR)]) * np.float32(0.5**0.5)

    def fine(self) -> Floats:
        return np.hstack([_unit(self.chroma, TONAL_FLOOR), self.onsets])


def _fold(bins: Floats) -> Floats:
    return np.asarray(bins.reshape(len(bins), -1, 12).sum(axis=1))


def _unit(vectors: Floats, floor: float) -> Floats:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), floor))
