"""Notes as the renderer keeps them: rows of (start, end, pitch, part, role), in seconds and MIDI pitches."""

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.notes import Notes

START, END, PITCH, PART, ROLE = range(5)
ACCOMPANIES, LEADS, STANDS_OUT = range(3)


def as_rows(notes: Notes) -> Floats:
    return np.column_stack([notes.starts, notes.ends, notes.pitches, np.zeros((len(notes), 2))])


def as_notes(rows: Floats) -> Notes:
    return Notes.joined([Notes(rows[:, START], rows[:, END], rows[:, PITCH], np.ones(len(rows)))])


def in_order(notes: Floats) -> Floats:
    return notes[np.argsort(notes[:, START], kind="stable")]


def top_line(notes: Floats) -> Floats:
    """The highest note of each onset, ending where the next begins."""
    notes = notes[np.lexsort((-notes[:, PITCH], notes[:, START]))]
    line = notes[np.diff(notes[:, START], prepend=-1) > 0.03]
    line[:-1, END] = np.minimum(line[:-1, END], line[1:, START])
    return line


def wander(times: Floats, seconds: float, rng: np.random.Generator) -> Floats:
    """A random curve at these times, with a spread near 1, that turns every so many seconds."""
    knots = np.arange(0, times.max(initial=0) + 2 * seconds, seconds)
    return np.asarray(np.interp(times, knots, rng.standard_normal(len(knots))))
