"""A pattern as the query encoder reads it: a step for each note's start, and more within a long note."""

from dataclasses import dataclass

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.note_maps import LEADING, LOWEST, ONSET, PITCHES, RATE, SOUNDING
from leitmotif.search.pattern import Pattern, in_range

CUES = 140
STEP_FRAMES, MOST_STEPS_A_NOTE, WIDEST_INTERVAL = 0.35 * RATE, 4, 8


@dataclass(frozen=True, eq=False)
class Steps:
    notes: Ints
    """The note of the pattern that each step lies in."""
    classes: Ints
    """Of those notes, from that of the maps' lowest pitch."""
    lengths: Floats
    """Frames of the note maps, from each step to the next."""
    cues: Floats
    """(steps, CUES)"""

    @classmethod
    def of(cls, pattern: Pattern) -> "Steps":
        usual = float(np.median(pattern.lengths))
        counts = (
            np.rint(pattern.lengths / np.clip(0.8 * usual, STEP_FRAMES, 1.5 * STEP_FRAMES))
            .clip(1, MOST_STEPS_A_NOTE)
            .astype(np.int64)
        )
        notes = np.arange(len(pattern)).repeat(counts)
        within = (np.arange(len(notes)) - (counts.cumsum() - counts)[notes]) / counts[notes]
        lengths = (pattern.lengths / counts)[notes]
        own = [within == 0, within, within < pattern.held[notes], np.log(lengths + 1) / 2 - 1]
        cues = np.column_stack([*own, _note_cues(pattern, usual)[notes]]).astype(np.float32)
        return cls(notes, (pattern.pitches[notes] - LOWEST) % 12, lengths, cues)

    def __len__(self) -> int:
        return len(self.notes)

    @property
    def firsts(self) -> Ints:
        """The first step of each note."""
        return np.flatnonzero(np.diff(self.notes, prepend=-1))


def _note_cues(pattern: Pattern, usual: float) -> Floats:
    count, pitches, lengths = len(pattern), pattern.pitches, pattern.lengths
    order, rows = np.arange(count), in_range(pitches)
    turned = (rows[:, None] + np.arange(PITCHES)) % PITCHES
    expected = np.take_along_axis(pattern.expected, turned[:, None], axis=2)
    higher = expected[:, [SOUNDING, ONSET]] * (turned > rows[:, None])[:, None]
    planes = np.concatenate([expected, higher], axis=1).reshape(count, -1, PITCHES // 12, 12).max(axis=2)
    lowest = (pattern.expected[:, SOUNDING] > 0.6).argmax(axis=1)
    scale = ((pitches - pitches[:, None])[..., None] % 12 == np.arange(12)).mean(axis=1)
    into, onward = np.diff(pitches, prepend=pitches[0]), np.diff(pitches, append=pitches[-1])
    logs = np.log(lengths + 0.5)
    single = [
        *expected[:, :, 0].T,
        logs - np.log(usual + 0.5),
        np.diff(logs, prepend=logs[0]),
        np.diff(logs, append=logs[-1]),
        logs / 2 - 1,
        pattern.held,
        np.tanh(into / 6),
        np.tanh(onward / 6),
        (pitches - pitches.mean()) / 8,
        (pitches - 66) / 24,
        order == 0,
        order == count - 1,
        np.log1p(order) / 2,
        np.log1p(order[::-1]) / 2,
    ]
    whole = [np.log(count) - 2, np.log(usual) - 2, pattern.recorded, expected[:, LEADING, 0].mean()]
    return np.column_stack(
        [
            planes.reshape(count, -1),
            (lowest - rows)[:, None] % 12 == np.arange(12),
            np.sqrt(scale),
            *(_one_hot(steps) for steps in (into, onward)),
            *(np.broadcast_to(own, count) for own in (*single, *whole)),
        ]
    )


def _one_hot(intervals: Ints) -> Floats:
    """A repeated note has none."""
    known = np.delete(np.arange(-WIDEST_INTERVAL, WIDEST_INTERVAL + 1), WIDEST_INTERVAL)
    return np.asarray(intervals.clip(-WIDEST_INTERVAL, WIDEST_INTERVAL)[:, None] == known)
