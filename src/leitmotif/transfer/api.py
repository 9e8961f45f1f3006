"""`transfer` for Python."""

import logging
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from leitmotif.core.errors import require
from leitmotif.core.events import Event
from leitmotif.core.note_maps import RATE
from leitmotif.io.audio.decoding import Audio, as_sound
from leitmotif.search.collection import default_threads
from leitmotif.transfer.align import readings
from leitmotif.transfer.carry import carry_events
from leitmotif.transfer.hearing import hear_anew
from leitmotif.transfer.places import unmatched
from leitmotif.transfer.reference import References, read_work
from leitmotif.transfer.retrieval import Library

log = logging.getLogger(__name__)


def transfer(
    audio: Audio,
    reference: Audio,
    labels: str | os.PathLike[str] | Sequence[Event] | None = None,
    *,
    sample_rate: int | None = None,
    measures: str | os.PathLike[str] | None = None,
    performance: str | None = None,
    unfold: bool = False,
) -> list[Event]:
    """The labels of a reference, at their times in another performance, in time order.

    `reference` is a corpus folder; or a recording, score or note table with its `labels`, as a file or as events.
    A recording may be an array of samples at `sample_rate`. Nothing is written, but a corpus is kept in the cache.
    """
    sound, source = as_sound(audio, sample_rate), as_sound(reference, sample_rate)
    hear = partial(hear_anew, threads=default_threads())
    with threadpool_limits(1):
        if isinstance(source, Path) and source.is_dir():
            require(labels is None and not (measures or unfold), "a corpus brings its own labels and measure times")
            works = References.from_corpus(source, performance, default_threads()).works
        else:
            require(labels is not None and not performance, "one reference needs its labels, and takes no performance")
            given = Path(labels) if isinstance(labels, str | os.PathLike) else list(labels or ())
            require(
                isinstance(given, Path) or all(isinstance(e, Event) for e in given), "labels must be a file or Events"
            )
            works = [read_work(source, given, Path(measures) if measures else None, hear, unfold)]
        target = hear(sound)
        best = readings(target, Library([work.embeddings for work in works]))[0]
    for doubt in unmatched(best, len(target) / RATE):
        log.warning("%s: %s; nothing is transferred there", sound, doubt)
    return [find.event for find in carry_events(best, works)]
