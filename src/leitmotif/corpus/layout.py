"""Reading a corpus folder: the layout of performances and works, or a flat folder of labelled files."""

import logging
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Any, TypeVar

from leitmotif.core.errors import LeitmotifError, file_error
from leitmotif.core.events import Event
from leitmotif.core.measures import MeasureGrid
from leitmotif.corpus.doubts import with_doubts
from leitmotif.corpus.recordings import Corpus, Recording
from leitmotif.io.audio.decoding import audio_below
from leitmotif.io.endings import is_audio, is_second_choice
from leitmotif.io.files import name_passed_over, visible_files
from leitmotif.io.labels.annotations import (
    label_files,
    label_files_below,
    name_below,
    read_events,
    read_measures,
    read_occurrences,
)
from leitmotif.io.text import read_yaml

log = logging.getLogger(__name__)

SPLITS_FILE = "splits.yaml"
SPLITS_VERSION = 1
NO_AUDIO = "the audio file is missing"
NO_RECORDING = "no recording has their name"

T = TypeVar("T")


class NoRecordingsError(LeitmotifError):
    """A folder holds nothing of a corpus."""


class CorpusReader:
    """Reads on past a bad file, so that one run can name every fault."""

    def __init__(self) -> None:
        self.faults: list[str] = []

    def read(self, reader: Callable[[Path], T], path: Path | None) -> T | None:
        try:
            return reader(path) if path else None
        except LeitmotifError as error:
            self.faults.append(str(error))
            return None

    def index(self, folder: Path, files: Iterable[Path]) -> dict[str, Path]:
        """By their path below `folder`, without the extension."""
        found: dict[str, Path] = {}
        for path in files:
            name = name_below(folder, path)
            if found.setdefault(name, path) != path and not self._same_labels(found[name], path):
                self.faults.append(f"{path}: {found[name].name} has the same name; keep one of the two")
        return found

    def audio_in(self, folder: Path) -> dict[str, Path]:
        return self.index(folder, audio_below(folder))

    def labels_in(self, folder: Path) -> dict[str, Path]:
        return self.index(folder, label_files_below(folder))

    def occurrences(self, folder: Path) -> dict[str, tuple[Event, ...]]:
        files = self.labels_in(folder)
        return {work: tuple(self.read(read_occurrences, path) or ()) for work, path in files.items()}

    def splits(self, root: Path) -> dict[str, Any]:
        path = root / SPLITS_FILE
        return self.read(_read_splits, path if path.exists() else None) or {}

    def labels(
        self, label_file: Path | None, occurrences: Iterable[Event] | None, grid: MeasureGrid | None
    ) -> tuple[Event, ...] | None:
        """Instances from their own file, or else from occurrences and measure times."""
        if label_file and label_file.suffix.lower() in (".srt", ".vtt", ".cue"):
            log.warning("%s: each of its subtitles or tracks is taken as a motif", label_file)
        if label_file:
            return tuple(
                self.read(lambda path: read_events(path, Path(name_below(path.parent, path) + ".wav")), label_file)
                or ()
            )
        return tuple(grid.instances(occurrences)) if occurrences is not None and grid else None

    @staticmethod
    def _same_labels(first: Path, second: Path) -> bool:
        """`detect` can write one result in two formats; that is no conflict."""
        if is_audio(first):
            return False
        try:
            one, other = (
                [(e.label, round(e.start, 3), round(e.end, 3)) for e in read_events(path)] for path in (first, second)
            )
        except LeitmotifError:
            return False
        return one == other


def subfolder(root: Path, name: str) -> Path:
    """The folder of that name in any letter case; the published Ring annotations have `Instances`."""
    return next((path for path in sorted(root.iterdir()) if path.name.lower() == name and path.is_dir()), root / name)


def label_paths(corpus: Corpus, recording: Recording) -> tuple[Path, Path]:
    """Where a recording's instances and its measure times belong."""
    if not recording.work:
        return recording.audio_file.with_suffix(".csv"), recording.audio_file.with_suffix(".measures.csv")
    instances, measures = (subfolder(corpus.root, name) / f"{recording.name}.csv" for name in ("instances", "measures"))
    return instances, measures


def require_folder(root: Path) -> None:
    if not root.is_dir():
        raise file_error(root, "is a file, but a corpus is a folder" if root.exists() else "no such corpus folder")


def is_structured(root: Path) -> bool:
    return any(subfolder(root, name).is_dir() for name in ("instances", "occurrences"))


