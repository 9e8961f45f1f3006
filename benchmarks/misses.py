"""Why a labelled statement of the Ring is hard to find: how much of the catalogue's notes the score has there."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from leitmotif.core.arrays import Bools, Floats
from leitmotif.core.events import Event
from leitmotif.core.notes import Notes
from leitmotif.io.scores.catalogues import read_catalogue
from leitmotif.rendering.rows import PITCH, START
from leitmotif.search.pattern import melody_of

from material.pairs import note_table, ring_tables

STRETCHES, FAST_NOTES_A_SECOND = 2 ** np.linspace(-0.6, 0.6, 13), 8


def _present(line: Notes, table: Floats, seconds: float) -> tuple[Bools, int]:
    """The notes that are there, in the key and timing that fit best; and how many then are within a tone."""
    starts, pitches, best = line.starts - line.starts[0], line.pitches, (np.zeros(len(line), bool), 0)
    for stretch in STRETCHES * seconds / (line.duration - line.starts[0]):
        leeway = 0.06 + 0.25 * stretch * np.median(np.diff(starts))
        for anchor in range(len(line)):
            due = table[:, START, None] + stretch * (starts - starts[anchor])
            wanted = table[:, PITCH, None] + pitches - pitches[anchor]
            timely = np.abs(due[..., None] - table[:, START]) < leeway
            errors = np.where(timely, np.abs(wanted[..., None] - table[:, PITCH]), 99).min(axis=2)
            own = errors[((errors == 0).sum(axis=1) + (errors <= 2).mean(axis=1) / 2).argmax()]
            best = max(best, (own == 0, (own <= 2).sum()), key=lambda fit: (fit[0].sum(), fit[1]))
    return best


def _cause(lines: Sequence[Notes], table: Floats, label: Event) -> str:
    table = table[(table[:, START] > label.start - 0.3) & (table[:, START] < label.end)]
    if not len(table):
        return "no notes"
    present, near = max((_present(line, table, label.duration) for line in lines), key=lambda fit: fit[0].mean())
    if present.all():
        return "all notes of a form"
    if near == len(present):
        return "every note, but some up to a tone off"
    if present[: -(-len(present) // 2)].all():
        return "the first half"
    if present.mean() >= 2 / 3:
        return "two thirds of the notes"
    return "fewer, in a fast figure" if len(present) / label.duration > FAST_NOTES_A_SECOND else "fewer"


def causes(data: Path, catalogue: Path, missed: Sequence[tuple[str, Event]]) -> list[str]:
    lines = {motif.label: [melody_of(form.source) for form in motif.forms] for motif in read_catalogue(catalogue)}
    tables = {act: note_table(path) for act, path in ring_tables(data).items()}
    return [_cause(lines[label.label], tables[act], label) for act, label in missed]
