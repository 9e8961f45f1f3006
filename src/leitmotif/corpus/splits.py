"""Training, validation and test parts: read from splits.yaml, or made where there is none."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from leitmotif.core.errors import LeitmotifError, file_error, listing, require, unknown
from leitmotif.core.events import clipped
from leitmotif.corpus.layout import SPLITS_FILE
from leitmotif.corpus.recordings import Corpus, Passage, Range, Recording

PARTS = ("train", "val", "test")
PART_KEYS = ("performances", "works", "measures", "seconds")
MADE_SPLITS = ("performance", "work", "unseen", "time", "all")
HELD_OUT_SHARE = 0.15


@dataclass(frozen=True)
class Split:
    name: str
    parts: dict[str, tuple[Passage, ...]]
    made: bool = False

    def part(self, name: str) -> tuple[Passage, ...]:
        if name not in PARTS:
            raise unknown("part", name, (*PARTS, "all"))
        require(bool(self.parts.get(name)), f"split '{self.name}' has no recordings in its {name} part")
        return self.parts[name]

    def describe(self, only: str | None = None) -> str:
        origin = f" (made, since no {SPLITS_FILE} defines it)" if self.made else ""
        parts = [(name, passages) for name, passages in self.parts.items() if only in (None, name)]
        lines = [f"  {name:5} {listing(map(_describe, passages))}" for name, passages in parts]
        return "\n".join([f"Split '{self.name}'{origin}:", *lines])


def choose_split(corpus: Corpus, name: str = "auto") -> Split:
    """`auto` is the corpus's `performance` split, or its first, or else one made to suit it."""
    if name == "auto" and corpus.splits:
        name = corpus.default_split or ("performance" if "performance" in corpus.splits else next(iter(corpus.splits)))
    if name in corpus.splits:
        return _defined_split(corpus, name)
    if name == "auto":
        return _suitable_split(corpus)
    if name not in MADE_SPLITS:
        raise unknown("split", name, dict.fromkeys([*corpus.splits, *MADE_SPLITS]))
    if name == "all":
        return _without_test(_suitable_split(corpus))
    if name in ("performance", "work"):
        return _split_by_field(corpus, name)
    return _split_in_time(corpus) if name == "time" else _split_by_measure(corpus)


def labels_in(passages: Iterable[Passage]) -> tuple[str, ...]:
    """Motifs that the passages hold at least half an instance of."""
    labels = set()
    for passage in passages:
        start, end = passage.span()
        for event in passage.recording.instances:
            if min(event.end, end) - max(event.start, start) >= min(event.duration, end - start) / 2 > 0:
                labels.add(event.label)
    return tuple(sorted(labels))


def joined_passages(passages: Iterable[Passage]) -> list[Passage]:
    """Stretches of one recording that meet become one again."""
    joined: list[Passage] = []
    for passage in sorted(passages, key=lambda passage: (passage.recording.name, passage.seconds or (0, 0))):
        last = joined[-1] if joined and joined[-1].recording is passage.recording else None
        if (
            last
            and last.seconds
            and passage.seconds
            and (last.seconds[1], last.measures) == (passage.seconds[0], passage.measures)
        ):
            joined[-1] = replace(last, seconds=(last.seconds[0], passage.seconds[1]))
        elif passage != last:
            joined.append(passage)
    return joined


def _describe(passage: Passage) -> str:
    for limits, unit in ((passage.measures, "measures"), (passage.seconds, "seconds")):
        if limits:
            end = "end" if math.isinf(limits[1]) else f"{limits[1]:g}"
            return f"{passage.recording.name} ({unit} {limits[0]:g} to {end})"
    return passage.recording.name


def _defined_split(corpus: Corpus, name: str) -> Split:
    definition = corpus.splits[name]
    try:
        require(isinstance(definition, dict), "expected the parts train, val and test")
        for part in definition:
            if part not in PARTS:
                raise unknown("part", part, PARTS)
        return Split(name, {part: _select(corpus, definition[part]) for part in PARTS if part in definition})
    except LeitmotifError as error:
        raise file_error(corpus.root / SPLITS_FILE, f"split '{name}': {error}") from error


