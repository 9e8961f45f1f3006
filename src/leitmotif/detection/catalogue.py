"""A catalogue with the theme search: a detector that needs no training."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.detector import FeatureSettings
from leitmotif.core.errors import require_threshold
from leitmotif.core.events import Activity, Event
from leitmotif.core.finds import LISTED
from leitmotif.core.motifs import Motif, chosen_motifs
from leitmotif.detection.learned import LearnedMotifs
from leitmotif.detection.statements import Statements, listed
from leitmotif.detection.streams import Stream
from leitmotif.detection.window_stream import WindowSettings, WindowStream
from leitmotif.io.audio.decoding import Audio, Sound, as_sound
from leitmotif.io.files import value_digest
from leitmotif.search.collection import default_threads, finds, prepare_queries, search_frames
from leitmotif.search.index import heard, open_index
from leitmotif.search.query import Query
from leitmotif.search.quotes import QuoteSearch


class Catalogue:
    """Made by `leitmotif.load`, and used like a `Model`. It follows the tuning by itself, and ignores `tuning`."""

    def __init__(self, motifs: Sequence[Motif], threads: int = 0, learned: LearnedMotifs | None = None) -> None:
        queries = [Query.of_motif(motif) for motif in motifs]
        self._motifs, self._method, self._threads = motifs, QuoteSearch(at_least=0), threads or default_threads()
        self._prepared = replace(prepare_queries(self._method, queries), learned=learned)
        self._learned, model = learned, [learned.model.checksum] if learned else []
        self.checksum = value_digest([self._method.identity(), [query.identity() for query in queries], *model])

    @property
    def labels(self) -> tuple[str, ...]:
        return self._prepared.labels

    @property
    def thresholds(self) -> dict[str, float]:
        return dict.fromkeys(self.labels, LISTED)

    @property
    def feature_settings(self) -> FeatureSettings:
        return self._method.feature_settings

    def detect(
        self,
        audio: Audio,
        *,
        threshold: float | None = None,
        tuning: float | None = None,
        sample_rate: int | None = None,
    ) -> list[Event]:
        """The motifs in an audio file, or in an array of samples at `sample_rate`, in time order."""
        return self.events(self.analyse(audio, sample_rate=sample_rate), threshold=threshold)

    def analyse(self, audio: Audio, *, tuning: float | None = None, sample_rate: int | None = None) -> Statements:
        """Each match as a plateau at its score. A file's note maps are kept in the cache."""
        with threadpool_limits(1):
            return self._statements(self._rows(as_sound(audio, sample_rate)))

    def activity(self, features: Floats) -> Statements:
        """The same for features that are already computed."""
        return self._statements(self._method.index_features(features))

    def events(self, activity: Activity, *, threshold: float | None = None) -> list[Event]:
        return listed(activity, [listing_threshold(threshold)] * len(activity.labels))

    def stream(self, sample_rate: int, *, threshold: float | None = None, tuning: float = 0.0) -> Stream:
        """A detector to push samples into. A motif is reported whole, some seconds after it ends."""
        listing_threshold(threshold)
        return WindowStream(
            lambda maps: self.events(self._statements(self._method.index_maps(maps)), threshold=threshold),
            self._method.front_end,
            sample_rate,
            WindowSettings(),
        )

    @property
    def motifs(self) -> list[Motif]:
        return [motif for motif in self._motifs if motif.label in self.labels]

    def narrowed(self, labels: Iterable[str]) -> "Catalogue":
        return Catalogue(chosen_motifs(self._motifs, labels), self._threads, self._learned)

    def _rows(self, sound: Sound) -> Any:
        if isinstance(sound, Path):
            return open_index(self._method, None, self._threads).get(sound).open()
        return heard(self._method, sound, self._threads)

    def _statements(self, rows: Ints) -> Statements:
        found = finds(search_frames(self._method, self._prepared, rows, self._threads))
        return Statements.of_finds(found, self.labels, len(rows), self._method.rate)


def listing_threshold(given: float | None) -> float:
    require_threshold(given)
    return given or LISTED
