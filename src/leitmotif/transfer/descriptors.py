"""What two performances are compared by, from their note maps: harmony for the rough path, and notes for the exact."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.note_maps import LAYERS, LEADING, ONSET, PITCHES, SOUNDING
from leitmotif.search.maps import RATE

LEADING_WEIGHT = np.float32(0.5)
BACKGROUND_FRAMES = round(4 * RATE) | 1
HELD_BACKGROUND = np.float32(0.6)
"""The share of a note's recent level that is taken off, so that changes count for more than a drone."""
NEIGHBOURS, ONSET_BLUR, ONSET_LEVEL_FRAMES = 13, 1.1, 9
FLOOR = 0.3
"""Levels below this are noise or silence, and are not scaled up to unit length."""
CHUNK_FRAMES = 8192


@dataclass(frozen=True, eq=False)
class Descriptors:
    maps: Ints

    def __len__(self) -> int:
        return len(self.maps)

    @cached_property
    def _chroma(self) -> Floats:
        firsts = range(0, len(self), CHUNK_FRAMES)
        return np.concatenate([_classes(self._levels(first, first + CHUNK_FRAMES)[0]) for first in firsts])

    def rough(self, pooling: float, first: int = 0, end: int | None = None) -> Floats:
        """One row for `pooling` frames: harmony, and how it differs from the harmony around it."""
        frames = self._chroma[first:end]
        chroma = np.add.reduceat(frames, np.arange(0, len(frames), pooling).astype(int)) / np.float32(pooling)
        around = uniform_filter1d(chroma, round(BACKGROUND_FRAMES / pooling) | 1, axis=0)
        rows = np.hstack([_levelled(chroma - around / 2), _levelled(chroma - around)])
        return np.asarray(rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 0.7))

    def fine(self, first: int, end: int, transposition: int = 0) -> Floats:
        """Frames by sounding notes, their pitch classes, onsets and theirs; of about unit length."""
        firsts = range(first, end, CHUNK_FRAMES)
        return np.concatenate([self._fine(at, min(at + CHUNK_FRAMES, end), transposition) for at in firsts])

    def _fine(self, first: int, end: int, transposition: int) -> Floats:
        start = max(0, first - BACKGROUND_FRAMES)
        held, onsets = (np.roll(own, transposition, axis=1) for own in self._levels(start, end + BACKGROUND_FRAMES))
        onsets, parts = gaussian_filter1d(onsets, ONSET_BLUR, axis=0), []
        for levels, background, frames in ((held, HELD_BACKGROUND, 1), (onsets, np.float32(1), ONSET_LEVEL_FRAMES)):
            for view in (levels - uniform_filter1d(levels, NEIGHBOURS, axis=1), _classes(levels)):
                parts.append(_levelled(view - background * uniform_filter1d(view, BACKGROUND_FRAMES, axis=0), frames))
        return np.asarray(np.hstack(parts)[first - start : end - start] / 2)

    def _levels(self, first: int, end: int) -> tuple[Floats, Floats]:
        levels = self.maps[first:end].reshape(-1, LAYERS, PITCHES) / np.float32(255)
        return levels[:, SOUNDING] + LEADING_WEIGHT * levels[:, LEADING], levels[:, ONSET]


def transposed(rough: Floats, semitones: int) -> Floats:
    return np.roll(rough.reshape(-1, 2, 12), semitones, axis=2).reshape(-1, 24)


def _classes(levels: Floats) -> Floats:
    folded = np.sqrt(np.square(levels).reshape(len(levels), -1, 12).sum(axis=1))
    return np.asarray(folded - folded.mean(axis=1, keepdims=True))


def _levelled(vectors: Floats, frames: int = 1) -> Floats:
    power = uniform_filter1d(np.vecdot(vectors, vectors), frames)
    return np.asarray(vectors / (np.sqrt(power.clip(0)) + np.float32(FLOOR))[:, None])
