"""Scores and note tables that stand in for recordings. Only `transfer` and its kin can use those."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from leitmotif.corpus.layout import (
    NO_AUDIO,
    CorpusReader,
    read_flat,
    read_layout,
    read_structured,
    subfolder,
)
from leitmotif.corpus.recordings import Corpus, Recording
from leitmotif.io.endings import is_audio, is_score, is_written
from leitmotif.io.files import visible_files
from leitmotif.io.labels.annotations import holds_occurrences, label_files, name_below, read_measures, read_occurrences

SCORE = "score"
"""The performance of a score that belongs to none."""
FOLDERS = ("notes", "scores", "audio")
TABLE_MARK = ".notes"


def read_written_corpus(root: Path) -> Corpus:
    return read_layout(root, _structured, _flat, "audio files or labelled scores")


def _structured(root: Path) -> Corpus:
    """`notes/<performance>/<work>` has that performance's times; `scores/<work>` has its own, or the only one's."""
    files: dict[str, Path] = {}
    for folder in (subfolder(root, name) for name in FOLDERS):
        for path in sorted(filter(is_written, visible_files(folder)), key=lambda path: not is_score(path)):
            if is_score(path) or folder.name.lower() != "audio" or "pitch" in _first_line(path):
                files.setdefault(name_below(folder, path).removesuffix(TABLE_MARK), path)
    corpus = read_structured(root)
    recordings = {recording.name: recording for recording in corpus.recordings}
    for name, path in files.items():
        performance, _, work = name.rpartition("/")
        own = [r for r in corpus.recordings if r.work == work and performance in ("", r.performance)]
        occurrences = corpus.occurrences.get(work)
        if len(own) == 1 and (performance or occurrences is None):
            knows_its_measures = not own[0].audio and occurrences is not None
            lacking = () if knows_its_measures else tuple(m for m in own[0].missing if not m.endswith(NO_AUDIO))
            recordings[own[0].name] = replace(own[0], score=path, missing=lacking)
        elif occurrences is not None:
            labels = subfolder(root, "occurrences") / f"{work}.csv"
            recordings[f"{SCORE}:{name}"] = Recording(
                performance or SCORE, work, None, (), occurrences, None, labels, score=path
            )
    return replace(corpus, recordings=tuple(recordings.values()))


def _flat(root: Path) -> Corpus:
    """`x.mid` or `x.notes.csv` beside the labels `x.txt`, where there is no recording `x`."""
    files, reader = visible_files(root), CorpusReader()
    sounds = {name_below(root, path) for path in files if is_audio(path)}
    scores = {name: path for name, path in _flat_scores(root, files) if name not in sounds}
    labels = {name_below(root, path): path for path in label_files(root, files)}
    recordings, used = [], {labels.get(name + mark) for name in scores for mark in ("", ".measures", TABLE_MARK)}
    for name, path in scores.items():
        if label_file := labels.get(name):
            grid, in_measures = (
                reader.read(read_measures, labels.get(f"{name}.measures")),
                reader.read(holds_occurrences, label_file),
            )
            occurrences = tuple(reader.read(read_occurrences, label_file) or ()) if in_measures else None
            instances = reader.labels(None if in_measures else label_file, occurrences, grid) or ()
            recordings.append(Recording(name, "", None, instances, occurrences, grid, label_file, score=path))
    corpus = read_flat(root, {*filter(None, used)})
    return replace(corpus, recordings=(*corpus.recordings, *recordings), faults=(*corpus.faults, *reader.faults))


def scores_below(root: Path) -> list[Path]:
    """Labelled or not."""
    return [path for _, path in _flat_scores(root, visible_files(root))]


def _flat_scores(root: Path, files: list[Path]) -> Iterator[tuple[str, Path]]:
    for path in files:
        if is_score(path) or (is_written(path) and path.stem.endswith(TABLE_MARK)):
            yield name_below(root, path).removesuffix(TABLE_MARK), path


def _first_line(path: Path) -> str:
    with path.open("rb") as file:
        return file.readline(200).decode(errors="replace").lower()
