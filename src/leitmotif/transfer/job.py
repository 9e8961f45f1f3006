"""`transfer`: placing recordings in the references, and their result files."""

import logging
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from leitmotif.core.errors import LeitmotifError, describe, file_error
from leitmotif.core.events import Activity
from leitmotif.core.motifs import Motif
from leitmotif.core.threads import in_parallel
from leitmotif.corpus.ring import ACTS, act_title
from leitmotif.corpus.sources import open_corpus
from leitmotif.features.cache import FrameCache
from leitmotif.inference.batch import Item, Job
from leitmotif.io.annotations import format_measures
from leitmotif.io.catalogues import read_catalogue, ring_catalogue
from leitmotif.io.files import file_digest, natural_order, value_digest
from leitmotif.io.results import Product
from leitmotif.report.outputs import Outputs
from leitmotif.report.result import Result
from leitmotif.report.tables import clock
from leitmotif.search.collection import shared_threads
from leitmotif.search.maps import RATE
from leitmotif.transfer import places
from leitmotif.transfer.align import Alignment, readings
from leitmotif.transfer.carry import carry_events, carry_measures
from leitmotif.transfer.descriptors import Descriptors
from leitmotif.transfer.locate import Library
from leitmotif.transfer.order import chosen_readings
from leitmotif.transfer.reference import Work, note_maps, read_work, read_works, reference_recordings

log = logging.getLogger(__name__)

MEASURES_SUFFIX, PLACES_SUFFIX = ".measures.csv", ".places.csv"


@dataclass(frozen=True)
class References:
    works: Sequence[Work]
    signature: str
    of_corpus: bool = False
    motifs: Sequence[Motif] = ()

    @classmethod
    def from_file(
        cls, source: Path, labels: Path, measures: Path | None, threads: int, unfold: bool = False
    ) -> "References":
        work = read_work(source, labels, measures, lambda audio: note_maps(threads).get(audio).open(), unfold)
        digests = [file_digest(path) for path in (labels, measures) if path] + ["unfolded"] * unfold
        return cls([work], value_digest(["transfer", note_maps(1).digest(source), digests]))

    @classmethod
    def from_corpus(cls, folder: Path, performance: str | None, threads: int) -> "References":
        recordings = reference_recordings(open_corpus(folder), performance)
        works, sounds = read_works(recordings, threads), [note_maps(1).digest(r.audio_file) for r in recordings]
        grids = [w.grid and [column.tolist() for column in astuple(w.grid)] for w in works]
        identity = ["transfer", sounds, [[w.name, *map(astuple, w.events)] for w in works], grids]
        ring, labels = read_catalogue(ring_catalogue()), {event.label for work in works for event in work.events}
        if any(work.name not in ACTS for work in works) or labels.isdisjoint(motif.label for motif in ring):
            return cls(works, value_digest(identity), True)
        return cls([replace(work, title=act_title(work.name)) for work in works], value_digest(identity), True, ring)


@dataclass(frozen=True)
class Heard:
    """A recording's readings, best first; or why it has none."""

    frames: int
    readings: Sequence[Alignment]
    error: str | None = None


class Transfer:
    """Aligns on construction, since each track bears on its neighbours."""

    def __init__(self, references: References, recordings: Sequence[Path], threads: int) -> None:
        self.references, recordings = references, sorted(recordings, key=natural_order)
        at_once, each = shared_threads(len(recordings), threads)
        hear = partial(_hear, Library([work.descriptors for work in references.works]), note_maps(each))
        with threadpool_limits(1):
            results = in_parallel(hear, recordings, at_once)
            progress = tqdm(results, "Placing", len(recordings), unit="file", disable=None, delay=1, leave=False)
            self.heard = dict(zip(recordings, progress, strict=True))
        placed = {path: own.readings for path, own in self.heard.items() if own.readings and own.readings[0].stretches}
        self.chosen = dict(zip(placed, chosen_readings(list(placed.values())), strict=True))

    @property
    def other_music(self) -> list[Path]:
        """What a corpus does not hold gets no result files, which would say that no motif sounds in it."""
        unplaced = [path for path, own in self.heard.items() if not own.error and path not in self.chosen]
        return unplaced if self.references.of_corpus else []

    def job(self, outputs: Outputs) -> Job:
        suffixes = outputs.suffixes + (MEASURES_SUFFIX,) * any(work.grid for work in self.references.works)
        suffixes += (PLACES_SUFFIX,) * self.references.of_corpus
        return Job(partial(self._product, outputs), suffixes, self.references.signature, outputs.digests)

    def _product(self, outputs: Outputs, item: Item) -> Product:
        heard, works = self.heard[item.audio], self.references.works
        if heard.error:
            raise LeitmotifError(heard.error)
        alignment, seconds = self.chosen.get(item.audio, heard.readings[0]), heard.frames / RATE
        rivals = [reading for reading in heard.readings if reading is not alignment]
        doubts = self._doubts(alignment, rivals, seconds)
        for doubt in doubts:
            log.warning("%s: %s", item.audio, doubt)
        finds, rows = carry_events(alignment, works), carry_measures(alignment, works)
        events, labels = [find.event for find in finds], sorted({e.label for work in works for e in work.events})
        remarks = [f"From {clock(s.target[0])}: {places.place(s, works)}" for s in alignment.stretches]
        starts = [(s.work, float(s.reference[0]), str(works[s.work])) for s in alignment.stretches]
        result = Result(
            events,
            seconds,
            partial(Activity.of_events, events, labels, heard.frames, RATE),
            measures=rows,
            finds=finds,
            motifs=self.references.motifs,
            remarks=[*remarks, *doubts],
            carried=True,
            place=starts[0] if self.references.of_corpus else None,
        )
        files = outputs.render(item, result)
        if any(work.grid for work in works):
            files[MEASURES_SUFFIX] = format_measures(*rows.T).encode()
        if self.references.of_corpus:
            files[PLACES_SUFFIX] = places.table(alignment, rivals, works).encode(errors="replace")
        return Product(files, f"{len(events)} events; {places.summary(alignment, works, seconds)}")

    def _doubts(self, alignment: Alignment, rivals: Sequence[Alignment], seconds: float) -> list[str]:
        doubts = places.unmatched(alignment, seconds)
        if rivals:
            others = "; or ".join(places.in_words(rival, self.references.works) for rival in rivals)
            reason = "the order of the tracks and the fit decided" if len(self.chosen) > 1 else "the best fit was taken"
            doubts.append(f"the place is ambiguous, since the music also fits {others}; {reason}")
        return doubts


def _hear(library: Library, cache: FrameCache, audio: Path) -> Heard:
    try:
        target = Descriptors(cache.get(audio).open())
    except (LeitmotifError, OSError) as error:
        return Heard(0, (), describe(error))
    try:
        return Heard(len(target), readings(target, library))
    except LeitmotifError as error:
        return Heard(0, (), str(file_error(audio, str(error))))
