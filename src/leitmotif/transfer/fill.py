"""Filling a corpus from its labelled performances."""

from collections.abc import Iterator

from leitmotif.core.errors import LeitmotifError, require, unknown
from leitmotif.core.note_maps import RATE
from leitmotif.corpus.checks import raise_all
from leitmotif.corpus.layout import label_paths
from leitmotif.corpus.recordings import Corpus, Recording
from leitmotif.io.files import write_text
from leitmotif.io.labels.annotations import format_measures
from leitmotif.io.labels.writers import format_csv
from leitmotif.search.collection import default_threads
from leitmotif.transfer import places
from leitmotif.transfer.align import align
from leitmotif.transfer.carry import carry_events, carry_measures
from leitmotif.transfer.hearing import hear_once
from leitmotif.transfer.reference import read_works
from leitmotif.transfer.retrieval import Library

# A corpus takes unlabelled time for "no motif", so a recording is filled only if most of it matches.
LEAST_SHARE_TO_FILL = 0.8


def fill_corpus(corpus: Corpus, source: str | None = None) -> Iterator[tuple[Recording, str, bool]]:
    """Labels each recording that has audio but no labels. Yields it, a message, and whether it was filled."""
    raise_all(corpus.faults)
    if source and source not in corpus.performances:
        raise unknown("performance", source, corpus.performances)
    labelled = [r for r in corpus.recordings if not r.missing and source in (None, r.performance)]
    require(bool(labelled), f"{corpus.root}: no recording has both audio and labels to start from")
    for recording in corpus.recordings:
        if not (recording.audio and recording.missing):
            continue
        references = sorted((r for r in labelled if r.work == recording.work), key=lambda r: r.grid is None)
        message, filled = "no performance of this work is labelled", False
        try:
            for reference in references if not recording.work else references[:1]:
                message, filled = _fill(corpus, recording, reference)
                if filled:
                    break
        except LeitmotifError as error:
            message = str(error)
        yield recording, message, filled


def _fill(corpus: Corpus, recording: Recording, reference: Recording) -> tuple[str, bool]:
    works = read_works([reference], default_threads())
    target = hear_once(recording.audio_file, default_threads())
    alignment = align(target, Library([works[0].embeddings]))
    if (share := places.share(alignment, len(target) / RATE)) < LEAST_SHARE_TO_FILL:
        return f"left unlabelled, as {share:.0%} of it matches {reference.name}", False
    label_path, measure_path = label_paths(corpus, recording)
    events = [find.event for find in carry_events(alignment, works)]
    note = ""
    if reference.grid and not recording.grid:
        seconds, measures = carry_measures(alignment, works).T
        if len(measures) > 1 and len(alignment.segments) == 1:
            write_text(measure_path, format_measures(seconds, measures))
        else:
            note = "; no measure times, since it has a cut or a repeat"
    write_text(label_path, format_csv(events))
    return f"{len(events)} events from {reference.name}{note}", True