def read_corpus(root: Path) -> Corpus:
    """Faults and missing files are recorded, not raised: see `leitmotif.corpus.checks`."""
    return read_layout(root, read_structured, read_flat, "audio files")


def read_layout(
    root: Path, structured: Callable[[Path], Corpus], flat: Callable[[Path], Corpus], sought: str
) -> Corpus:
    require_folder(root)
    corpus = structured(root) if is_structured(root) else flat(root)
    if not (corpus.recordings or corpus.occurrences or corpus.faults):
        expected = "audio/<performance>/<work>.wav, or x.mp3 beside x.txt"
        raise NoRecordingsError(f"{root}: no {sought} found; expected {expected}")
    return with_doubts(corpus)


def read_structured(root: Path) -> Corpus:
    reader = CorpusReader()
    audio_folder, instance_folder, measure_folder = (subfolder(root, n) for n in ("audio", "instances", "measures"))
    audio = reader.audio_in(audio_folder)
    instance_files = reader.labels_in(instance_folder)
    measure_files = reader.labels_in(measure_folder)
    doubts = reader.labels_in(subfolder(root, "unsure"))
    occurrence_folder = subfolder(root, "occurrences")
    occurrences = reader.occurrences(occurrence_folder)
    recordings = []
    for name in sorted({*audio, *instance_files, *measure_files}):
        performance, _, work = name.partition("/")
        grid = reader.read(read_measures, measure_files.get(name))
        instances = reader.labels(instance_files.get(name), occurrences.get(work), grid)
        missing = [] if name in audio else [f"{audio_folder / name}.*: {NO_AUDIO}"]
        if instances is None and work not in occurrences:
            missing.append(f"{instance_folder / name}.csv: the label file is missing")
        elif instances is None and name not in measure_files:
            missing.append(f"{measure_folder / name}.csv: the measure file is missing (or give instances/{name}.csv)")
        label_file = instance_files.get(name, occurrence_folder / f"{work}.csv")
        recordings.append(
            Recording(
                performance,
                work,
                audio.get(name),
                instances or (),
                occurrences.get(work),
                grid,
                label_file,
                tuple(missing),
                reader.labels(doubts.get(name) or doubts.get(work), None, None) or (),
            )
        )
    names = {name for recording in recordings for name in (recording.name, recording.work)}
    name_passed_over(root, (path for name, path in doubts.items() if name not in names), NO_RECORDING)
    strays = (path for path in visible_files(root) if is_audio(path) and not path.is_relative_to(audio_folder))
    name_passed_over(root, strays, f"they lie outside {audio_folder.name}/")
    splits = reader.splits(root)
    return Corpus(root, tuple(recordings), occurrences, splits, tuple(reader.faults))


def read_flat(root: Path, taken: Collection[Path] = ()) -> Corpus:
    """The files that are `taken` belong to scores."""
    reader = CorpusReader()
    audio, unsure_folder = reader.audio_in(root), subfolder(root, "unsure")
    files = label_files(root, [path for path in visible_files(root) if not path.is_relative_to(unsure_folder)])
    owned = {path: None for path in files if name_below(root, path).removesuffix(".measures") in audio}
    labels, doubts = reader.index(root, owned), reader.labels_in(unsure_folder)
    orphans = [*(path for path in files if path not in owned), *(doubts[name] for name in doubts if name not in audio)]
    name_passed_over(root, (path for path in orphans if path not in taken), NO_RECORDING)
    recordings = []
    for name, path in audio.items():
        label_file = labels.get(name)
        if is_second_choice(path) and not label_file:
            name_passed_over(root, [path], "it has no label file")
            continue
        grid = reader.read(read_measures, labels.get(f"{name}.measures"))
        advice = f"the label file is missing; put {path.stem}.txt or .csv beside it (an empty one means no motifs)"
        missing = () if label_file else (f"{path}: {advice}",)
        instances = reader.labels(label_file, None, None) or ()
        unsure = reader.labels(doubts.get(name), None, None) or ()
        recordings.append(Recording(name, "", path, instances, None, grid, label_file, missing, unsure))
    splits = reader.splits(root)
    return Corpus(root, tuple(recordings), {}, splits, tuple(reader.faults))


def _read_splits(path: Path) -> dict[str, Any]:
    content = read_yaml(path) or {}
    if not isinstance(content, dict):
        raise file_error(path, "expected named splits, each with train, val and test")
    version = content.pop("version", str(SPLITS_VERSION))
    if version != str(SPLITS_VERSION):
        raise file_error(path, f"this leitmotif reads version {SPLITS_VERSION} of the file; upgrade leitmotif")
    return content
