"""`transfer` as a batch job, and filling a corpus from its labelled performances."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

from leitmotif.core.errors import LeitmotifError, require, unknown
from leitmotif.core.events import Activity
from leitmotif.corpus.checks import raise_all
from leitmotif.corpus.layout import label_paths
from leitmotif.corpus.recordings import Corpus, Recording
from leitmotif.features.cache import FeatureCache
from leitmotif.inference.batch import Item, Job
from leitmotif.io.annotations import format_measures
from leitmotif.io.files import file_digest, value_digest, write_text
from leitmotif.io.label_writers import format_csv
from leitmotif.io.results import Product
from leitmotif.report.outputs import Outputs, Result
from leitmotif.transfer.align import Alignment, align
from leitmotif.transfer.carry import carry_events, carry_measures, matched_spans
from leitmotif.transfer.descriptors import FEATURES, RATE, Descriptors
from leitmotif.transfer.reference import Annotated, read_annotated

log = logging.getLogger(__name__)

MEASURES_SUFFIX = ".measures.csv"
NOTICEABLE_SECONDS = 5.0
# A corpus takes unlabelled time for "no motif", so a recording is filled only if most of it matches.
LEAST_SHARE_TO_FILL = 0.8


@dataclass(frozen=True)
class Sources:
    reference: Path
    labels: Path
    measures: Path | None


def transfer_job(sources: Sources, outputs: Outputs) -> Job:
    suffixes = outputs.suffixes
    _annotated.cache_clear()
    suffixes += (MEASURES_SUFFIX,) if _annotated(sources).grid else ()
    digests = [file_digest(path) for path in (sources.labels, sources.measures) if path]
    signature = value_digest(["transfer", FeatureCache(FEATURES).digest(sources.reference), digests])
    return Job(partial(_transfer, sources, outputs), suffixes, signature, outputs.digests)


def fill_corpus(corpus: Corpus, source: str | None = None) -> Iterator[tuple[Recording, str, bool]]:
    """Labels each recording that has audio but no labels. Yields it, a message, and whether it was filled."""
    raise_all(corpus.faults)
    if source and source not in corpus.performances:
        raise unknown("performance", source, corpus.performances)
    labelled = [r for r in corpus.recordings if not r.missing and source in (None, r.performance)]
    require(bool(labelled), f"{corpus.root}: no recording has both audio and labels to start from")
    cache = FeatureCache(FEATURES)
    for recording in corpus.recordings:
        if not (recording.audio and recording.missing):
            continue
        references = sorted((r for r in labelled if r.work == recording.work), key=lambda r: r.grid is None)
        message, filled = "no performance of this work is labelled", False
        try:
            for reference in references if not recording.work else references[:1]:
                message, filled = _fill(corpus, recording, reference, cache)
                if filled:
                    break
        except LeitmotifError as error:
            message = str(error)
        yield recording, message, filled


def _fill(corpus: Corpus, recording: Recording, reference: Recording, cache: FeatureCache) -> tuple[str, bool]:
    target, known = (Descriptors.of(cache.get(r.audio_file).open()) for r in (recording, reference))
    alignment = align(target, known)
    if _share(alignment, len(target) / RATE) < LEAST_SHARE_TO_FILL:
        return f"left unlabelled, as {_describe(alignment, len(target) / RATE)} {reference.name}", False
    label_path, measure_path = label_paths(corpus, recording)
    events = carry_events(alignment, reference.instances)
    note = ""
    if reference.grid and not recording.grid:
        seconds, measures = carry_measures(alignment, reference.grid).T
        if len(measures) > 1 and len(alignment.stretches) == 1:
            write_text(measure_path, format_measures(seconds, measures))
        else:
            note = "; no measure times, since it has a cut or a repeat"
    write_text(label_path, format_csv(events))
    return f"{len(events)} events from {reference.name}{note}", True


@lru_cache(maxsize=1)
def _annotated(sources: Sources) -> Annotated:
    return read_annotated(sources.reference, sources.labels, sources.measures)


def _transfer(sources: Sources, outputs: Outputs, item: Item) -> Product:
    reference = _annotated(sources)
    target = Descriptors.of(FeatureCache(FEATURES).get(item.audio).open())
    alignment, seconds = align(target, reference.descriptors), len(target) / RATE
    events = carry_events(alignment, reference.events)
    _warn_of_gaps(item.audio, alignment, seconds)
    labels = sorted({event.label for event in reference.events})
    rows = carry_measures(alignment, reference.grid) if reference.grid else None
    activity = partial(Activity.of_events, events, labels, len(target), RATE)
    files = outputs.render(item, Result(events, seconds, activity, measures=rows))
    if rows is not None:
        files[MEASURES_SUFFIX] = format_measures(*rows.T).encode()
    return Product(files, f"{len(events)} events; {_describe(alignment, seconds)} the reference")


def _share(alignment: Alignment, seconds: float) -> float:
    return sum(end - start for start, end, _, _ in matched_spans(alignment)) / seconds


def _describe(alignment: Alignment, seconds: float) -> str:
    if not alignment.stretches:
        return "it does not match"
    key = f", {alignment.transposition:+d} semitones from" if alignment.transposition else ""
    return f"{_share(alignment, seconds):.0%} of it matches, in {len(alignment.stretches)} stretch(es){key or ' of'}"


def _warn_of_gaps(audio: Path, alignment: Alignment, seconds: float) -> None:
    edges = [0.0, *(time for span in matched_spans(alignment) for time in span[:2]), seconds]
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        if end - start >= min(NOTICEABLE_SECONDS, seconds):
            log.warning(
                "%s: %.0f to %.0f s does not match the reference; nothing is transferred there", audio, start, end
            )
