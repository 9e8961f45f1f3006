"""Whether the melody of a score is the one that people marked, in excerpts as long as a query."""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from leitmotif.core.accompaniment import melody_parts, upper_hand
from leitmotif.core.notes import Notes, Piece
from leitmotif.io.scores.reading import read_piece
from leitmotif.search.pattern import melody_of

from harness import Bench, report

SECONDS, STEP_SECONDS, FEWEST_NOTES, RIGHT = 8, 24, 7, 0.9


def _pop(files: list[Path]) -> Iterator[tuple[Piece, Notes]]:
    for piece in map(read_piece, files):
        yield piece, piece.parts[piece.names.index("MELODY")]


def _orchestra(files: list[Path]) -> Iterator[tuple[Piece, Notes]]:
    for path in files:
        piece, melody = read_piece(path), read_piece(path.with_suffix(".melody.mxl"))
        line = melody.notes.top_line()
        starts, ends = piece.grid.to_seconds(melody.grid.to_measures(np.stack([line.starts, line.ends])))
        yield piece, Notes(starts, ends, line.pitches, line.loudness)


def _agreement(line: Notes, marked: Notes) -> float:
    """F of the notes by start and pitch class."""
    one, other = ({*zip(np.rint(50 * own.starts), own.pitches % 12, strict=True)} for own in (line, marked))
    return 2 * len(one & other) / (len(one) + len(other))


def _excerpts(piece: Piece, marked: Notes) -> Iterator[tuple[float, float]]:
    for start in np.arange(0, marked.duration, STEP_SECONDS):
        truth, *parts = (own.select(np.abs(own.starts - start) < SECONDS / 2) for own in (marked, *piece.parts))
        if len(truth) >= FEWEST_NOTES and (parts := [part for part in parts if len(part)]):
            chosen = melody_parts(parts, [""] * len(parts))
            melody = Notes.joined(parts[place] for place in chosen)
            melody = melody.select(upper_hand(melody)) if len(chosen) == 1 else melody
            yield _agreement(melody_of(melody), truth), _agreement(melody_of(Notes.joined(parts)), truth)


def melody_part(bench: Bench) -> None:
    """The parts' names are hidden. Every other file was in view when the rule was set."""
    if not bench.data:
        return report("skipped: needs --data")
    logging.disable(logging.WARNING)
    songs = sorted((bench.data / "pop").glob("*.mid"))
    scores = sorted(path for path in (bench.data / "orchestra").glob("*.mxl") if ".melody" not in path.name)
    for name, read, files in (("POP909", _pop, songs), ("Hauptstimme", _orchestra, scores)):
        for half, own in (("in view", files[::2]), ("held out", files[1::2])):
            rows = np.array([row for piece, marked in read(own) for row in _excerpts(piece, marked)])
            ours, top = (rows >= RIGHT).mean(axis=0)
            report(f"{name}, {half}: {len(rows)} excerpts; right in {ours:.0%}, and by the top line in {top:.0%}")


BENCHMARKS = {"melody_part": melody_part}
