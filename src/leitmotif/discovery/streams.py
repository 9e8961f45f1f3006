"""The Melodic Motive Extractor's view of a score: top voices, registers and interval keys (Meek and Birmingham)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leitmotif.core.arrays import Bools, Floats, Ints
from leitmotif.core.notes import Notes

SOUNDING_SHARE = 0.5
"""For finding the top voice a note counts only this long, so that legato overlaps hide nothing."""
BREAK_SECONDS = 1.5
RADIX = 26
MAX_INTERVALS = 12
TOGETHER = 1e-6


@dataclass(frozen=True, eq=False)
class Streams:
    """Every stream's notes, one stream after the other."""

    notes: Notes
    registers: Floats
    stream: Ints
    digits: Ints
    """The simple interval to the next note, plus 13; 0 at the end of a stream."""

    @classmethod
    def of(cls, parts: Sequence[Notes]) -> "Streams":
        columns = np.concatenate([np.stack([p.starts, p.ends, p.pitches, p.loudness]) for p in parts], axis=1)
        every, chosen, starts, offset = Notes(*columns), [], [], 0
        for part in parts:
            top = np.flatnonzero(top_voice(part))
            top = top[np.argsort(part.starts[top], kind="stable")]
            chosen.append(offset + top)
            starts.append(np.append(True, part.starts[top][1:] - part.ends[top][:-1] > BREAK_SECONDS)[: len(top)])
            offset += len(part)
        kept, stream = np.concatenate(chosen), np.concatenate(starts).cumsum()
        digits = np.append(simple_intervals(np.rint(every.pitches[kept]).astype(int)) + 13, 0)
        return cls(every.select(kept), registers(every)[kept], stream, digits * (np.diff(stream, append=-1) == 0))

    def keys(self, length: int = MAX_INTERVALS) -> Ints:
        """For each note, its next `length` intervals as one number, padded with zeros past its stream's end."""
        keys, alive = np.zeros(len(self.digits), np.int64), np.ones(len(self.digits), bool)
        padded = np.pad(self.digits, (0, length))
        for place in range(length):
            digits = padded[place : place + len(keys)]
            alive &= digits > 0
            keys = RADIX * keys + digits * alive
        return keys


def simple_intervals(pitches: Ints) -> Ints:
    intervals = np.diff(pitches)
    return np.where(np.abs(intervals) <= 12, intervals, np.sign(intervals) * (np.abs(intervals) % 12))


def registers(notes: Notes) -> Floats:
    """0 for the highest of the notes that sound together and 1 for the lowest; a note keeps its largest value."""
    result = np.zeros(len(notes))
    for active in _sounding(notes.starts, notes.ends):
        for rank, note in enumerate(sorted(active, key=lambda note: -notes.pitches[note])):
            result[note] = max(result[note], rank / max(len(active) - 1, 1))
    return result


def top_voice(notes: Notes) -> Bools:
    top, seen = np.zeros(len(notes), bool), np.zeros(len(notes), bool)
    for active in _sounding(notes.starts, notes.starts + SOUNDING_SHARE * (notes.ends - notes.starts)):
        highest = max(active, key=lambda note: notes.pitches[note])
        top[highest] |= not seen[highest]
        seen[active] = True
    return top


def _sounding(starts: Floats, ends: Floats) -> list[list[int]]:
    """The notes that sound at each onset."""
    moments: list[list[int]] = []
    last = -np.inf
    for note in np.argsort(starts, kind="stable").tolist():
        if starts[note] > last + TOGETHER:
            last = starts[note]
            moments.append([other for other in (moments[-1] if moments else ()) if ends[other] > last + TOGETHER])
        moments[-1].append(note)
    return moments