def _select(corpus: Corpus, part: Any) -> tuple[Passage, ...]:
    require(isinstance(part, dict), f"a part takes the keys {listing(PART_KEYS)}")
    for key in part:
        if key not in PART_KEYS:
            raise unknown("key", key, PART_KEYS)
    performances = _names(part.get("performances", corpus.performances), "performance", corpus.performances)
    works = _names(part.get("works", corpus.works), "work", corpus.works)
    names = [recording.name for recording in corpus.recordings]
    measures = _ranges(part.get("measures", {}), "work", corpus.works)
    seconds = _ranges(part.get("seconds", {}), "recording", names)
    passages = tuple(
        Passage(recording, measures.get(recording.work), seconds.get(recording.name))
        for recording in corpus.recordings
        if recording.performance in performances and recording.work in works
    )
    gridless = [p.recording.name for p in passages if p.measures and not (p.recording.grid or p.recording.missing)]
    require(not gridless or bool(corpus.faults), f"a range of measures needs measure times for {listing(gridless)}")
    return passages


def _names(value: Any, kind: str, known: Sequence[str]) -> list[str]:
    names = [value] if isinstance(value, str) else value
    require(isinstance(names, list) and all(isinstance(name, str) for name in names), f"expected a list of {kind}s")
    for name in names:
        if name not in known:
            raise unknown(kind, name, known)
    return list(names)


def _ranges(value: Any, kind: str, known: Sequence[str]) -> dict[str, Range]:
    require(isinstance(value, dict), f"expected ranges like {{{kind}: [first, end]}}")
    ranges = {}
    for name in _names(list(value), kind, known):
        try:
            first, end = (math.inf if limit.lower() in ("null", "~", "") else float(limit) for limit in value[name])
        except (ValueError, TypeError, AttributeError):
            first = end = math.nan
        require(
            isinstance(value[name], list) and 0 <= first < end,
            f"the range of '{name}' must be [first, end] with first < end; null means to the end",
        )
        ranges[name] = (first, end)
    return ranges


def _suitable_split(corpus: Corpus) -> Split:
    """Whole recordings are held out if training still hears every motif; else each is cut in time."""
    for field, names in (("performance", corpus.performances), ("work", corpus.works)):
        if len(names) >= len(PARTS):
            split = _split_by_field(corpus, field)
            if labels_in(split.parts["train"]) == corpus.labels and labels_in(split.parts["val"]):
                return split
    return _split_in_time(corpus)


def _without_test(split: Split) -> Split:
    return Split("all", {"train": split.parts["train"], "val": (*split.parts["val"], *split.parts["test"])}, made=True)


def _divide(names: Sequence[str]) -> dict[str, Sequence[str]]:
    held = max(1, round(HELD_OUT_SHARE * len(names)))
    return {"train": names[: -2 * held], "val": names[-2 * held : -held], "test": names[-held:]}


def _split_by_field(corpus: Corpus, field: str) -> Split:
    names = corpus.performances if field == "performance" else corpus.works
    require(len(names) >= 3, f"{corpus.root}: a split by {field} needs three {field}s or more; try split=time")
    parts = {
        part: tuple(Passage(recording) for recording in corpus.recordings if getattr(recording, field) in chosen)
        for part, chosen in _divide(names).items()
    }
    return Split(field, parts, made=True)


def _split_by_measure(corpus: Corpus) -> Split:
    """The split by performance, with the first half of each work for training and the second for testing."""
    middles: dict[str, float] = {}
    for recording in corpus.recordings:
        if recording.grid is None:
            raise LeitmotifError(f"split 'unseen' needs measure times, and {recording.name} has none; try split=time")
        middles.setdefault(recording.work, round((recording.grid.first + recording.grid.last) / 2))

    def half(part: str, recording: Recording) -> Passage:
        middle = middles[recording.work]
        return Passage(recording, (middle, math.inf) if part == "test" else (0, middle))

    whole = _split_by_field(corpus, "performance").parts
    return Split("unseen", {part: tuple(half(part, p.recording) for p in whole[part]) for part in PARTS}, made=True)


def _split_in_time(corpus: Corpus) -> Split:
    parts: dict[str, list[Passage]] = {part: [] for part in PARTS}
    for recording in corpus.recordings:
        edges = [0.0, *_cuts(recording), math.inf]
        for part, start, end in zip(PARTS, edges, edges[1:], strict=False):
            parts[part].append(Passage(recording, seconds=(start, end) if len(edges) > 2 else None))
    return Split("time", {part: tuple(passages) for part, passages in parts.items()}, made=True)


def _cuts(recording: Recording) -> list[float]:
    """Two times that hold out the last instances. A cut falls into a gap, or else at an instance's start."""
    instances = clipped(recording.instances, *Passage(recording).span())
    starts = sorted({event.start for event in instances})
    if len(starts) < len(PARTS):
        return []
    held = max(1, round(HELD_OUT_SHARE * len(starts)))
    cuts = []
    for start in (starts[-2 * held], starts[-held]):
        before = max(event.end for event in instances if event.start < start)
        cuts.append(round((min(before, start) + start) / 2, 3))
    return cuts
