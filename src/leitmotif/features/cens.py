"""CENS: chroma energy, quantised, smoothed and thinned out (Müller et al., 2005; Lamprecht, 2014)."""

from collections.abc import Iterable
from itertools import tee

import numpy as np
import scipy

from leitmotif.core.arrays import Floats, overlapping_chunks
from leitmotif.core.detector import FeatureSettings
from leitmotif.core.notes import Notes
from leitmotif.features.extract import stream_features

FEATURES = FeatureSettings()
POOLING = 4
CHROMA_RATE = FEATURES.rate / POOLING
QUANTISATION = (0.05, 0.1, 0.2, 0.4)
TUNINGS = (-1 / 3, 0.0, 1 / 3)


def chroma_energy(features: Iterable[Floats]) -> Floats:
    """Frames by pitch class from C, at `CHROMA_RATE`."""
    return np.concatenate([_fold(chunk) for chunk, _, _ in overlapping_chunks(features, 1024, 0)])


def audio_chroma(samples: Iterable[Floats], bins: int) -> Floats:
    """Frames by tunings by 12. With 12 bins the tuning is estimated; with 36 there are three fixed ones."""
    if bins == 12:
        return chroma_energy(stream_features(samples, FEATURES))[:, None]
    copies = zip(tee(samples, len(TUNINGS)), TUNINGS, strict=True)
    streams = [overlapping_chunks(stream_features(copy, FEATURES, tuning=tuning), 1024, 0) for copy, tuning in copies]
    return np.concatenate(
        [np.stack([_fold(chunk) for chunk, _, _ in chunks], axis=1) for chunks in zip(*streams, strict=True)]
    )


def note_chroma(notes: Notes, duration: float) -> Floats:
    """Frames by pitch class, with the notes stretched to last `duration`."""
    edges = np.linspace(0, notes.duration, max(1, round(duration * CHROMA_RATE)) + 1)[:, None]
    overlap = (np.minimum(notes.ends, edges[1:]) - np.maximum(notes.starts, edges[:-1])).clip(0)
    return np.asarray(overlap @ np.eye(12)[np.rint(notes.pitches).astype(int) % 12])


def cens(chroma: Floats, window: int, step: int) -> Floats:
    """Along the last axis, vectors of unit length. A silent frame becomes the uniform one."""
    total = chroma.sum(axis=-1, keepdims=True)
    shares = np.where(total > 0, chroma / np.maximum(total, 1e-30), 1 / 12)
    levels = np.searchsorted(QUANTISATION, shares, side="right").astype(np.float32)
    smoothed = scipy.ndimage.convolve1d(levels, np.hanning(window + 2)[1:-1], axis=0, mode="constant")[::step]
    return np.asarray(smoothed / np.linalg.norm(smoothed, axis=-1, keepdims=True), dtype=np.float32)


def _fold(features: Floats) -> Floats:
    energy = np.pad(np.square(features, dtype=np.float32), ((0, -len(features) % POOLING), (0, 0)))
    return np.asarray(energy.reshape(-1, POOLING, FEATURES.octaves, 12).sum(axis=(1, 2)))
