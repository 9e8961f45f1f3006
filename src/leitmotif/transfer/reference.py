"""Labelled recordings and scores, ready to be aligned to."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from leitmotif.core.arrays import Ints
from leitmotif.core.errors import file_error, listing, require, unknown
from leitmotif.core.events import Event, in_time_order
from leitmotif.core.measures import MeasureGrid
from leitmotif.core.notes import Notes, Piece
from leitmotif.core.threads import in_parallel
from leitmotif.corpus.checks import late_labels, raise_all
from leitmotif.corpus.generated.synth import play_score
from leitmotif.corpus.recordings import Corpus, Recording
from leitmotif.features.cache import FrameCache
from leitmotif.io.annotations import holds_occurrences, read_events, read_measures, read_occurrences
from leitmotif.io.audio import Sound
from leitmotif.io.endings import is_score
from leitmotif.io.scores import read_piece
from leitmotif.search.collection import default_threads, shared_threads
from leitmotif.search.index import open_index
from leitmotif.search.maps import RATE
from leitmotif.search.notes import NoteSearch
from leitmotif.transfer.descriptors import Descriptors

log = logging.getLogger(__name__)

MAX_SCORE_HOURS = 5

Hearing = Callable[[Any], Ints]
"""From a recording to its note maps."""


@dataclass(frozen=True, eq=False)
class Work:
    name: str
    descriptors: Descriptors
    events: Sequence[Event]
    grid: MeasureGrid | None = None
    title: str | None = None
    """Where its name is only a code."""

    def __str__(self) -> str:
        return self.title or self.name


def note_maps(threads: int) -> FrameCache:
    """The same cache as that of `find`, so that a recording is heard once for both."""
    return open_index(NoteSearch(), None, threads)


def read_work(
    source: Sound, labels: Path | Sequence[Event], measures: Path | None, hear: Hearing, unfold: bool = False
) -> Work:
    """Labels are in the source's seconds, or in measures if the measure times are known; a score knows its own."""
    grid, file = read_measures(measures) if measures else None, source if isinstance(source, Path) else None
    piece = _read_score(file, unfold) if file and is_score(file) else None
    require(bool(piece) or not unfold, f"--unfold plays out the repeats of a score, but {source} is none")
    for remark in piece.remarks if piece and not grid else ():
        log.warning("%s: %s", source, remark)
    grid = grid or (piece.grid if piece else None)
    if not isinstance(labels, Path):
        events = in_time_order(labels)
    elif not holds_occurrences(labels):
        events = read_events(labels, file)
    elif grid:
        events = _placed(labels, grid)
    else:
        raise file_error(
            labels, "these labels are in measures, so the reference's measure times are needed: --measures"
        )
    maps = _score_maps(piece.notes) if piece else hear(source)
    if not maps.any():
        raise file_error(source, "the reference is silent")
    if not piece:
        raise_all(late_labels(events, labels if isinstance(labels, Path) else "the labels", source, len(maps) / RATE))
    return Work("the reference", Descriptors(maps), events, grid)


def _read_score(path: Path, unfold: bool) -> Piece:
    piece = read_piece(path, unfold)
    if (hours := piece.notes.duration / 3600) > MAX_SCORE_HOURS:
        cause = f"lasts {hours:.1f} hours, and the limit for aligning is {MAX_SCORE_HOURS}"
        raise file_error(path, f"{cause}; look for a stray note or a wrong tempo, or split it")
    if not unfold and (back := np.flatnonzero(np.diff(piece.grid.measures) < 0)).size:
        again = piece.grid.measures[back[0] + 1]
        return replace(piece, remarks=(*piece.remarks, f"measure {again:g} comes twice, and its labels go to both"))
    return piece


def _placed(labels: Path, grid: MeasureGrid) -> list[Event]:
    occurrences = read_occurrences(labels)
    if lost := [f"{e.label} at {e.start:g}" for e in occurrences if not grid.instances([e])]:
        span = f"{grid.measures.min():g} to {grid.measures.max():g}"
        log.warning("%s: left out, as not among the reference's measures (%s): %s", labels, span, listing(lost))
    return grid.instances(occurrences)


def reference_recordings(corpus: Corpus, performance: str | None) -> list[Recording]:
    """For each work, the labelled performance that has most measures. In a flat folder each file is a work."""
    raise_all(corpus.faults)
    if performance and performance not in corpus.performances:
        raise unknown("performance", performance, corpus.performances)
    wanted = [recording for recording in corpus.recordings if performance in (None, recording.performance)]
    works: dict[str, list[Recording]] = {}
    for recording in wanted:
        works.setdefault(recording.work or recording.name, []).append(recording)
    usable = {work: [r for r in recordings if not r.missing] for work, recordings in works.items()}
    if not any(usable.values()):
        lacks = min((r.missing for r in wanted), key=len, default=("it holds no recordings",))
        raise file_error(corpus.root, f"no recording here has both audio and labels: {'; '.join(lacks)}")
    if absent := [work for work, recordings in usable.items() if not recordings]:
        log.warning("%s: no labelled recording of %s, so that music is not recognised", corpus.root, listing(absent))
    return [max(own, key=lambda r: r.grid.last - r.grid.first if r.grid else 0) for own in usable.values() if own]


def read_works(recordings: Sequence[Recording], threads: int) -> list[Work]:
    at_once, each = shared_threads(len(recordings), threads)
    cache = note_maps(each)

    def work(recording: Recording) -> Work:
        audio, events = recording.audio_file, recording.instances
        maps = cache.get(audio).open()
        raise_all(late_labels(events, recording.label_file or audio, audio, len(maps) / RATE))
        return Work(recording.work or recording.name, Descriptors(maps), events, recording.grid)

    with threadpool_limits(1):
        works = in_parallel(work, recordings, at_once)
        return list(tqdm(works, "Indexing", len(recordings), unit="work", disable=None, delay=1, leave=False))


def _score_maps(notes: Notes) -> Ints:
    """The score is played on the synthesiser, and then heard like any recording."""
    return np.concatenate(list(NoteSearch().index_audio(play_score(notes), default_threads())))
