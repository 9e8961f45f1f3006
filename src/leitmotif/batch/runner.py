"""Running a job over many recordings: naming results, keeping what exists, and going on past a failure."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal, TypeVar

from leitmotif.batch.receipts import Product, save_results
from leitmotif.core.errors import LeitmotifError, describe, require
from leitmotif.core.processes import workers
from leitmotif.core.threads import usable_cpus
from leitmotif.io.audio.albums import successive_tracks
from leitmotif.io.audio.decoding import audio_files
from leitmotif.io.endings import is_second_choice
from leitmotif.io.files import composed, with_ending

T = TypeVar("T")


@dataclass(frozen=True)
class Item:
    audio: Path
    stem: Path
    """Where its results go, without their suffix."""
    joins: tuple[tuple[Path, Path], ...] = ()
    """The pairs of successive tracks that it is one of."""

    def output(self, suffix: str) -> Path:
        return with_ending(self.stem, suffix)


@dataclass(frozen=True)
class Job:
    make: Callable[[Item], Product]
    """Must be picklable to run in several processes."""
    suffixes: tuple[str, ...]
    signature: str
    """Changes whenever the same audio would give another result."""
    digests: Callable[[Item], list[str]]
    """Of the other files that one item's result depends on."""
    virtual: bool = False
    """Whether an item may name a track inside a data set's folder, in place of a file."""


@dataclass(frozen=True)
class Outcome:
    item: Item
    status: Literal["done", "kept", "failed"]
    message: str


def plan_items(inputs: Sequence[Path], out: Path, yields: Callable[[Path], bool] = is_second_choice) -> list[Item]:
    """`x.mp3` gives `out/x`, and a folder is mirrored. Namesakes keep their folders, then their extensions."""
    names: dict[Path, Path] = {}
    for given in inputs:
        for audio in audio_files(given, yields):
            names.setdefault(audio, audio.relative_to(given) if given.is_dir() else Path(given.name))
    absolute = {Path(os.path.abspath(audio)): audio for audio in reversed(names)}  # noqa: PTH100 (keeps links' names)
    stems = {path: _without_ending(names[audio]) for path, audio in sorted(absolute.items())}
    if clashing := _clashing(stems):
        if len({path.parent for path in clashing}) > 1 and len(inputs) > 1:
            common = os.path.commonpath([path.parent for path in stems])
            stems = {path: _without_ending(path.relative_to(common)) for path in stems}
        for path in _clashing(stems):
            stems[path] = stems[path].with_name(path.name)
        for number, path in enumerate(_clashing(stems), start=1):
            stems[path] = stems[path].with_name(f"{stems[path].name}-{number}")
    return [Item(absolute[path], out / stem) for path, stem in stems.items()]


def with_joins(items: Sequence[Item]) -> list[Item]:
    joins: dict[Path, list[tuple[Path, Path]]] = {item.audio: [] for item in items}
    for pair in successive_tracks(joins):
        for track in pair:
            joins[track].append(pair)
    return [replace(item, joins=tuple(joins[item.audio])) for item in items]


def shard(items: Sequence[T], text: str) -> Sequence[T]:
    """`text` is INDEX/COUNT, counted from 0. Names are planned before sharding, so shards never collide."""
    index, _, count = text.partition("/")
    valid = index.isdecimal() and count.isdecimal() and int(index) < int(count)
    require(valid, f"--shard takes INDEX/COUNT with INDEX from 0 to COUNT - 1, such as 0/4, not '{text}'")
    return items[int(index) :: int(count)]


def run_batch(items: Sequence[Item], job: Job, overwrite: bool = False, processes: int = 1) -> Iterator[Outcome]:
    work = partial(_process, job, overwrite)
    if processes == 1 or len(items) < 2:
        yield from map(work, items)
        return
    # Workers read these as they start; each would otherwise start a thread for every core.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, str(max(1, usable_cpus() // processes)))
    with workers(min(processes, len(items)), "run again with fewer --jobs to carry on") as pool:
        yield from pool.map(work, items)


def _without_ending(path: Path) -> Path:
    """A title of dots alone would name a folder."""
    return path.with_suffix("") if path.stem.strip(".") else path


def _clashing(stems: dict[Path, Path]) -> list[Path]:
    """Compared as the least strict file system would."""
    keys = {path: composed(str(stem)).casefold() for path, stem in stems.items()}
    counts = Counter(keys.values())
    return [path for path, key in keys.items() if counts[key] > 1]


def _process(job: Job, overwrite: bool, item: Item) -> Outcome:
    try:
        status = (item.audio if item.audio.exists() or not job.virtual else item.audio.parent).stat()
        source = [job.signature, item.audio.name, status.st_size, status.st_mtime_ns, *job.digests(item)]
        product = save_results(item.stem, job.suffixes, source, partial(job.make, item), overwrite)
    except (LeitmotifError, OSError) as error:
        return Outcome(item, "failed", describe(error))
    except MemoryError as error:
        return Outcome(item, "failed", f"{item.audio}: {describe(error)}")
    return Outcome(item, "done", product.summary) if product else Outcome(item, "kept", "already done")
