"""One form of a theme as the search needs it: a line of notes, and what else should sound with each."""

from dataclasses import dataclass

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.motifs import MotifForm
from leitmotif.core.note_maps import LAYERS, LEADING, LOWEST, ONSET, PITCHES, RATE, SOUNDING
from leitmotif.core.notes import Notes

MIN_NOTES = 3
MOST_NOTES, MOST_SECONDS = 40, 30
"""A longer query is sought by its opening."""
TOGETHER_SECONDS = 0.03
PATTERNS_KEPT = 128
"""What is worked out from a pattern is kept for the next recording, for this many."""


@dataclass(frozen=True, eq=False)
class Pattern:
    pitches: Ints
    lengths: Floats
    """Frames from each note's start to the next one's."""
    held: Floats
    """The share of that for which the note sounds."""
    expected: Floats
    """Notes by layers by pitches: the maps that the query would give."""
    recorded: bool
    """Whether `expected` was heard in a clip, rather than written."""
    frames: float
    """The whole query's length."""
    form: MotifForm | None = None
    """What a catalogue says of it."""
    clip: Floats | None = None
    """The levels (frames, LAYERS, PITCHES) that it was heard in."""
    is_reading: bool = False
    """Whether it is a further reading of a clip, beside the likeliest."""
    rejected: Floats | None = None
    """Sketches of what a listener said is not its theme."""

    @classmethod
    def of_notes(cls, notes: Notes) -> "Pattern":
        line = melody_of(notes)
        ends = np.append(line.starts[1:], line.ends[-1])[:MOST_NOTES, None]
        starts, places = line.starts[:MOST_NOTES, None], in_range(notes.pitches)
        overlaps = np.minimum(ends, notes.ends) - np.maximum(starts, notes.starts)
        expected = np.zeros((len(starts), LAYERS, PITCHES), np.float32)
        for layer, chosen in (
            (SOUNDING, overlaps > 0.4 * (ends - starts)),
            (ONSET, np.abs(notes.starts - starts) <= TOGETHER_SECONDS),
        ):
            steps, others = np.nonzero(chosen)
            expected[steps, layer, places[others]] = 1
        expected[np.arange(len(starts)), :, in_range(line.pitches[:MOST_NOTES])] = 1
        return cls.of_line(line, expected, recorded=False)

    @classmethod
    def of_line(cls, line: Notes, expected: Floats, recorded: bool) -> "Pattern":
        lengths = np.diff(line.starts, append=line.ends[-1])
        count = min(MOST_NOTES, max(MIN_NOTES, int((lengths.cumsum() <= MOST_SECONDS).sum())))
        held = np.minimum(1, (line.ends - line.starts) / lengths)
        pitches, frames = np.rint(line.pitches).astype(np.int64), float(lengths.sum() * RATE)
        return cls(
            pitches[:count],
            RATE * lengths[:count].clip(0, MOST_SECONDS),
            held[:count],
            expected[:count],
            recorded,
            frames,
        )

    def __len__(self) -> int:
        return len(self.pitches)

    def classes(self, layer: int) -> Floats:
        """Notes by pitch classes."""
        folded = np.sqrt(np.square(self.expected[:, layer]).reshape(len(self), -1, 12).sum(axis=1))
        return np.asarray(np.roll(folded, LOWEST, axis=1))

    @property
    def harmony(self) -> Floats:
        """Notes by pitch classes, without the line's own."""
        return np.asarray(self.classes(SOUNDING).clip(0, 1) * (np.arange(12) != self.pitches[:, None] % 12))

    def weights(self, harmony: float, texture: float) -> tuple[Floats, Floats]:
        """How much each pitch class counts in each note: while it is held, and as it starts."""
        own = np.eye(12)[self.pitches % 12]
        others: tuple[Floats, Floats]
        if self.recorded:
            others = texture * (self.classes(SOUNDING) + self.classes(LEADING)) / 2, texture * self.classes(ONSET)
        else:
            others = harmony * self.harmony, harmony * self.harmony * self.classes(ONSET).clip(0, 1)
        held, struck = (_unit(own + rest) for rest in others)
        return held, struck


def melody_of(notes: Notes) -> Notes:
    """The top line, without accompaniment that moves beneath one of its held notes."""
    line, kept = notes.top_line(TOGETHER_SECONDS), [0]
    for index in range(1, len(line)):
        covered = line.ends[kept[-1]] > line.starts[index] + 0.75 * (line.ends[index] - line.starts[index])
        if not covered or line.pitches[index] >= line.pitches[kept[-1]]:
            kept.append(index)
    # A pedalled arpeggio is a line too, though each of its notes is held.
    return line.select(np.array(kept)) if len(kept) >= MIN_NOTES else line


def in_range(pitches: Floats | Ints) -> Ints:
    """Places in the maps. A note beyond them is moved by octaves."""
    places = np.rint(pitches).astype(np.int64) - LOWEST
    return np.where(places < 0, places % 12, np.where(places < PITCHES, places, PITCHES - 12 + places % 12))


def _unit(weights: Floats) -> Floats:
    centred = weights - weights.mean(axis=1, keepdims=True)
    return np.asarray(centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-6), dtype=np.float32)
