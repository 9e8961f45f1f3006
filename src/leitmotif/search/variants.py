"""The shapes that a theme takes in the other mode, or on another step of its chord or its scale."""

from dataclasses import replace

import numpy as np

from leitmotif.core.arrays import Ints
from leitmotif.search.pattern import Pattern, in_range

TRIADS = ((0, 4, 7), (0, 3, 7))
MAJOR_SCALE, MINOR_SCALES = (0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 9, 10, 11)


def inversions(pattern: Pattern) -> list[Pattern]:
    """Of a bare line that keeps to the three notes of a triad, as fanfares do; else none."""
    classes = set(pattern.pitches % 12)
    return _moved(pattern, [c for c in _in_every_key(*TRIADS) if c == classes])


def sequences(pattern: Pattern) -> list[Pattern]:
    """Of a bare line that keeps to one scale; else none."""
    return _moved(pattern, [scale for scale in _in_every_key(MAJOR_SCALE) if scale >= set(pattern.pitches % 12)][:1])


def other_modes(pattern: Pattern) -> list[Pattern]:
    """A bare line in the minor, for each major key that it may be in; and the other way round."""
    changes: list[Ints] = []
    for tonic in sorted(set(pattern.pitches % 12)) if _is_bare(pattern) else ():
        degrees = (pattern.pitches - tonic) % 12
        if 4 in degrees and set(degrees) <= set(MAJOR_SCALE):
            changes.append(-1 * np.isin(degrees, (4, 9)))
        if 3 in degrees and set(degrees) <= set(MINOR_SCALES):
            changes.append(1 * np.isin(degrees, (3, 8)))
    return _altered(pattern, changes)


def _is_bare(pattern: Pattern) -> bool:
    """Chords and clips say more than a line does, and a variant would lose that."""
    return not (pattern.recorded or pattern.harmony.any())


def _in_every_key(*shapes: tuple[int, ...]) -> list[set[int]]:
    return [{(root + step) % 12 for step in shape} for shape in shapes for root in range(12)]


def _moved(pattern: Pattern, ladders: list[set[int]]) -> list[Pattern]:
    changes: list[Ints] = []
    for classes in ladders if _is_bare(pattern) else ():
        rungs = np.array([pitch for pitch in range(-24, 168) if pitch % 12 in classes])
        for steps in range(1, len(classes)):
            moves = rungs[np.searchsorted(rungs, pattern.pitches) + steps] - pattern.pitches
            changes.append(moves - moves[0])
    return _altered(pattern, changes)


def _altered(pattern: Pattern, changes: list[Ints]) -> list[Pattern]:
    forms = []
    for change in dict.fromkeys(tuple(change) for change in changes if np.ptp(change)):
        pitches, expected = pattern.pitches + change, np.zeros_like(pattern.expected)
        expected[np.arange(len(pattern)), :, in_range(pitches)] = 1
        forms.append(replace(pattern, pitches=pitches, expected=expected))
    return forms
