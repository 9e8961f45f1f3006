"""A catalogue with a reference: motifs come from there where the music is placed, and from the sound elsewhere."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from leitmotif.core.arrays import Floats, Ints, runs
from leitmotif.core.events import SOUND, SourcedEvent
from leitmotif.core.finds import Find
from leitmotif.core.motifs import Motif, chosen_motifs
from leitmotif.core.note_maps import RATE
from leitmotif.corpus.layout import require_folder
from leitmotif.detection.catalogue import Catalogue, listing_threshold
from leitmotif.detection.following import ScoreStream
from leitmotif.detection.learned import LearnedMotifs
from leitmotif.detection.statements import Statements
from leitmotif.detection.streams import Stream
from leitmotif.io.audio.decoding import Audio, as_sound
from leitmotif.io.files import value_digest
from leitmotif.search.collection import default_threads
from leitmotif.search.written import stating_weights
from leitmotif.transfer.align import Alignment, align
from leitmotif.transfer.carry import carry_finds
from leitmotif.transfer.embeddings import Embeddings, sounding
from leitmotif.transfer.hearing import hear_anew, hear_once, quick_front_end
from leitmotif.transfer.placing import Placed
from leitmotif.transfer.reference import References
from leitmotif.transfer.statements import KnownMotifs

LEAST_UNPLACED_SECONDS, CONTEXT_SECONDS = 3.0, 20.0


def open_reference(folder: Path, threads: int) -> References:
    require_folder(folder)
    return References.from_corpus(folder, None, threads or default_threads(), notes_first=True)


class GuidedCatalogue(Catalogue):
    """Made by `leitmotif.load` with a `reference`. Each of its events has a `source`."""

    def __init__(
        self,
        motifs: Sequence[Motif],
        references: References,
        threads: int = 0,
        narrowed: bool = False,
        learned: LearnedMotifs | None = None,
    ) -> None:
        super().__init__(motifs, threads, learned)
        self.references, self.library = references, references.library()
        self._known = KnownMotifs(references.works, motifs, narrowed)
        self.checksum = value_digest([self.checksum, references.signature, stating_weights(), narrowed])

    @property
    def labels(self) -> tuple[str, ...]:
        return self._known.labels

    def analyse(self, audio: Audio, *, tuning: float | None = None, sample_rate: int | None = None) -> Statements:
        sound = as_sound(audio, sample_rate)
        with threadpool_limits(1):
            heard = hear_once(sound, self._threads) if isinstance(sound, Path) else hear_anew(sound, self._threads)
            return self._combined(heard, align(heard, self.library), cache(lambda: self._rows(sound)))

    def analyse_placed(self, audio: Path, placed: Placed) -> Statements:
        assert placed.heard
        with threadpool_limits(1):
            return self._combined(placed.heard, placed.alignment, cache(lambda: self._rows(audio)))

    def activity(self, features: Floats) -> Statements:
        heard = Embeddings.of_maps(quick_front_end().maps(features))
        return self._combined(heard, align(heard, self.library), cache(lambda: self._method.index_features(features)))

    def stream(self, sample_rate: int, *, threshold: float | None = None, tuning: float = 0.0) -> Stream:
        """Follows the reference, and announces each motif as it starts."""
        return ScoreStream(self.library, self._known, sample_rate, listing_threshold(threshold))

    def narrowed(self, labels: Iterable[str]) -> "GuidedCatalogue":
        return GuidedCatalogue(chosen_motifs(self._motifs, labels), self.references, self._threads, True, self._learned)

    def _combined(self, heard: Embeddings, alignment: Alignment, rows: Callable[[], Ints]) -> Statements:
        """`rows()` gives those of an index, which are needed only if something is left to listen for."""
        carried = carry_finds(alignment, lambda s: self._known.between(s.work, *s.reference[[0, -1]].tolist()))
        finds = [find if find.form else Find(find.event) for find in carried]
        finds += self._by_sound(heard, alignment, rows)
        return Statements.of_finds(finds, self.labels, len(heard), RATE)

    def _by_sound(self, heard: Embeddings, alignment: Alignment, rows: Callable[[], Ints]) -> Iterator[Find]:
        works, audible = np.full(len(heard), -1), sounding(heard.fine(0, len(heard)))
        for segment in alignment.segments:
            works[slice(*np.rint(segment.target[[0, -1]] * RATE).astype(int))] = segment.work
        told = [
            work for work in set(works.tolist()) - {-1} if all(self._known.covers(work, own) for own in self.labels)
        ]
        sought, reach = np.zeros(len(heard), bool), round(CONTEXT_SECONDS * RATE)
        for first, end in runs(~np.isin(works, told)).tolist():
            sought[max(0, first - reach) : end + reach] |= (
                audible[first:end].sum() > LEAST_UNPLACED_SECONDS * RATE or not told
            )
        for first, end in runs(sought).tolist():
            for find in self._statements(rows()[first:end]).finds:
                own = find.event
                event = SourcedEvent(own.label, own.start + first / RATE, own.end + first / RATE, own.score, SOUND)
                work = int(works[min(len(works) - 1, round(RATE * (event.start + event.end) / 2))])
                if work < 0 or not self._known.covers(work, event.label):
                    yield replace(find, event=event)
