"""`transfer`: the result files of recordings that have been placed in the references."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from leitmotif.batch.receipts import Product
from leitmotif.batch.runner import Item, Job
from leitmotif.core.errors import LeitmotifError
from leitmotif.core.events import Activity
from leitmotif.core.note_maps import RATE
from leitmotif.io.labels.annotations import format_measures
from leitmotif.report.outputs import Outputs
from leitmotif.report.result import Result
from leitmotif.report.tables import clock
from leitmotif.transfer import places
from leitmotif.transfer.carry import carry_events, carry_measures
from leitmotif.transfer.placing import Placed, place_tracks
from leitmotif.transfer.reference import References
from leitmotif.transfer.retrieval import Library

log = logging.getLogger(__name__)

MEASURES_SUFFIX, PLACES_SUFFIX = ".measures.csv", ".places.csv"


class Transfer:
    """Aligns on construction, since each track bears on its neighbours."""

    def __init__(
        self, references: References, recordings: Sequence[Path], threads: int, library: Library | None = None
    ) -> None:
        self.references, self.placed = references, place_tracks(library or references.library(), recordings, threads)

    @property
    def other_music(self) -> list[Path]:
        """What a corpus does not hold gets no result files, which would say that no motif sounds in it."""
        unplaced = [path for path, own in self.placed.items() if not own.error and not own.alignment.segments]
        return unplaced if self.references.of_corpus else []

    def job(self, outputs: Outputs) -> Job:
        suffixes = outputs.suffixes + (MEASURES_SUFFIX,) * any(work.grid for work in self.references.works)
        suffixes += (PLACES_SUFFIX,) * self.references.of_corpus
        return Job(partial(self._product, outputs), suffixes, self.references.signature, outputs.digests)

    def _product(self, outputs: Outputs, item: Item) -> Product:
        with_places, works = self.with_places(item.audio, "nothing is transferred there"), self.references.works
        placed = self.placed[item.audio]
        finds = carry_events(placed.alignment, works)
        events, labels = [find.event for find in finds], sorted({e.label for work in works for e in work.events})
        activity = partial(Activity.of_events, events, labels, placed.frames, RATE)
        result = with_places(events=events, activity=activity, finds=finds, motifs=self.references.motifs, carried=True)
        return self.product(outputs, item, result)

    def with_places(self, audio: Path, where_unmatched: str) -> Callable[..., Result]:
        """`Result` with all that the alignment says filled in. It still needs the events."""
        placed, works = self.placed[audio], self.references.works
        if placed.error:
            raise LeitmotifError(placed.error)
        alignment, doubts = placed.alignment, self._doubts(placed, where_unmatched)
        for doubt in doubts:
            log.warning("%s: %s", audio, doubt)
        remarks = [f"From {clock(s.target[0])}: {places.place(s, works)}" for s in alignment.segments]
        starts = [(s.work, float(s.reference[0]), str(works[s.work])) for s in alignment.segments]
        return partial(
            Result,
            duration=placed.frames / RATE,
            measures=carry_measures(alignment, works),
            remarks=[*remarks, *doubts],
            place=starts[0] if self.references.of_corpus and starts else None,
            passages=places.passages(alignment, works) if self.references.of_corpus else (),
        )

    def product(self, outputs: Outputs, item: Item, result: Result) -> Product:
        placed, works, files = self.placed[item.audio], self.references.works, outputs.render(item, result)
        if any(work.grid for work in works):
            assert result.measures is not None
            files[MEASURES_SUFFIX] = format_measures(*result.measures.T).encode()
        if self.references.of_corpus:
            files[PLACES_SUFFIX] = places.table(placed.alignment, placed.rivals, works).encode(errors="replace")
        return Product(
            files, f"{len(result.events)} events; {places.summary(placed.alignment, works, result.duration)}"
        )

    def _doubts(self, placed: Placed, where_unmatched: str) -> list[str]:
        doubts = [f"{gap}; {where_unmatched}" for gap in places.unmatched(placed.alignment, placed.frames / RATE)]
        doubts += places.unsure(placed.alignment)
        if placed.rivals:
            others = "; or ".join(places.in_words(rival, self.references.works) for rival in placed.rivals)
            several = sum(bool(own.alignment.segments) for own in self.placed.values()) > 1
            reason = "the order of the tracks and the fit decided" if several else "the best fit was taken"
            doubts.append(f"the place is ambiguous, since the music also fits {others}; {reason}")
        return doubts
