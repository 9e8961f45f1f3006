"""Labels that are doubts: `Sword?` for a motif that may sound, and `?` for any."""

from collections.abc import Iterable
from dataclasses import replace

from leitmotif.core.events import Event
from leitmotif.corpus.recordings import ANY_MOTIF, Corpus, Recording

MARK = "?"


def with_doubts(corpus: Corpus) -> Corpus:
    """`Why?` stays a motif's name unless `Why` is one too."""
    labels = set(corpus.labels)

    def doubted(event: Event) -> str | None:
        name = event.label.removesuffix(MARK).strip()
        return (name or ANY_MOTIF) if event.label.endswith(MARK) and (not name or name in labels) else None

    def sure(events: Iterable[Event]) -> tuple[Event, ...]:
        return tuple(event for event in events if not doubted(event))

    def parted(recording: Recording) -> Recording:
        events = [*recording.instances, *recording.unsure]
        if recording.grid and recording.occurrences:
            events += recording.grid.instances(filter(doubted, recording.occurrences))
        marked = (replace(event, label=doubted(event) or event.label) for event in events if doubted(event))
        unsure = tuple(dict.fromkeys([*sure(recording.unsure), *marked]))
        occurrences = recording.occurrences and sure(recording.occurrences)
        return replace(recording, instances=sure(recording.instances), occurrences=occurrences, unsure=unsure)

    occurrences = {work: sure(events) for work, events in corpus.occurrences.items()}
    return replace(corpus, recordings=tuple(map(parted, corpus.recordings)), occurrences=occurrences)
