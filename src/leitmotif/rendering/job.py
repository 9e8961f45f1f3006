"""From labelled scores to an ordinary corpus of varied performances."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import yaml
from filelock import FileLock

from leitmotif.core.errors import file_error, require, unknown
from leitmotif.core.events import Event
from leitmotif.corpus import ring
from leitmotif.corpus.checks import raise_all
from leitmotif.corpus.layout import SPLITS_FILE, SPLITS_VERSION
from leitmotif.corpus.recordings import Corpus, Recording
from leitmotif.corpus.scores import TimedScore, labelled_score
from leitmotif.corpus.sources import open_corpus
from leitmotif.features.cache import content_digest
from leitmotif.io.files import atomic_file, read_record, value_digest, visible_files, write_json, write_text
from leitmotif.io.labels.annotations import format_measures, format_occurrences
from leitmotif.io.labels.writers import format_csv
from leitmotif.rendering.ensembles import ENSEMBLES, performance
from leitmotif.rendering.sampler import Sampler
from leitmotif.rendering.timing import TimeMap, same_labels
from leitmotif.rendering.tones import SAMPLE_RATE

RECORD_FILE, RECORD_VERSION = "rendered.json", 1
USUAL_ENSEMBLES = ("orchestra", "disc", "piano", "band", "opera", "opera", "chamber", "synthesisers")
FIRST_CONDUCTORS = ("P-Bh", "P-Bo", "P-Le", "P-Ja", ring.VALIDATION[0], ring.TEST[0])
"""Of the Ring: four that the paper trains on, one that it validates on, and one that it tests."""
UNSEEN_ACT = "D-1"
"""The opera split validates on it, since thresholds from passages that were learned are too high for new ones."""
MOST_PERFORMANCES = 999


@dataclass(frozen=True, eq=False)
class WrittenWork:
    name: str
    source: Recording
    score: TimedScore
    events: Sequence[Event]
    performed: dict[str, Sequence[Event]]
    """The same labels in real performances, by their names."""


@dataclass(frozen=True, eq=False)
class Take:
    work: WrittenWork
    performance: str
    ensemble: str

    @property
    def name(self) -> str:
        return f"{self.performance}/{self.work.name}"


class Rendering:
    """A take depends only on the seed and on its own name, so any share can be made anywhere, in any order."""

    def __init__(
        self, scores: Path, out: Path, performances: int, ensembles: Sequence[str] = (), seed: int = 0
    ) -> None:
        require(1 <= performances <= MOST_PERFORMANCES, f"give 1 to {MOST_PERFORMANCES} performances")
        require(seed >= 0, "the seed must not be negative")
        self.out, self.seed, self.ensembles = out, seed, tuple(ensembles) or USUAL_ENSEMBLES
        if strange := [name for name in self.ensembles if name not in ENSEMBLES]:
            raise unknown("ensemble", strange[0], ENSEMBLES)
        self.works = list(_works(open_corpus(scores, written=True)))
        self.performances = _names(self.works, performances)
        self.takes = [
            Take(work, name, self.ensembles[number % len(self.ensembles)])
            for number, name in enumerate(self.performances)
            for work in self.works
        ]

    def begin(self, fonts: Sequence[Path]) -> None:
        """Claims the folder, which must be empty or hold this rendering. It may get further performances."""
        record = {
            "format_version": RECORD_VERSION,
            "seed": self.seed,
            "ensembles": list(self.ensembles),
            "soundfonts": [content_digest(font)[:16] for font in fonts],
            "scores": value_digest([_identity(work) for work in self.works]),
        }
        if self.out.exists() and not self.out.is_dir():
            raise file_error(self.out, "is a file; choose a folder")
        self.out.mkdir(parents=True, exist_ok=True)
        with FileLock(self.out / ".lock"):
            stored = read_record(self.out / RECORD_FILE)
            if not stored and visible_files(self.out):
                raise file_error(self.out, "already holds other files; choose an empty folder")
            if changed := [key for key in record if stored and stored.get(key) != record[key]]:
                raise file_error(self.out, f"was rendered with other {changed[0]}; choose another --out")
            if len(self.performances) > len(stored.get("performances", ())):
                write_json(self.out / RECORD_FILE, {**record, "performances": self.performances})
                self._write_splits(stored.get("performances", []))

    def audio_file(self, take: Take) -> Path:
        return self.out / "audio" / f"{take.name}.flac"

    def render(self, take: Take, sampler: Sampler, progress: Callable[[float], None]) -> None:
        """The audio comes last, so a take that has it is whole. `progress` is told each further share that is done."""
        work, rng = take.work, np.random.default_rng([self.seed, *take.name.encode()])
        score, theirs = work.score, work.performed.get(take.performance)
        seconds = max(score.notes.duration, score.grid.seconds[-1] if score.grid else 0)
        timing = TimeMap.following(work.events, theirs, seconds, rng) if theirs else TimeMap.free(seconds, rng)
        labels = {"instances": format_csv(timing.events(work.events))}
        if work.source.unsure:
            labels["unsure"] = format_csv(timing.events(work.source.unsure))
        if score.grid and work.source.occurrences is not None and (np.diff(score.grid.measures) > 0).all():
            labels["measures"] = format_measures(timing(score.grid.seconds), score.grid.measures)
            write_text(self.out / "occurrences" / f"{work.name}.csv", format_occurrences(work.source.occurrences))
        for folder, text in labels.items():
            write_text(self.out / folder / f"{take.name}.csv", text)
        blocks = performance(score.parts, timing, ENSEMBLES[take.ensemble], sampler, rng)
        samples = float(timing(seconds)) * SAMPLE_RATE
        with (
            FileLock(self.out / f".{value_digest(take.name)[:16]}.lock"),
            atomic_file(self.audio_file(take), locked=True) as file,
            soundfile.SoundFile(file.fileno(), "w", SAMPLE_RATE, 1, "PCM_16", format="FLAC", closefd=False) as sound,
        ):
            for block in blocks:
                sound.write(block)
                progress(len(block) / samples)

    def _write_splits(self, earlier: Sequence[str]) -> None:
        """One that the user changed is kept."""
        path, works = self.out / SPLITS_FILE, [work.name for work in self.works]
        text = _ring_splits(self.performances, works)
        if text and (not path.exists() or path.read_text(encoding="utf-8") == _ring_splits(earlier, works)):
            write_text(path, text)


def _works(corpus: Corpus) -> Iterator[WrittenWork]:
    raise_all(corpus.faults)
    written = [recording for recording in corpus.recordings if recording.score]
    if not (usable := [recording for recording in written if not recording.missing]):
        advice = "put x.mid, x.mxl or x.notes.csv beside its labels x.txt, or scores/x.mid beside occurrences/x.csv"
        raise file_error(
            corpus.root, f"holds no score with labels; {'; '.join(written[0].missing) if written else advice}"
        )
    sources = {recording.work or recording.name: recording for recording in reversed(usable)}
    raise_all(
        fault
        for recording in written
        if (recording.work or recording.name) not in sources
        for fault in recording.missing
    )
    for name, source in sorted(sources.items()):
        score, events = labelled_score(source)
        others = (other for other in corpus.recordings if source.work and other.work == source.work)
        performed = {other.performance: other.instances for other in others if same_labels(events, other.instances)}
        yield WrittenWork(name, source, score, events, dict(performed))


def _names(works: Sequence[WrittenWork], count: int) -> list[str]:
    """Those of real performances come first, if there are several that hold every work."""
    shared = set.intersection(*(set(work.performed) for work in works))
    real = [*(name for name in FIRST_CONDUCTORS if name in shared), *sorted(shared.difference(FIRST_CONDUCTORS))]
    free = (f"P{number + 1}" for number in range(count + len(real)))
    return list(dict.fromkeys([*(real if len(real) > 1 else ()), *free]))[:count]


def _identity(work: WrittenWork) -> list[Any]:
    assert work.source.score
    performed = {name: list(map(astuple, events)) for name, events in work.performed.items()}
    return [work.name, content_digest(work.source.score), list(map(astuple, work.events)), performed]


def _ring_splits(performances: Sequence[str], works: Sequence[str]) -> str | None:
    """The paper's, as far as these performances allow. Any other corpus gets the usual made splits."""
    if not {*works} <= {*ring.ACTS} or len(performances) < 3:
        return None
    test, val = ([name for name in performances if name in own] for own in (ring.TEST, ring.VALIDATION))
    test, val = (test, val) if test and val else ([performances[-1]], [performances[-2]])
    others, later = [name for name in performances if name not in val], [work for work in works if work != ring.ACTS[0]]
    parts = {"train": [name for name in others if name not in test], "val": val, "test": test}
    splits: dict[str, Any] = {"performance": {part: {"performances": [*names]} for part, names in parts.items()}}
    if 0 < len(later) < len(works):
        splits["opera"] = {
            "train": {"performances": others, "works": [*later]},
            "val": {"performances": [*val], "works": [*later]},
            "test": {"works": [ring.ACTS[0]]},
        }
        if UNSEEN_ACT in later[1:]:
            seen = [work for work in later if work != UNSEEN_ACT]
            splits["opera"] |= {"train": {"works": seen}, "val": {"works": [UNSEEN_ACT]}}
    return yaml.safe_dump({"version": SPLITS_VERSION, **splits}, sort_keys=False, default_flow_style=None)
