"""The baselines as `Detector`s, so that they are evaluated and probed like any network."""

from collections.abc import Sequence
from dataclasses import dataclass

from leitmotif.core.arrays import Floats
from leitmotif.core.events import Activity, Event
from leitmotif.inference.postprocess import to_events
from leitmotif.io.files import value_digest
from leitmotif.search.collection import default_threads, prepare_queries, search_frames
from leitmotif.search.index import Method
from leitmotif.search.query import Query
from leitmotif.transfer import descriptors
from leitmotif.transfer.align import align, best_fit
from leitmotif.transfer.carry import carry_events
from leitmotif.transfer.descriptors import Descriptors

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


@dataclass(frozen=True, eq=False)
class Labelled:
    descriptors: Descriptors
    events: Sequence[Event]


class TransferDetector(_EventDetector):
    """Aligns a recording to whichever reference suits it best, so it needs no file names."""

    feature_settings = descriptors.FEATURES

    def __init__(self, references: Sequence[Labelled], identity: object) -> None:
        self.references, self.checksum = references, value_digest([RESULTS_VERSION, identity])
        self.labels = tuple(sorted({event.label for reference in references for event in reference.events}))

    def activity(self, features: Floats) -> Activity:
        target = Descriptors.of(features)
        fits = [(best_fit(target, reference.descriptors), reference) for reference in self.references]
        fit, reference = max(fits, key=lambda pair: pair[0].lead)
        events = carry_events(align(target, reference.descriptors, fit), reference.events)
        return Activity.of_events(events, self.labels, len(features), self.feature_settings.rate)
