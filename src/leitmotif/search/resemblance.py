"""How alike two stretches of music sound, accompaniment and all, in whichever key fits best."""

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.kernels import compiled
from leitmotif.core.note_maps import LAYERS, PITCHES, RATE

PARTS = 8
COURSE = PARTS * LAYERS
TURNS = (np.arange(12)[:, None] + np.arange(12)) % 12


def sketches(rows: Ints, starts: Floats, ends: Floats) -> Floats:
    """(stretches, 12, COURSE), of unit length: how each pitch class changes over that stretch of an index."""
    first = np.rint(starts * RATE).astype(np.int64).clip(0, len(rows) - 1)
    classes = _folded(rows, first, np.rint(ends * RATE).astype(np.int64).clip(first + 1, len(rows)))
    classes -= classes.mean(axis=1, keepdims=True)
    course = (classes - classes.mean(axis=2, keepdims=True)).reshape(-1, 12, COURSE)
    return np.asarray(course / np.sqrt(np.square(course).sum(axis=(1, 2), keepdims=True) + np.float32(1e-3)))


@compiled
def _folded(rows: Ints, firsts: Ints, ends: Ints) -> Floats:
    classes, powers = np.empty((len(firsts), 12, PARTS, LAYERS), np.float32), np.empty(LAYERS * PITCHES, np.float32)
    for stretch in range(len(firsts)):
        first, length = firsts[stretch], ends[stretch] - firsts[stretch]
        for part in range(PARTS):
            start = first + part * length // PARTS
            end, powers[:] = max(first + (part + 1) * length // PARTS, start + 1), 0
            for frame in range(start, end):
                levels = rows[frame]
                for place in range(LAYERS * PITCHES):
                    powers[place] += np.float32(levels[place]) * np.float32(levels[place])
            for layer in range(LAYERS):
                for pitch in range(12):
                    power = np.float32(0)
                    for octave in range(PITCHES // 12):
                        power += powers[layer * PITCHES + 12 * octave + pitch]
                    classes[stretch, pitch, part, layer] = np.sqrt(power / np.float32(255**2 * (end - start)))
    return classes


def resemblances(ours: Floats, theirs: Floats) -> Floats:
    """(ours, theirs): the cosines of their sketches."""
    products = ours[:, TURNS].reshape(-1, 12 * COURSE) @ theirs.reshape(-1, 12 * COURSE).T
    return np.asarray(products.reshape(len(ours), 12, len(theirs)).max(axis=1))
