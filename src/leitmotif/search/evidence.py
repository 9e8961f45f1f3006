"""Note maps folded into one octave, which is all that the first pass reads."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.kernels import compiled
from leitmotif.core.note_maps import LAYERS, LEADING, LOWEST, ONSET, PITCHES, SOUNDING

BACKGROUND_FRAMES, SPREAD_FRAMES = 87, 9
REACH = BACKGROUND_FRAMES // 2 + SPREAD_FRAMES // 2
"""Frames either side that bear on one frame of evidence."""


@dataclass(frozen=True)
class FirstPass:
    """Its values come with the judge, whose recipe chose them."""

    leading: float
    """How much more a leading note counts than one that merely sounds."""
    softness: float
    """Levels count by their logarithm from about here on, so that a loud voice does not drown a soft one."""
    background: float
    """The share of a pitch class's recent level that is taken off."""
    floor: float
    """Differences between pitch classes below this are not blown up."""
    onset: float
    """The weight of a note's start beside its length."""
    onset_floor: float
    timing: float
    """The cost of a note that is too long or too short."""
    interval: float
    """The cost of an interval that is a tone or a semitone off."""
    semitone: float
    """The cost of one note that is a semitone off, as in the other mode."""
    tempo: float
    harmony: float
    """The weight of a query's chords beside its line."""
    texture: float
    """The weight of all that sounds in a clip beside its line."""
    least: float
    """The weakest match that is put before the judge."""
    least_for_clips: float


@dataclass(frozen=True, eq=False)
class Heard:
    """A stretch of a recording. Evidence is pitch classes by frames, and 0 where it says nothing either way."""

    maps: Ints
    held: Floats
    struck: Floats

    @classmethod
    def of(cls, maps: Ints, settings: FirstPass) -> "Heard":
        maps = np.array(maps).reshape(-1, LAYERS, PITCHES)
        classes = _folded(maps)
        held = classes[SOUNDING] + np.float32(settings.leading) * classes[LEADING]
        return cls(
            maps,
            _standardised(held, settings, settings.floor),
            _standardised(classes[ONSET], settings, settings.onset_floor),
        )


def _standardised(levels: Floats, settings: FirstPass, floor: float) -> Floats:
    """Against the other pitch classes now, and against this one in the seconds around."""
    levels = settings.softness * np.log1p(levels / settings.softness)
    levels -= levels.mean(axis=0)
    levels -= settings.background * uniform_filter1d(levels, BACKGROUND_FRAMES, axis=1)
    return np.asarray(levels / (uniform_filter1d(levels.std(axis=0), SPREAD_FRAMES) + floor))


@compiled
def _folded(maps: Ints) -> Floats:
    classes, powers = np.empty((LAYERS, 12, len(maps)), np.float32), np.empty(12, np.float32)
    for frame in range(len(maps)):
        for layer in range(LAYERS):
            powers[:] = 0
            for pitch in range(PITCHES):
                powers[pitch % 12] += np.float32(maps[frame, layer, pitch]) ** 2
            for place in range(12):
                classes[layer, (place + LOWEST) % 12, frame] = np.sqrt(powers[place]) / 255
    return classes
