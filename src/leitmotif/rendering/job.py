"""From labelled scores to an ordinary corpus of varied performances."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import yaml
from filelock import FileLock

from leitmotif.core.errors import file_error, require, unknown
from leitmotif.corpus import ring
from leitmotif.corpus.layout import SPLITS_FILE, SPLITS_VERSION
from leitmotif.features.cache import content_digest
from leitmotif.io.files import atomic_file, read_record, value_digest, visible_files, write_json, write_text
from leitmotif.io.labels.annotations import format_measures, format_occurrences
from leitmotif.io.labels.writers import format_csv
from leitmotif.rendering.ensembles import ENSEMBLES, performance
from leitmotif.rendering.sampler import Sampler
from leitmotif.rendering.timing import TimeMap
from leitmotif.rendering.tones import SAMPLE_RATE
from leitmotif.rendering.works import WrittenWork, written_works

RECORD_FILE, RECORD_VERSION = "rendered.json", 1
USUAL_ENSEMBLES = ("orchestra", "disc", "piano", "band", "opera", "opera", "chamber", "synthesisers")
FIRST_CONDUCTORS = ("P-Bh", "P-Bo", "P-Le", "P-Ja", ring.VALIDATION[0], ring.TEST[0])
"""Of the Ring: four that the paper trains on, one that it validates on, and one that it tests."""
UNSEEN_ACT = "D-1"
"""The opera split validates on it, since thresholds from passages that were learned are too high for new ones."""
MOST_PERFORMANCES = 999
DIFFERENCES = {
    "format_version": "another version of leitmotif",
    "seed": "another seed",
    "ensembles": "other ensembles",
    "soundfonts": "other SoundFonts",
    "scores": "other scores or labels",
    "performances": "the timing of other performances",
}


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
        self.works = written_works(scores)
        self.performances = _names(self.works, performances)
        self.takes = [
            Take(work, name, self.ensembles[number % len(self.ensembles)])
            for number, name in enumerate(self.performances)
            for work in self.works
        ]

    def begin(self, fonts: Sequence[Path]) -> None:
        """Claims the folder, which must be empty or hold this rendering. It may get further works and performances."""
        record = {
            "format_version": RECORD_VERSION,
            "seed": self.seed,
            "ensembles": list(self.ensembles),
            "soundfonts": [content_digest(font)[:16] for font in fonts],
        }
        if self.out.exists() and not self.out.is_dir():
            raise file_error(self.out, "is a file; choose a folder")
        self.out.mkdir(parents=True, exist_ok=True)
        with FileLock(self.out / ".lock"):
            stored = read_record(self.out / RECORD_FILE)
            if not stored and visible_files(self.out):
                raise file_error(self.out, "already holds other files; choose an empty folder")
            works = [work.name for work in self.works]
            had, played = stored.get("works", works), stored.get("performances", [])
            same = {**record, "scores": self._digest(had), "performances": _names(self.works, len(played))}
            if changed := [key for key in same if stored and stored.get(key) != same[key]]:
                raise file_error(self.out, f"was rendered with {DIFFERENCES[changed[0]]}; choose another --out")
            if len(self.performances) > len(played) or works != had:
                names = max(self.performances, played, key=len)
                grown = {"scores": self._digest(works), "works": works, "performances": names}
                write_json(self.out / RECORD_FILE, {**record, **grown})
                self._write_splits(_ring_splits(names, works), _ring_splits(played, had))

    def audio_file(self, take: Take) -> Path:
        return self.out / "audio" / f"{take.name}.flac"

    def render(self, take: Take, sampler: Sampler, progress: Callable[[float], None]) -> None:
        """The audio comes last, so a take that has it is whole. `progress` is told each further share that is done."""
        work, rng = take.work, np.random.default_rng([self.seed, *take.name.encode()])
        score, seconds, theirs = work.score, work.seconds, work.performed.get(take.performance)
        timing = TimeMap.following(work.events, theirs, seconds, rng) if theirs else TimeMap.free(seconds, rng)
        labels = {"instances": format_csv(timing.events(work.events))}
        if work.source.unsure:
            labels["unsure"] = format_csv(timing.events(work.source.unsure))
        if score.grid and work.source.occurrences is not None and (np.diff(score.grid.measures) > 0).all():
            labels["measures"] = format_measures(timing(score.grid.seconds), score.grid.measures)
            _write_new(self.out / "occurrences" / f"{work.name}.csv", format_occurrences(work.source.occurrences))
        for folder, text in labels.items():
            _write_new(self.out / folder / f"{take.name}.csv", text)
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

    def _digest(self, names: Sequence[str]) -> str:
        return value_digest([_identity(work) for work in self.works if work.name in names])

    def _write_splits(self, text: str | None, earlier: str | None) -> None:
        """One that the user changed is kept."""
        path = self.out / SPLITS_FILE
        if text and (not path.exists() or path.read_text(encoding="utf-8") == earlier):
            write_text(path, text)


def _write_new(path: Path, text: str) -> None:
    """Labels that are there may have been corrected, and suit a take that is made again."""
    if not path.exists():
        write_text(path, text)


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
