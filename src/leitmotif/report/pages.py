"""The page of one recording, which opens from disk."""

import base64
import html
from collections.abc import Sequence
from typing import Any

import numpy as np

from leitmotif.batch.runner import Item
from leitmotif.core.activity import median_filtered
from leitmotif.core.arrays import Floats
from leitmotif.core.events import Activity, Event, SourcedEvent
from leitmotif.core.motifs import Motif, MotifForm
from leitmotif.core.notes import Notes
from leitmotif.io.audio.decoding import stream_audio
from leitmotif.io.audio.playable import SAMPLE_RATE, browsers_play, playable_copy
from leitmotif.io.files import value_digest
from leitmotif.report.assets import asset, filled
from leitmotif.report.engraving import engraved
from leitmotif.report.result import Result
from leitmotif.report.saved import audio_links, embedded, page_data
from leitmotif.report.staff import mei

SCRIPTS = ("shelf.js", "events.js", "timeline.js", "motifs.js", "lists.js", "app.js")
CURVE_RATE = 11
OWN_THRESHOLD, FAINTEST = 128, 4
PLAYED_SECONDS = 30
SAME_LENGTH_SECONDS = 0.5


def recording_page(item: Item, result: Result, truth: Sequence[Event] | None, measures: Floats | None) -> str:
    activity = result.activity()
    labels = list(dict.fromkeys([*activity.labels, *sorted(event.label for event in truth or ())]))
    known, finds = {motif.label: motif for motif in result.motifs}, {find.event: find for find in result.finds or ()}
    motifs = [known.get(label, Motif(label, ())) for label in labels]
    thresholds = {label: _threshold(result, label) for label in activity.labels}

    def row(event: Event) -> list[Any]:
        lane = labels.index(event.label)
        cells = [lane, round(event.start, 3), round(event.end, 3), event.score and round(event.score, 3)]
        if not (find := finds.get(event)):
            return cells
        level, forms = int(_levels(event.score or 0, thresholds[event.label])), motifs[lane].forms
        source = [event.source] if isinstance(event, SourcedEvent) else []
        if find.transposition is None or find.tempo is None:
            return [*cells, level, *[None, None, 0] * bool(source), *source]
        form = forms.index(find.form) if find.form and find.form in forms else 0
        part: list[Any] = (
            [source[0] if source else None, [find.notes[0] + 1, find.notes[-1] + 1]] if find.notes else source
        )
        return [*cells, level, round(find.transposition), round(find.tempo, 3), form, *part]

    pooling, events = max(1, round(activity.rate / CURVE_RATE)), list(map(row, result.events))
    weak = None if result.finds is None else [cells for cells in map(row, finds) if cells[4] >= FAINTEST]
    staves, glyphs = _staves(motifs, [] if result.carried else [*events, *(weak or ())])
    data = {
        "name": item.stem.name,
        **_keys(item, activity.duration, labels, events),
        "duration": activity.duration,
        "labels": labels,
        "motifs": [
            {"names": motif.names, "meaning": motif.meaning, "forms": list(map(_form, motif.forms))} for motif in motifs
        ],
        "events": events,
        "finds": weak,
        "staves": staves,
        "truth": None if truth is None else list(map(row, truth)),
        "measures": [] if measures is None else measures.round(3).tolist(),
        "remarks": result.remarks,
        "carried": result.carried,
        "place": result.place,
        "passages": [[round(own.start, 3), round(own.end, 3), own.work, own.sure] for own in result.passages],
        "rate": activity.rate / pooling,
        "curves": _curves(result, activity, thresholds, pooling) if result.finds is None else None,
        **_audio(item, result),
    }
    title, script = html.escape(item.audio.name), "\n".join(map(asset, SCRIPTS))
    return filled("recording.html", title=title, glyphs=glyphs, script=script, data=embedded(data))


def _staves(motifs: Sequence[Motif], rows: Sequence[Sequence[Any]]) -> tuple[dict[str, str], str]:
    """By "lane form semitones": each motif as written, and in the keys that it was found in. And their glyphs."""
    wanted = {(lane, 0, 0) for lane in range(len(motifs))}
    for lane, *_, semitones, _tempo, form in (cells[:8] for cells in rows if len(cells) >= 8):
        wanted.add((lane, form, ((semitones or 0) + 5) % 12 - 5))
    staves, glyphs = {}, {}
    for lane, form, semitones in sorted(wanted):
        if motifs[lane].forms and (notation := mei(motifs[lane].forms[form], semitones)):
            staves[f"{lane} {form} {semitones}"], own = engraved(notation)
            glyphs.update(own)
    return staves, "".join(glyphs.values())


def _keys(item: Item, duration: float, labels: list[str], events: list[list[Any]]) -> dict[str, Any]:
    """The browser keeps corrections under the key, so a page takes over that of the page that it replaces.

    Pages without `keyLabels` stored a motif by its place among their labels, which later pages need to read that.
    """
    earlier = page_data(item.output(".html"))
    if earlier and abs(earlier["duration"] - duration) < SAME_LENGTH_SECONDS:
        return {"key": earlier["key"], "keyLabels": earlier.get("keyLabels", earlier["labels"])}
    found = [item.stem.name, duration, labels, [cells[:4] for cells in events]]
    return {"key": value_digest(found)[:16], "keyLabels": []}


def _threshold(result: Result, label: str) -> float:
    listed = (event.score or 0 for event in result.events if event.label == label)
    return result.thresholds[label] if result.thresholds else 0.999 * min(listed, default=1.0)


def _levels(scores: Floats | float, threshold: float) -> Any:
    """Each motif's own threshold is drawn at half height, so that one slider serves them all."""
    return np.interp(scores, [0, threshold, 1], [0, OWN_THRESHOLD, 255])


def _curves(result: Result, activity: Activity, thresholds: dict[str, float], pooling: int) -> list[str]:
    smoothed = median_filtered(activity, result.median_seconds) if result.median_seconds else activity
    peaks = np.maximum.reduceat(smoothed.scores, np.arange(0, len(smoothed.scores), pooling))
    curves = (_levels(own, thresholds[label]) for label, own in zip(activity.labels, peaks.T, strict=True))
    return [base64.b64encode(curve.astype(np.uint8).tobytes()).decode() for curve in curves]


def _form(form: MotifForm) -> dict[str, Any]:
    notes = form.source.select(form.source.starts < PLAYED_SECONDS) if isinstance(form.source, Notes) else None
    rows = np.column_stack([notes.starts, notes.ends, notes.pitches]).round(3).tolist() if notes else []
    return {"notes": rows, "tempo": form.tempo, "key": form.key}


def _audio(item: Item, result: Result) -> dict[str, str]:
    if not result.sound and browsers_play(item.audio):
        return audio_links(item)
    samples = result.sound() if result.sound else stream_audio(item.audio, SAMPLE_RATE)
    return {"audioMp3": base64.b64encode(playable_copy(samples)).decode()}
