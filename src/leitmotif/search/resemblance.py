"""How alike two stretches of music sound, accompaniment and all, in whichever key fits best."""

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.kernels import compiled
from leitmotif.core.note_maps import RATE
from leitmotif.search.encoders import CHANNELS, STRIDE

PARTS = 10
COURSE = PARTS * CHANNELS


def sketches(embeddings: Ints, starts: Floats, ends: Floats) -> Floats:
    """(stretches, 12, COURSE + CHANNELS): for each pitch class, how it changes over the stretch, and then its mean.
    Each of the two has unit length."""
    edges = np.linspace(starts, ends, PARTS + 1, axis=1) * RATE / STRIDE
    return _sketches(embeddings, edges.astype(np.int64).clip(0, len(embeddings) - 1))


@compiled
def _sketches(embeddings: Ints, edges: Ints) -> Floats:
    drawn, usual = np.zeros((len(edges), 12, COURSE + CHANNELS), np.float32), np.empty(CHANNELS, np.float32)
    for own, frames in zip(drawn, edges):  # noqa: B905
        for part in range(PARTS):
            total, end = np.zeros(12 * CHANNELS, np.float32), max(frames[part + 1], frames[part] + 1)
            for frame in range(frames[part], end):
                for place, value in enumerate(embeddings[frame]):
                    total[place] += value
            usual[:] = 0
            for place, value in enumerate(total):
                usual[place % CHANNELS] += value / 12
            for pitch in range(12):
                for channel in range(CHANNELS):
                    level = (total[pitch * CHANNELS + channel] - usual[channel]) / (end - frames[part])
                    own[pitch, part * CHANNELS + channel] = level
                    own[pitch, COURSE + channel] += level / PARTS
        for pitch in range(12):
            for place in range(COURSE):
                own[pitch, place] -= own[pitch, COURSE + place % CHANNELS]
        for piece in (own[:, :COURSE], own[:, COURSE:]):
            piece /= np.sqrt(np.square(piece).sum()) + np.float32(1e-3)
    return drawn


@compiled
def resemblances(ours: Floats, theirs: Floats, pairs: Ints) -> Floats:
    """For each pair of sketches: the cosine of their courses, that of their means, and the semitones between."""
    found = np.zeros((len(pairs), 3), np.float32)
    for row in range(len(pairs)):
        one, other, best = ours[pairs[row, 0]], theirs[pairs[row, 1]], np.float32(-np.inf)
        for turn in range(12):
            course = mean = np.float32(0)
            for pitch in range(12):
                a, b = one[pitch], other[(pitch + turn) % 12]
                for place in range(COURSE):
                    course += a[place] * b[place]
                for place in range(COURSE, COURSE + CHANNELS):
                    mean += a[place] * b[place]
            if 2 * course + mean > best:
                best, found[row, 0], found[row, 1], found[row, 2] = 2 * course + mean, course, mean, turn
    return found
