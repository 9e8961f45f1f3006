"""The Ring with its score: each track is placed in the cycle, and takes its motifs from there."""

from pathlib import Path

from leitmotif.app.album import Album
from leitmotif.app.ledger import WITH_SCORE, ring_motifs
from leitmotif.app.proposals import SCORE, Proposal, ProposalStore
from leitmotif.app.tasks import Task
from leitmotif.app.tracks import Track
from leitmotif.core.errors import LeitmotifError, describe, file_error
from leitmotif.core.finds import LISTED
from leitmotif.corpus.sources import holds_corpus
from leitmotif.detection.guided_catalogue import GuidedCatalogue, open_reference
from leitmotif.detection.learned import ring_model
from leitmotif.detection.statements import Statements
from leitmotif.io.scores.catalogues import RING
from leitmotif.report.contents import FAINTEST, find_row, place_fields
from leitmotif.search.collection import default_threads
from leitmotif.transfer.job import Transfer


def likely_score(album: Album) -> str:
    """Where the documented download would have put it."""
    places = (Path(RING), album.folder.resolve().parent / RING, album.folder / RING)
    return next((str(place.resolve()) for place in places if holds_corpus(place)), "")


def require_score(folder: str) -> None:
    if not (folder and holds_corpus(Path(folder).expanduser())):
        raise file_error(folder or "The folder", "holds no score; name the folder that it was downloaded to")


def _signature(album: Album, track: Track) -> list[object]:
    return [album.ledger.settings.score, track.audio.stat().st_size if track.audio.exists() else 0]


def needs_placing(album: Album, proposals: ProposalStore) -> bool:
    stored = (
        proposals.places.get(track.name, {}).get("signature") != _signature(album, track) for track in album.tracks
    )
    return album.ledger.settings.ring == WITH_SCORE and any(stored)


def place_in_score(album: Album, proposals: ProposalStore, task: Task) -> str:
    score, signatures = album.ledger.settings.score, {track: _signature(album, track) for track in album.tracks}
    require_score(score)
    task.report("Reading the score")
    model = GuidedCatalogue(ring_motifs(), open_reference(Path(score).expanduser(), 0), learned=ring_model())
    task.report("Finding the tracks in the score")
    transfer = Transfer(model.references, [track.audio for track in album.tracks], default_threads(), model.library)
    for number, track in enumerate(album.tracks):
        task.report("Naming the motifs", number / len(album.tracks))
        try:
            with_places = transfer.with_places(track.audio, "there the motifs are found by their sound")
            found = model.analyse_placed(track.audio, transfer.placed[track.audio])
        except LeitmotifError as error:
            proposals.put_place(track, {"remarks": [describe(error)], "signature": signatures[track]})
            continue
        _keep(proposals, track, found)
        result = with_places(events=[], activity=None)
        proposals.put_place(track, {**place_fields(result, result.measures), "signature": signatures[track]})
    proposals.save()
    proposals.save_places()
    placed = sum(bool(proposals.places[track.name].get("place")) for track in album.tracks)
    return f"{placed} of {len(album.tracks)} tracks were found in the score."


def _keep(proposals: ProposalStore, track: Track, found: Statements) -> None:
    for motif in ring_motifs():
        rows = [find_row(find, 0, motif.forms, LISTED) for find in found.finds if find.event.label == motif.label]
        proposals.put(motif.label, track, SCORE, "", [Proposal(*r[1:4], *r[5:]) for r in rows if r[4] >= FAINTEST])
