"""The shapes that a theme takes when it starts on another step of its chord or its scale."""

from dataclasses import replace

import numpy as np

from leitmotif.search.maps import LAYERS, PITCHES
from leitmotif.search.pattern import Pattern, in_range

TRIADS = ((0, 4, 7), (0, 3, 7))
MAJOR_SCALE = (0, 2, 4, 5, 7, 9, 11)


def inversions(pattern: Pattern) -> list[Pattern]:
    """Of a written line that keeps to the three notes of a triad, as fanfares do; else none."""
    classes = set(pattern.pitches % 12)
    return _moved(pattern, [c for c in _in_every_key(*TRIADS) if c == classes]) if not pattern.harmony.any() else []


def sequences(pattern: Pattern) -> list[Pattern]:
    """Of a written line that keeps to one scale; else none."""
    return _moved(pattern, [scale for scale in _in_every_key(MAJOR_SCALE) if scale >= set(pattern.pitches % 12)][:1])


def _in_every_key(*shapes: tuple[int, ...]) -> list[set[int]]:
    return [{(root + step) % 12 for step in shape} for shape in shapes for root in range(12)]


def _moved(pattern: Pattern, ladders: list[set[int]]) -> list[Pattern]:
    shapes = {(0,) * len(pattern): pattern}
    for classes in ladders if not pattern.recorded else []:
        rungs = np.array([pitch for pitch in range(-24, 168) if pitch % 12 in classes])
        for steps in range(1, len(classes)):
            changes = rungs[np.searchsorted(rungs, pattern.pitches) + steps] - pattern.pitches
            pitches = pattern.pitches + changes - changes[0]
            expected = np.zeros((len(pattern), LAYERS, PITCHES), np.float32)
            expected[np.arange(len(pattern)), :, in_range(pitches)] = 1
            shapes.setdefault(tuple(changes - changes[0]), replace(pattern, pitches=pitches, expected=expected))
    return list(shapes.values())[1:]
