"""The baseline of `discover album`: a matrix profile on plain chroma, in one key and tempo."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from leitmotif.core.detector import FeatureSettings
from leitmotif.core.events import Event
from leitmotif.features.cache import FeatureCache

POOLED_FRAMES, STEPS = 16, 12
"""Windows of 4.5 s."""
RADIUS = 1.1
"""A group holds the windows within so many times the distance of its closest pair. Wider ones find fewer on Concert."""


def profile_groups(audio: Sequence[Path], top: int) -> dict[str, list[Event]]:
    """By track. The closest pair of windows in two tracks starts a group, and then the closest of those left."""
    cache = FeatureCache(settings := FeatureSettings())
    windows = [_windows(cache.get(path).open()) for path in audio]
    tracks = np.repeat(np.arange(len(audio)), [len(own) for own in windows])
    steps, vectors = np.concatenate([np.arange(len(own)) for own in windows]), np.concatenate(windows)
    profile = np.full(len(vectors), -1.0)
    for track in range(len(audio)):
        own, others = np.flatnonzero(tracks == track), vectors[tracks != track].T
        for rows in np.array_split(own, len(own) // 256 + 1):
            profile[rows] = (vectors[rows] @ others).max(axis=1, initial=-1)
    found, free, seconds = {path.stem: [] for path in audio}, np.ones(len(vectors), bool), POOLED_FRAMES / settings.rate
    for group in range(top):
        seed = np.where(free, profile, -2).argmax()
        likeness, least = vectors @ vectors[seed], 1 - RADIUS**2 * (1 - profile[seed])
        while np.any(free) and likeness[best := np.where(free, likeness, -2).argmax()] >= least:
            start = steps[best] * seconds
            found[audio[tracks[best]].stem].append(Event(str(group), start, start + STEPS * seconds))
            free[max(0, best - STEPS) : best + STEPS] = False
    return found


def _windows(spectrum: np.ndarray) -> np.ndarray:
    """Each has length 1. Each pitch class and each moment has mean 0, or held chords would be the closest pairs."""
    pooled = spectrum[: len(spectrum) // POOLED_FRAMES * POOLED_FRAMES].reshape(-1, POOLED_FRAMES, 7, 12)
    chroma = pooled.sum(axis=(1, 2), dtype=np.float32)
    if len(chroma) < STEPS:
        return np.zeros((0, 12 * STEPS), np.float32)
    windows = np.lib.stride_tricks.sliding_window_view(chroma - chroma.mean(axis=1, keepdims=True), STEPS, axis=0)
    centred = (windows - windows.mean(axis=2, keepdims=True)).reshape(-1, 12 * STEPS)
    return centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-6)
