"""The Ring's bundled model, which speaks for the motifs that a musicologist labelled. The search does the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.special import expit, logit

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.events import Activity, Event
from leitmotif.core.finds import LISTED
from leitmotif.core.motifs import Motif
from leitmotif.core.note_maps import RATE
from leitmotif.detection.fused.model import FusedModel
from leitmotif.detection.model import read_model
from leitmotif.io.scores.catalogues import read_catalogue, ring_catalogue
from leitmotif.runtime.networks import model_file
from leitmotif.search.collection import Prepared, prepare_queries, search_frames
from leitmotif.search.encoders import EncodedMaps
from leitmotif.search.matches import Match, distinct
from leitmotif.search.query import Query
from leitmotif.search.quotes import QuoteSearch

RING_MODEL_FILE = "ring.onnx"

Matches = Mapping[str, list[Match]]
"""By motif, best first."""


@dataclass(frozen=True)
class Joining:
    """The model promises too little of a real orchestra, and too much in other music. Values are logits."""

    in_any_music: float = -1.0
    among_sure_motifs: float = 1.5
    """Added where any of the catalogue's motifs surely sounds nearby, which shows that the music is Wagner's."""
    with_a_match: float = 2.0
    """Added where the search has a sure match of the same motif, and less for a doubtful one."""
    match_alone: float = -2.0
    """For a match that the model does not hear. It has seldom heard a motif played by itself, as in a lesson."""
    brief: float = -2.0
    """For each second that a statement lasts under `brief_seconds`. Most wrong finds are such flickers."""
    faint: float = 1.5
    """What falls short by no more is kept as a weak match, for a lower threshold."""
    sure: tuple[float, float] = (1.0, 3.0)
    """From where a find begins to count as sure, and where it fully does."""
    nearby_seconds: float = 60
    brief_seconds: float = 1.25


@dataclass(frozen=True, eq=False)
class LearnedMotifs:
    model: FusedModel
    """It reads the note maps that the search's index holds."""
    joining: Joining = field(default_factory=Joining)
    witnesses: Sequence[Motif] = ()
    """They show that the music is Wagner's, so they are sought even where only other motifs were asked for."""

    def __call__(
        self, searched: Matches, labels: Sequence[str], rows: Ints, threads: int = 1
    ) -> dict[str, list[Match]]:
        revised, maps = dict(searched), EncodedMaps.of_rows(rows).maps
        if not (known := [label for label in labels if label in self.model.labels]):
            return revised
        outputs, count = self.model.outputs(maps).astype(np.float32), len(self.model.labels)
        activity = outputs[:, :count].clip(max=1 - 1e-4)
        evidence = {**self._witnessed(labels, rows, threads), **searched}
        logits, events = logit(activity) + self._prior(activity, evidence), []
        for bonus, highest in ((0, 1), (self.joining.faint, 0.98 * LISTED)):
            outputs[:, :count] = expit(logits + bonus)
            found = (find.event for find in self.model.statements(maps, outputs).finds)
            events += [replace(own, score=min(highest, self._score(own, -bonus))) for own in found]
        for label in known:
            matches = searched.get(label, [])
            heard = [_as_match(event, matches) for event in events if event.label == label]
            revised[label] = distinct([*heard, *map(self._alone, matches)])
        return revised

    @cached_property
    def _prepared(self) -> Prepared:
        return prepare_queries(QuoteSearch(at_least=0), [Query.of_motif(motif) for motif in self.witnesses])

    def _witnessed(self, sought: Sequence[str], rows: Ints, threads: int) -> Matches:
        if not (others := [motif.label for motif in self.witnesses if motif.label not in sought]):
            return {}
        prepared = replace(self._prepared, forms={label: self._prepared.forms[label] for label in others})
        return search_frames(QuoteSearch(at_least=0), prepared, rows, threads)

    def _prior(self, activity: Floats, searched: Matches) -> Floats:
        """Logits (frames, motifs), like the `activity`."""
        own, labels = self.joining, list(dict.fromkeys([*self.model.labels, *searched]))
        events = (match.event(label) for label, matches in searched.items() for match in matches)
        scores = Activity.of_events(events, labels, len(activity), RATE).scores
        lasting = uniform_filter1d(activity, round(2 * RATE), axis=0, mode="constant")
        best = maximum_filter1d(np.maximum(scores.max(1), lasting.max(1)), round(2 * own.nearby_seconds * RATE))
        nearby = own.among_sure_motifs * np.interp(logit(best.clip(0, 1)), own.sure, (0, 1))
        return np.asarray(own.in_any_music + nearby[:, None] + own.with_a_match * np.sqrt(scores[:, : len(activity.T)]))

    def _score(self, event: Event, offset: float) -> float:
        own = self.joining
        return float(expit(logit(event.score) + offset + own.brief * max(0, own.brief_seconds - event.duration)))

    def _alone(self, match: Match) -> Match:
        if match.pattern and match.pattern.recorded:  # a clip that the listener has chosen
            return match
        score = float(expit(logit(match.score) + self.joining.match_alone))
        return replace(match, score=score, listed=score >= LISTED)


def _as_match(event: Event, matches: Sequence[Match]) -> Match:
    """A match of much the same span tells its key and tempo."""
    score = event.score or 0
    for match in matches:
        shared = min(match.end, event.end) - max(match.start, event.start)
        if 2 * shared >= max(event.duration, match.end - match.start):
            return replace(match, start=event.start, end=event.end, score=score, listed=score >= LISTED)
    return Match(event.start, event.end, score, 0, 1, score >= LISTED, compared=False)


def ring_model() -> LearnedMotifs:
    return _opened(model_file(RING_MODEL_FILE))


@cache
def _opened(path: Path) -> LearnedMotifs:
    return LearnedMotifs(FusedModel(*read_model(path), threads=1), witnesses=read_catalogue(ring_catalogue()))
