"""What the encoder reads: note maps or a piano roll, folded onto pitch classes in a few registers."""

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.kernels import compiled
from leitmotif.core.note_maps import LAYERS, LOWEST, ONSET, PITCHES, RATE, SOUNDING
from leitmotif.core.notes import Notes

REGISTER_CENTRES, REGISTER_REACH = (34, 51, 68, 85), 20
"""MIDI pitches, and semitones. The registers fade into each other, so that a transposition is nearly a rotation."""
REGISTERS = 1 + len(REGISTER_CENTRES)
"""The first is the whole range."""
PLANES = LAYERS * REGISTERS
SHORTEST_FRAMES = 2
"""Note tables give fast notes no length at all."""
TAIL_FRAMES = 20

_PITCHES = (LOWEST + np.arange(PITCHES)).clip(REGISTER_CENTRES[0], REGISTER_CENTRES[-1])
_FADES = [(1 - np.abs(_PITCHES - centre) / REGISTER_REACH).clip(0) for centre in REGISTER_CENTRES]
_WEIGHTS = np.array([np.ones(PITCHES), *_FADES], np.float32)


def piano_roll(notes: Notes) -> Ints:
    """Frames by layers by pitches, like note maps. Notes outside their range move into it by octaves."""
    rows = np.rint(notes.pitches).astype(np.int64) - LOWEST
    rows = np.where(rows < 0, rows % 12, np.where(rows < PITCHES, rows, PITCHES - 12 + rows % 12))
    roll = np.zeros((int(notes.duration * RATE) + TAIL_FRAMES, LAYERS, PITCHES), np.uint8)
    _draw(roll, notes.starts.clip(0) * RATE, notes.ends * RATE, rows)
    return roll


def folded(maps: Ints) -> Ints:
    """Frames by `PLANES` by 12: in each layer and register, the strongest octave of each pitch class."""
    planes = np.zeros((len(maps), LAYERS, REGISTERS, 12), np.uint8)
    _fold(np.require(maps.reshape(-1, LAYERS, PITCHES), requirements=["C", "W"]), _WEIGHTS, planes)
    return planes.reshape(-1, PLANES, 12)


@compiled
def _draw(roll: Ints, starts: Floats, ends: Floats, rows: Ints) -> None:
    for note in range(len(rows)):
        before, row = int(starts[note]), rows[note]
        late, first = starts[note] - before, round(starts[note])
        roll[first : max(round(ends[note]), first + SHORTEST_FRAMES), SOUNDING, row] = 255
        roll[before, ONSET, row] = max(roll[before, ONSET, row], int(255 * (1 - late)))
        roll[before + 1, ONSET, row] = max(roll[before + 1, ONSET, row], int(255 * late))


@compiled
def _fold(maps: Ints, weights: Floats, planes: Ints) -> None:
    weighted = np.empty(PITCHES, np.uint8)
    for frame in range(len(maps)):
        for layer in range(LAYERS):
            for register in range(REGISTERS):
                for pitch in range(PITCHES):
                    weighted[pitch] = np.uint8(maps[frame, layer, pitch] * weights[register, pitch])
                for place in range(12):
                    strongest = weighted[place]
                    for octave in range(1, PITCHES // 12):
                        strongest = max(strongest, weighted[12 * octave + place])
                    planes[frame, layer, register, place] = strongest
