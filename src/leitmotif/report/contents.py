"""Motifs, finds and places as the page reads them.

A row is lane, start, end and score; for a find also level, semitones, tempo, form, source and the notes that it holds.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.events import Event, SourcedEvent
from leitmotif.core.finds import Find
from leitmotif.core.motifs import Motif, MotifForm
from leitmotif.core.notes import Notes
from leitmotif.report.engraving import engraved
from leitmotif.report.result import Result
from leitmotif.report.staff import mei

OWN_THRESHOLD, FAINTEST = 128, 4
PLAYED_SECONDS = 30

Row = list[Any]


def levels(scores: Floats | float, threshold: float) -> Any:
    """Each motif's own threshold is drawn at half height, so that one slider serves them all."""
    return np.interp(scores, [0, threshold, 1], [0, OWN_THRESHOLD, 255])


def event_row(event: Event, lane: int) -> Row:
    return [lane, round(event.start, 3), round(event.end, 3), event.score and round(event.score, 3)]


def find_row(find: Find, lane: int, forms: Sequence[MotifForm], threshold: float) -> Row:
    event = find.event
    cells = [*event_row(event, lane), int(levels(event.score or 0, threshold))]
    source = [event.source] if isinstance(event, SourcedEvent) else []
    if find.transposition is None or find.tempo is None:
        return [*cells, *[None, None, 0] * bool(source), *source]
    form = forms.index(find.form) if find.form and find.form in forms else 0
    part: Row = [source[0] if source else None, [find.notes[0] + 1, find.notes[-1] + 1]] if find.notes else source
    return [*cells, round(find.transposition), round(find.tempo, 3), form, *part]


def motif_fields(motif: Motif) -> dict[str, Any]:
    return {"names": motif.names, "meaning": motif.meaning, "forms": list(map(form_fields, motif.forms))}


def form_fields(form: MotifForm) -> dict[str, Any]:
    notes = form.source.select(form.source.starts < PLAYED_SECONDS) if isinstance(form.source, Notes) else None
    rows = np.column_stack([notes.starts, notes.ends, notes.pitches]).round(3).tolist() if notes else []
    return {"notes": rows, "tempo": form.tempo, "key": form.key}


def place_fields(result: Result, measures: Floats | None) -> dict[str, Any]:
    return {
        "measures": [] if measures is None else measures.round(3).tolist(),
        "remarks": result.remarks,
        "carried": result.carried,
        "place": result.place,
        "passages": [[round(own.start, 3), round(own.end, 3), own.work, own.sure] for own in result.passages],
    }


def staves(motifs: Sequence[Motif], rows: Iterable[Sequence[Any]]) -> tuple[dict[str, str], dict[str, str]]:
    """By "lane form semitones": each motif as written, and in the keys that it was found in. And their glyphs."""
    wanted = {(lane, 0, 0) for lane in range(len(motifs))}
    for lane, *_, semitones, _tempo, form in (cells[:8] for cells in rows if len(cells) >= 8):
        wanted.add((lane, form, ((semitones or 0) + 5) % 12 - 5))
    drawn, glyphs = {}, {}
    for lane, form, semitones in sorted(wanted):
        if form < len(motifs[lane].forms) and (notation := mei(motifs[lane].forms[form], semitones)):
            drawn[f"{lane} {form} {semitones}"], own = engraved(notation)
            glyphs.update(own)
    return drawn, glyphs
