"""What must hold before a corpus is trained or scored on."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product

from tqdm import tqdm

from leitmotif.core.errors import LeitmotifError, listing
from leitmotif.core.events import Event
from leitmotif.corpus.recordings import Corpus, Passage, Range, Recording
from leitmotif.corpus.splits import Split, choose_split, labels_in
from leitmotif.features.cache import FeatureCache

# Labels drawn by eye, and measure times that end with the last note, may pass the audio's end by this much.
OVERHANG_SECONDS = 0.5
MAX_LABELS = 1000


@dataclass(frozen=True)
class CorpusReport:
    errors: list[str]
    warnings: list[str]
    splits: list[Split]


def check_corpus(corpus: Corpus, cache: FeatureCache, split_name: str | None = None) -> CorpusReport:
    """Every file, and one split or all. This decodes all audio, which also fills the cache.

    A missing file is an error only if a checked split needs it.
    """
    errors: list[str] = []
    warnings = list(_unreached_labels(corpus.recordings))
    splits = []
    for name in [only] if (only := split_name or corpus.default_split) else corpus.splits or ["auto"]:
        try:
            splits.append(choose_split(corpus, name))
            errors += leaks(splits[-1], cache)
            warnings += split_warnings(splits[-1])
        except LeitmotifError as error:
            errors.append(str(error))
    used = {passage.recording for split in splits for part in split.parts.values() for passage in part}
    spare = [message for recording in corpus.recordings if recording not in used for message in recording.missing]
    warnings += [
        f"{message} (not needed for {listing(split.name for split in splits) or 'a split'})" for message in spare
    ]
    needed = [recording for recording in corpus.recordings if recording in used]
    errors = [*_file_errors(corpus, needed), *_audio_errors(corpus.recordings, cache), *errors]
    return CorpusReport(list(dict.fromkeys(errors)), list(dict.fromkeys(warnings)), splits)


def require_usable(corpus: Corpus, passages: Iterable[Passage], cache: FeatureCache, split: Split | None) -> None:
    """Raises one error that lists what is wrong; the cheap checks come before any decoding."""
    recordings = list(dict.fromkeys(passage.recording for passage in passages))
    errors = list(_file_errors(corpus, recordings))
    if errors and split and corpus.default_split not in (None, split.name):
        errors[-1] += f"\n  (split={corpus.default_split} needs fewer recordings)"
    raise_all(errors)
    raise_all(leaks(split, cache) if split else [])
    raise_all(_audio_errors(recordings, cache))


def raise_all(errors: Iterable[str]) -> None:
    found = list(dict.fromkeys(errors))
    if found:
        raise LeitmotifError(found[0] if len(found) == 1 else "\n  ".join([f"{len(found)} problems:", *found]))


def leaks(split: Split, cache: FeatureCache) -> Iterator[str]:
    """The same audio in two parts, under any name, or measures held out for testing that training also hears."""
    for (one, ones), (other, others) in combinations(split.parts.items(), 2):
        by_content = defaultdict(list)
        for passage in ones:
            by_content[_content(passage.recording, cache)].append(passage)
        for passage in others:
            for twin in by_content[_content(passage.recording, cache)]:
                if _overlap(passage.span(), twin.span()):
                    names = " = ".join(dict.fromkeys([twin.recording.name, passage.recording.name]))
                    yield f"split '{split.name}' leaks: the audio of {names} is in both {one} and {other}"
    train, test = (
        sorted({(p.recording.work, p.measures) for p in split.parts.get(part, ()) if p.measures})
        for part in ("train", "test")
    )
    for (work, heard), (tested_work, tested) in product(train, test):
        if work == tested_work and heard != tested and _overlap(heard, tested):
            shared = f"{max(heard[0], tested[0]):g} to {min(heard[1], tested[1]):g}"
            yield f"split '{split.name}' leaks: measures {shared} of {work} are in both train and test"


def split_warnings(split: Split, learns_validation: bool = False) -> list[str]:
    train, val, test = (set(labels_in(split.parts.get(part, ()))) for part in ("train", "val", "test"))
    gaps = {
        "never sound in training, so they cannot be found": (val | test) - train,
        "never sound in validation, so they get the threshold that is best overall": train - val,
    }
    if learns_validation:
        gaps = {"sound only in the test part, which only split=all learns from": test - train - val}
    return [f"split '{split.name}': {listing(sorted(labels))} {gap}" for gap, labels in gaps.items() if labels]


def _content(recording: Recording, cache: FeatureCache) -> str:
    return cache.digest(recording.audio) if recording.audio else recording.name


def _overlap(one: Range, other: Range) -> bool:
    return max(one[0], other[0]) < min(one[1], other[1])


def _file_errors(corpus: Corpus, recordings: Sequence[Recording]) -> Iterator[str]:
    yield from corpus.faults
    for recording in recordings:
        yield from recording.missing
    spellings: dict[str, dict[str, object]] = defaultdict(dict)
    for recording in corpus.recordings:
        for event in (*recording.instances, *(recording.occurrences or ())):
            spellings[" ".join(event.label.casefold().split())].setdefault(event.label, recording.label_file)
    if len(spellings) > MAX_LABELS:
        yield f"{corpus.root}: {len(spellings)} different labels; the limit is {MAX_LABELS}"
    for variants in spellings.values():
        if len(variants) > 1:
            places = " and ".join(f"'{label}' ({path})" for label, path in variants.items())
            yield f"the labels {places} differ only in case or spacing; spell them alike"


def _audio_errors(recordings: Sequence[Recording], cache: FeatureCache) -> Iterator[str]:
    for recording in tqdm(recordings, "Features", unit="file", disable=None, delay=1, leave=False):
        if recording.audio is None:
            continue
        try:
            duration = cache.duration(recording.audio)
        except LeitmotifError as error:
            yield str(error)
            continue
        yield from late_labels(recording.instances, recording.label_file, recording.audio, duration)


def late_labels(events: Iterable[Event], label_file: object, audio: object, duration: float) -> Iterator[str]:
    late = [event for event in events if event.start >= duration or event.end > duration + OVERHANG_SECONDS]
    if late:
        more = f"; so do {len(late) - 1} more" if len(late) > 1 else ""
        yield (
            f"{label_file}: '{late[0].label}' at {late[0].start:g} to {late[0].end:g} s lies past "
            f"the end of {audio} ({duration:.1f} s){more}"
        )


def _unreached_labels(recordings: Iterable[Recording]) -> Iterator[str]:
    for recording in recordings:
        if grid := recording.grid:
            start, end = grid.seconds[[0, -1]]
            count = sum(event.end <= start or event.start >= end for event in recording.instances)
            count += sum(event.end <= grid.first or event.start >= grid.last for event in recording.occurrences or ())
            if count:
                yield f"{recording.name}: {count} labels lie outside its measure times and are not scored"
