"""The baselines as `Detector`s, so that they are evaluated and probed like any network."""

from collections.abc import Sequence

from leitmotif.core.activity import to_events
from leitmotif.core.arrays import Floats
from leitmotif.core.events import Activity, Event
from leitmotif.frontend.maps import front_end
from leitmotif.io.files import value_digest
from leitmotif.search.collection import default_threads, prepare_queries, search_frames
from leitmotif.search.index import Method
from leitmotif.search.query import Query
from leitmotif.transfer.align import align
from leitmotif.transfer.carry import carry_events
from leitmotif.transfer.embeddings import Embeddings
from leitmotif.transfer.encoder import encoder
from leitmotif.transfer.reference import Work
from leitmotif.transfer.retrieval import Library

# Raise this whenever a baseline would give other events, so that sweeps do not reuse its stored cells.
RESULTS_VERSION = 1
ANY_SCORE = 1e-6


class _EventDetector:
    """These methods decide on events themselves; activity only carries them."""

    labels: tuple[str, ...]

    def events(self, activity: Activity) -> list[Event]:
        return to_events(activity, [ANY_SCORE] * len(self.labels), 0)


class SearchDetector(_EventDetector):
    def __init__(self, method: Method, queries: Sequence[Query]) -> None:
        self.method, self.prepared = method, prepare_queries(method, queries)
        self.labels, self.feature_settings = tuple(query.name for query in queries), method.feature_settings
        self.checksum = value_digest([RESULTS_VERSION, method.identity(), [query.identity() for query in queries]])

    def activity(self, features: Floats) -> Activity:
        found = search_frames(self.method, self.prepared, self.method.index_features(features), default_threads())
        events = [match.event(name) for name, matches in found.items() for match in matches if match.listed]
        return Activity.of_events(events, self.labels, len(features), self.feature_settings.rate)


class TransferDetector(_EventDetector):
    """Finds a recording among all its references, so it needs no file names."""

    def __init__(self, works: Sequence[Work], identity: object) -> None:
        self.feature_settings = front_end().spectrum
        self.works, self.library = works, Library([work.embeddings for work in works])
        self.checksum = value_digest([RESULTS_VERSION, front_end().identity, encoder().digest, identity])
        self.labels = tuple(sorted({event.label for work in works for event in work.events}))

    def activity(self, features: Floats) -> Activity:
        alignment = align(Embeddings.of_maps(front_end().maps(features)), self.library)
        events = (find.event for find in carry_events(alignment, self.works))
        return Activity.of_events(events, self.labels, len(features), self.feature_settings.rate)
