"""Labelled recordings, scores and note tables, ready to be aligned to."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, replace
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from leitmotif.core.errors import file_error, listing, require, unknown
from leitmotif.core.events import Event, in_time_order
from leitmotif.core.measures import MeasureGrid
from leitmotif.core.motifs import Motif
from leitmotif.core.note_maps import RATE
from leitmotif.core.notes import Notes
from leitmotif.core.threads import in_parallel
from leitmotif.corpus.checks import late_labels, raise_all
from leitmotif.corpus.recordings import Corpus, Recording
from leitmotif.corpus.ring import ACTS, MOTIF_IDS, act_title
from leitmotif.corpus.scores import labelled_score, placed, read_score
from leitmotif.corpus.sources import open_corpus
from leitmotif.features.cache import content_digest
from leitmotif.io.audio.decoding import Sound
from leitmotif.io.endings import is_score, is_written
from leitmotif.io.files import file_digest, value_digest
from leitmotif.io.labels.annotations import holds_occurrences, read_events, read_measures, read_occurrences
from leitmotif.io.scores.catalogues import read_catalogue, ring_catalogue
from leitmotif.search.collection import shared_threads
from leitmotif.transfer.decision import placing_weights
from leitmotif.transfer.embeddings import Embeddings
from leitmotif.transfer.hearing import hear_once, hearing_identity, read_once
from leitmotif.transfer.retrieval import Library

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Work:
    name: str
    embeddings: Embeddings
    events: Sequence[Event]
    grid: MeasureGrid | None = None
    title: str | None = None
    """Where its name is only a code."""
    notes: Notes | None = None

    def __str__(self) -> str:
        return self.title or self.name


@dataclass(frozen=True)
class References:
    works: Sequence[Work]
    signature: str
    of_corpus: bool = False
    motifs: Sequence[Motif] = ()

    @classmethod
    def from_file(
        cls, source: Path, labels: Path, measures: Path | None, threads: int, unfold: bool = False
    ) -> "References":
        work = read_work(source, labels, measures, lambda _: hear_once(source, threads), unfold)
        digests = [file_digest(path) for path in (labels, measures) if path] + ["unfolded"] * unfold
        return cls(
            [work], value_digest(["transfer", hearing_identity(), placing_weights(), content_digest(source), digests])
        )

    @classmethod
    def from_corpus(
        cls, folder: Path, performance: str | None, threads: int, notes_first: bool = False
    ) -> "References":
        corpus = open_corpus(folder, written=True)
        recordings = reference_recordings(corpus, performance, notes_first)
        works, sources = read_works(recordings, threads), [content_digest(r.score or r.audio_file) for r in recordings]
        grids = [w.grid and [column.tolist() for column in astuple(w.grid)] for w in works]
        labels = [[w.name, *map(astuple, w.events)] for w in works]
        signature = value_digest(["transfer", hearing_identity(), placing_weights(), sources, labels, grids])
        named = corpus.motif_ids or not MOTIF_IDS.keys().isdisjoint(corpus.labels)
        if any(work.name not in ACTS for work in works) or not named:
            return cls(works, signature, True)
        titled = [replace(work, title=act_title(work.name)) for work in works]
        return cls(titled, signature, True, read_catalogue(ring_catalogue()))

    def library(self) -> Library:
        return Library([work.embeddings for work in self.works])


def read_work(
    source: Sound,
    labels: Path | Sequence[Event],
    measures: Path | None,
    hear: Callable[[Sound], Embeddings],
    unfold: bool = False,
) -> Work:
    """Labels are in the source's seconds, or in measures if the measure times are known; a score knows its own."""
    grid, file = read_measures(measures) if measures else None, source if isinstance(source, Path) else None
    require(
        not unfold or bool(file and is_score(file)), f"--unfold plays out the repeats of a score, but {source} is none"
    )
    piece = read_score(file, grid, unfold) if file and is_written(file) else None
    notes, grid = (piece.notes, piece.grid) if piece else (None, grid)
    if not isinstance(labels, Path):
        events = in_time_order(labels)
    elif not holds_occurrences(labels):
        events = read_events(labels, file)
    elif grid:
        events = placed(labels, read_occurrences(labels), grid)
    else:
        raise file_error(
            labels, "these labels are in measures, so the reference's measure times are needed: --measures"
        )
    if notes:
        return Work("the reference", Embeddings.of_notes(notes), events, grid, notes=notes)
    heard = hear(source)
    if not heard.fine(0, len(heard)).any():
        raise file_error(source, "the reference is silent")
    raise_all(late_labels(events, labels if isinstance(labels, Path) else "the labels", source, len(heard) / RATE))
    return Work("the reference", heard, events, grid)


def reference_recordings(corpus: Corpus, performance: str | None, notes_first: bool = False) -> list[Recording]:
    """For each work, the labelled performance that has most measures. In a flat folder each file is a work.

    Sound comes before notes, unless it is `notes_first`. Each that is returned has its audio or its score, not both.
    """
    raise_all(corpus.faults)
    if performance and performance not in corpus.performances:
        raise unknown("performance", performance, corpus.performances)
    wanted = [recording for recording in corpus.recordings if performance in (None, recording.performance)]
    works: dict[str, list[Recording]] = {}
    for recording in wanted:
        sources = [replace(recording, score=None)] * bool(recording.audio)
        sources += [replace(recording, audio=None)] * bool(recording.score)
        works.setdefault(recording.work or recording.name, []).extend(sources * (not recording.missing))
    if not any(works.values()):
        lacks = min((r.missing for r in wanted), key=len, default=("it holds no recordings",))
        raise file_error(
            corpus.root, f"no recording here has both audio and labels, nor has any score: {'; '.join(lacks)}"
        )
    if absent := [work for work, recordings in works.items() if not recordings]:
        log.warning("%s: no labelled recording of %s, so that music is not recognised", corpus.root, listing(absent))

    def merit(recording: Recording) -> tuple[bool, float]:
        return bool(recording.score) == notes_first, recording.grid.last - recording.grid.first if recording.grid else 0

    return [max(own, key=merit) for own in works.values() if own]


def read_works(recordings: Sequence[Recording], threads: int) -> list[Work]:
    at_once, each = shared_threads(len(recordings), threads)
    with threadpool_limits(1):
        works = in_parallel(partial(_corpus_work, each), recordings, at_once)
        return list(tqdm(works, "Indexing", len(recordings), unit="work", disable=None, delay=1, leave=False))


def _corpus_work(threads: int, recording: Recording) -> Work:
    name, events = recording.work or recording.name, recording.instances
    if recording.score:
        piece, events = labelled_score(recording)
        notes, grid = piece.notes, piece.grid
        return Work(name, read_once(recording.score, notes), events, grid, notes=notes)
    heard = hear_once(audio := recording.audio_file, threads)
    raise_all(late_labels(events, recording.label_file or audio, audio, len(heard) / RATE))
    return Work(name, heard, events, recording.grid)
