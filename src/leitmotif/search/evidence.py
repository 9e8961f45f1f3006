"""Salience: note maps folded into chroma, which is all that the first pass reads."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.errors import require
from leitmotif.core.kernels import compiled
from leitmotif.core.note_maps import LAYERS, LEADING, LOWEST, ONSET, PITCHES, SOUNDING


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
    background_frames: int
    spread_frames: int
    """Over which a pitch class's recent level, and the spread between the classes, are averaged."""
    log_stretches: tuple[float, float]
    tempos: int
    """So many time stretches are tried, evenly between those two, in doublings."""
    leeway: tuple[float, ...]
    """The lengths that a note may have, as shares of what is due; rising."""
    slack_frames: int
    """Short notes are timed as loosely as if they were this much longer."""
    full_note_frames: float
    """A shorter note gives less evidence."""
    shortest_mean_frames: float
    """No tempo is tried that makes the mean note shorter."""
    shortest_held_frames: int
    last_note_held: float
    """Statements differ most in how long they hold the last note."""
    peak_frames: int
    peak_share: float
    """A candidate is the best in its key within these frames and this share of the pattern's length."""
    rivals: int
    rival_share: float
    """Of the candidates that end within this share of the pattern's length, so many go on."""
    usual_frames: int
    """Either side of a candidate, in which the pattern's usual evidence is taken."""
    chance_notes: float
    """Other music fits a pattern of this many notes by chance sqrt(2) times as well as a long one."""

    def __post_init__(self) -> None:
        """Compiled loops trust these."""
        frames = (
            self.background_frames,
            self.spread_frames,
            self.slack_frames,
            self.shortest_held_frames,
            self.usual_frames,
        )
        stretches = -4 < self.log_stretches[0] < 1 < self.log_stretches[1] < 4 and 1 < self.tempos < 64
        leeway = self.leeway[0] > 0 and self.leeway[-1] < 4 and sorted(self.leeway) == list(self.leeway)
        require(all(0 < own < 1e4 for own in frames) and stretches and leeway, "its first pass is out of range")

    @property
    def stretches(self) -> Floats:
        return np.asarray(2 ** np.linspace(*self.log_stretches, self.tempos))

    @property
    def reach(self) -> int:
        """Frames either side that bear on a candidate's end."""
        return self.background_frames // 2 + self.spread_frames // 2 + self.usual_frames


@dataclass(frozen=True, eq=False)
class Salience:
    """A part of a recording."""

    maps: Ints
    """(frames, LAYERS, PITCHES)"""
    chroma: Floats
    onset_chroma: Floats
    """Both are (12, frames), standardised: 0 says nothing either way."""

    @classmethod
    def of(cls, maps: Ints, settings: FirstPass) -> "Salience":
        maps = np.array(maps).reshape(-1, LAYERS, PITCHES)
        classes = _folded(maps)
        held = classes[SOUNDING] + np.float32(settings.leading) * classes[LEADING]
        return cls(
            maps,
            _standardised(held, settings, settings.floor),
            _standardised(classes[ONSET], settings, settings.onset_floor),
        )

    @classmethod
    def of_excerpt(cls, maps: Ints, frames: range, settings: FirstPass) -> "Salience":
        """As it is within the whole."""
        margin = settings.background_frames // 2 + settings.spread_frames // 2
        first = max(0, frames.start - margin)
        wide, own = (
            cls.of(maps[first : frames.stop + margin], settings),
            slice(frames.start - first, frames.stop - first),
        )
        return cls(wide.maps[own], wide.chroma[:, own], wide.onset_chroma[:, own])

    @classmethod
    def joined(cls, parts: Sequence["Salience"]) -> "Salience":
        maps, *classes = zip(*((own.maps, own.chroma, own.onset_chroma) for own in parts), strict=True)
        return cls(np.concatenate(maps), *map(np.hstack, classes))


def _standardised(levels: Floats, settings: FirstPass, floor: float) -> Floats:
    """Against the other pitch classes now, and against this one in the seconds around."""
    levels = settings.softness * np.log1p(levels / settings.softness)
    levels -= levels.mean(axis=0)
    levels -= settings.background * uniform_filter1d(levels, settings.background_frames, axis=1)
    return np.asarray(levels / (uniform_filter1d(levels.std(axis=0), settings.spread_frames) + floor))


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
