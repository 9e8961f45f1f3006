"""What is sought for each motif: its notes, the statements that were accepted, and the matches that were not."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from leitmotif.app.indexing import Indexer
from leitmotif.app.ledger import BY_SOUND, Ledger, Sheet, ring_motifs
from leitmotif.app.proposals import Proposal
from leitmotif.app.records import OwnMotif, Ruling
from leitmotif.app.tracks import Track
from leitmotif.core.errors import require
from leitmotif.core.motifs import Motif, MotifForm, chosen_motifs
from leitmotif.core.note_maps import RATE
from leitmotif.detection.learned import ring_model
from leitmotif.io.files import value_digest
from leitmotif.search.collection import Prepared, prepare_queries
from leitmotif.search.matches import Match
from leitmotif.search.query import Query
from leitmotif.search.quotes import QuoteSearch
from leitmotif.search.review import Verdict, reviewed

MOST_EXAMPLES = 8
"""Each costs as much time as a motif of its own."""
CLIPS = "clips"

Heard = tuple[Track, Ruling]


@dataclass(frozen=True)
class Wish:
    motif: OwnMotif | Motif
    examples: Sequence[Heard]
    rejections: Sequence[Heard]
    signature: str


def wishes_of(ledger: Ledger, tracks: Collection[Track], method: str, of_ring: bool) -> dict[str, Wish]:
    """By label. `method` is a digest of the search itself."""
    said: dict[str, list[Heard]] = defaultdict(list)
    for track in tracks:
        for decision in ledger.sheets.get(track.name, Sheet()).decisions:
            said[decision.label].append((track, decision))

    def wish(motif: OwnMotif | Motif, identity: object) -> Wish:
        # What was marked by ear, and what the search rated lowest, teach it the most.
        accepted = sorted((own for own in said[motif.label] if own[1].right), key=lambda own: own[1].score or 0)
        examples, rejections = accepted[:MOST_EXAMPLES], [own for own in said[motif.label] if not own[1].right]
        verdicts = sorted([track.name, *decision.key[1:]] for track, decision in (*examples, *rejections))
        return Wish(motif, examples, rejections, value_digest([method, identity, verdicts]))

    if not of_ring:
        return {m.label: wish(m, [m.notes, m.tempo, m.seek_notes, m.clip]) for m in ledger.own_motifs()}
    ring = ledger.ring() if ledger.settings.ring == BY_SOUND else []
    return {motif.label: wish(motif, _ring_identity(motif)) for motif in ring}


@cache
def _ring_identity(motif: Motif) -> str:
    return value_digest([Query.of_motif(motif).identity(), ring_model().model.checksum])


class Sought:
    """One motif of a person's own, or any number of the Ring's, ready to be searched for."""

    def __init__(self, wishes: Sequence[Wish], indexer: Indexer) -> None:
        self._origins: dict[MotifForm | None, Ruling] = {}
        self._forms: dict[MotifForm | None, int] = {}
        self._indexer, method, first = indexer, indexer.method, wishes[0].motif
        examples = {wish.motif.label: self._examples(wish) for wish in wishes}
        if isinstance(first, Motif):
            self._forms = {form: number for motif in ring_motifs() for number, form in enumerate(motif.forms)}
            prepared = prepare_queries(method, list(map(Query.of_motif, chosen_motifs(ring_motifs(), examples))))
            prepared = replace(prepared, learned=ring_model())
        else:
            prepared = _prepared(first, method, indexer.album.home / CLIPS, bool(examples[first.label]))
        forms = {label: [*own, *examples.get(label, ())] for label, own in prepared.forms.items()}
        rejections = [verdict for wish in wishes for own in wish.rejections for verdict in self._verdicts(own)]
        self.prepared = reviewed(replace(prepared, forms=forms), rejections, indexer.index)

    def proposal(self, match: Match) -> Proposal:
        """Key and tempo are against the motif's notes, also where one of its examples has matched."""
        form = match.pattern.form if match.pattern else None
        found = Proposal(round(match.start, 3), round(match.end, 3), round(match.score, 3))
        if not match.compared:
            return found
        if not (origin := self._origins.get(form)):
            part = [match.notes[0] + 1, match.notes[-1] + 1] if match.notes else None
            number = self._forms.get(form, 0)
            return Proposal(*found[:3], round(match.transposition), round(match.tempo, 3), number, None, part)
        if origin.semitones is None or origin.tempo is None:
            return found
        semitones, tempo = round(origin.semitones + match.transposition), round(origin.tempo * match.tempo, 3)
        return Proposal(*found[:3], semitones, tempo, origin.form)

    def _examples(self, wish: Wish) -> list[object]:
        """Each gets a form of its own, by which its matches are known."""
        patterns = []
        for track, decision in wish.examples:
            heard = reviewed(Prepared({decision.label: []}), self._verdicts((track, decision)), self._indexer.index)
            self._origins[form := MotifForm(track.audio)] = decision
            patterns += [replace(pattern, form=form) for pattern in heard.forms[decision.label]]
        return patterns

    def _verdicts(self, heard: Heard) -> list[Verdict]:
        """None for a label past the end of its track."""
        track, own = heard
        within = own.start * RATE < len(self._indexer.rows(track)) - 1
        return [Verdict(own.label, track.audio, own.start, own.end, own.right)] * within


def _prepared(motif: OwnMotif, method: QuoteSearch, clips: Path, has_examples: bool) -> Prepared:
    forms = [clips / motif.clip] if motif.clip and (clips / motif.clip).is_file() else []
    notes = [form.source for form in motif.motif.forms if motif.seek_notes or not (forms or has_examples)]
    advice = "too few notes are heard in its statements; mark a clearer one, or give it notes"
    require(bool(forms or notes or has_examples), advice)
    return (
        prepare_queries(method, [Query(motif.label, (*notes, *forms))])
        if forms or notes
        else Prepared({motif.label: []})
    )
