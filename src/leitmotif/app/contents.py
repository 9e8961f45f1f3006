"""The motifs, finds and decisions of an album, as the page reads them."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

from leitmotif.app.ledger import WITH_SCORE, Ledger, Sheet, ring_motifs
from leitmotif.app.proposals import JOIN_AFTER, JOIN_BEFORE, MODEL, SCORE, SEARCH, ProposalStore
from leitmotif.app.tracks import Track
from leitmotif.core.finds import LISTED
from leitmotif.report.contents import OWN_THRESHOLD, Row, motif_fields, staves


class Contents:
    """Of one state of the ledger. A person's own motifs have the first lanes."""

    def __init__(self, ledger: Ledger, proposals: ProposalStore) -> None:
        self._ledger, self._proposals, self._own, ring = ledger, proposals, ledger.own_motifs(), ledger.ring()
        self.motifs = [*(own.motif for own in self._own), *ring]
        self.labels = [motif.label for motif in self.motifs]
        self._lanes = {label: lane for lane, label in enumerate(self.labels)}
        self._with_score, model = ledger.settings.ring == WITH_SCORE, [MODEL] * ledger.settings.use_model
        sought = [SEARCH, JOIN_BEFORE, JOIN_AFTER, *model]
        self._origins = [sought] * len(self._own) + [[SCORE, *model] if self._with_score else sought] * len(ring)

    def motif_fields(self) -> list[dict[str, Any]]:
        own = [{**motif_fields(m.motif), "colour": m.colour, "own": asdict(m)} for m in self._own]
        return own + [{**motif_fields(m), "colour": ring_motifs().index(m)} for m in self.motifs[len(own) :]]

    def track_fields(self, track: Track) -> dict[str, Any]:
        sheet = self._ledger.sheets.get(track.name, Sheet())
        place = self._proposals.places.get(track.name, {}) if self._with_score else {}
        return {
            **{key: value for key, value in place.items() if key != "signature"},
            "name": track.name,
            "title": track.title,
            "group": track.group,
            "finds": [
                [lane, own.start, own.end, own.score, _level(own.score), *own[3:]]
                for lane, label in enumerate(self.labels)
                for own in self._proposals.best(label, track, self._origins[lane])
            ],
            "decisions": [vars(decision) for decision in sheet.decisions if decision.label in self._lanes],
            "complete": sheet.complete,
        }

    def staves(self, tracks: Sequence[dict[str, Any]]) -> tuple[dict[str, str], dict[str, str]]:
        return staves(self.motifs, (row for track in tracks for row in self._shown(track)))

    def _shown(self, track: dict[str, Any]) -> Iterable[Row]:
        yield from (row for row in track["finds"] if row[4] >= OWN_THRESHOLD)
        for own in (own for own in track["decisions"] if own["right"]):
            yield [self._lanes[own["label"]], 0, 0, 0, 0, round(own["semitones"] or 0), own["tempo"], own["form"]]


def _level(score: float) -> int:
    """As the report's, for a threshold in the middle."""
    return min(255, int(OWN_THRESHOLD * score / LISTED))
