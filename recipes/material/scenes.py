"""A scene is a take as a front end hears it, with its notes and with the motifs that people labelled in it."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.events import Event
from leitmotif.core.note_maps import RATE
from leitmotif.frontend.maps import FrontEnd
from leitmotif.io.files import atomic_file, write_text
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.labels.writers import format_csv
from leitmotif.io.scores.reading import read_piece
from leitmotif.rendering.rows import END, LEADS, PITCH, ROLE, START, top_line

from material.held_out import is_held_out, piece_of
from material.orchestra import read_score
from material.takes import Take

RING_KINDS = ("ring", "piano")
OUTLINE_NOTES, LONGEST_STATEMENT_SECONDS = 5, 6
"""A symphony's theme letter holds until the next one, but only its opening is likely to come again."""


@dataclass(frozen=True, eq=False)
class Scene:
    kind: str
    piece: str
    held_out: bool
    maps: Ints
    notes: Floats
    timing: Floats
    """Both as in a `Take`."""
    labels: list[Event]

    @property
    def work(self) -> str:
        """Scenes of one work have their labels in common."""
        return "ring" if self.kind in RING_KINDS else self.piece

    @property
    def seconds(self) -> float:
        return len(self.maps) / RATE

    def to_piece(self, seconds: Floats) -> Floats:
        return np.interp(seconds, *self.timing.T)

    def from_piece(self, seconds: Floats) -> Floats:
        return np.interp(seconds, *self.timing.T[::-1])

    def notes_between(self, start: float, end: float) -> Floats:
        first, last = np.searchsorted(self.notes[:, START], [start, end])
        notes = self.notes[first:last].copy()
        notes[:, END], notes[:, PITCH] = notes[:, END].clip(notes[:, START] + 0.08), notes[:, PITCH].round()
        return notes

    def clip(self, start: float, end: float) -> Ints:
        return self.maps[max(0, round(start * RATE)) : round(end * RATE)]


def scenes_of(data: Path, work: Path, front: FrontEnd) -> list[Scene]:
    scenes = []
    for path in sorted((work / "takes").glob("*/*.npz")):
        kind, piece = path.parent.name, piece_of(path)
        if not (heard := work / "maps" / front.network.digest / kind / f"{path.stem}.npy").exists():
            with atomic_file(heard) as file:
                np.save(file, front.maps(Take.load(path).features))
        with np.load(path) as take:
            maps, notes, timing = np.load(heard), take["notes"], take["timing"]
        labelled = _theme_letters(data, work, piece) if kind in ("orchestra", "movement") else []
        labels = _played(_ring_labels(data, piece) if kind in RING_KINDS else labelled, timing, len(maps) / RATE)
        notes = notes[np.argsort(notes[:, START], kind="stable")]
        scenes.append(Scene(kind, piece, is_held_out(data, path), maps, notes, timing, list(labels)))
    return scenes


def by_piece(scenes: list[Scene]) -> dict[str, list[Scene]]:
    pieces = defaultdict(list)
    for scene in scenes:
        pieces[scene.piece].append(scene)
    return pieces


def _played(labels: list[Event], timing: Floats, seconds: float) -> Iterator[Event]:
    played, written = timing.T
    for label in labels:
        if label.end > written[0] and label.start < written[-1]:
            start, end = np.interp([label.start, label.end], written, played, left=-1).tolist()
            if start < seconds:
                yield Event(label.label, start, end)


@cache
def _ring_labels(data: Path, act: str) -> list[Event]:
    return read_events(data / f"ring/labels/{act}.csv")


@cache
def _theme_letters(data: Path, work: Path, piece: str) -> list[Event]:
    """Kept in `work`, since a full score is slow to read."""
    if not (kept := work / "letters" / f"{piece}.csv").exists():
        write_text(kept, format_csv(list(_lettered(data / f"orchestra/{piece}.mxl"))))
    return read_events(kept)


def _lettered(score: Path) -> Iterator[Event]:
    """A letter names a whole group of themes, so those count as one that also open with the same ups and downs."""
    with score.with_suffix(".melody.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    starts = read_piece(score).grid.to_seconds([float(row["measure"]) + float(row["measure_fraction"]) for row in rows])
    ends, notes = np.minimum(np.append(starts[1:], np.inf), starts + LONGEST_STATEMENT_SECONDS), read_score(score)[0]
    melody = top_line(notes[notes[:, ROLE] == LEADS])
    for row, start, end in zip(rows, starts.tolist(), ends.tolist(), strict=True):
        opening = melody[(melody[:, START] > start - 0.05) & (melody[:, START] < end - 0.05)][:OUTLINE_NOTES]
        if len(opening) == OUTLINE_NOTES and len(letter := row["label"].rstrip("'")) == 1 and "a" <= letter < "x":
            outline = "".join("=ud"[int(sign)] for sign in np.sign(np.diff(opening[:, PITCH])))
            yield Event(f"{letter} {outline}", start, end)
