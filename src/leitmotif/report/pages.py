"""The page of one recording, which opens from disk."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np

from leitmotif.batch.runner import Item
from leitmotif.core.activity import median_filtered
from leitmotif.core.arrays import Floats
from leitmotif.core.events import Activity, Event
from leitmotif.core.finds import LISTED
from leitmotif.core.motifs import Motif
from leitmotif.io.audio.decoding import stream_audio
from leitmotif.io.audio.playable import SAMPLE_RATE, browsers_play, playable_copy
from leitmotif.io.files import value_digest
from leitmotif.report.assets import page
from leitmotif.report.contents import FAINTEST, Row, event_row, find_row, levels, motif_fields, place_fields, staves
from leitmotif.report.result import Result
from leitmotif.report.saved import audio_links, page_data

CURVE_RATE = 11
SAME_LENGTH_SECONDS = 0.5


def recording_page(item: Item, result: Result, truth: Sequence[Event] | None, measures: Floats | None) -> str:
    activity = result.activity()
    labels = list(dict.fromkeys([*activity.labels, *sorted(event.label for event in truth or ())]))
    known, finds = {motif.label: motif for motif in result.motifs}, {find.event: find for find in result.finds or ()}
    motifs = [known.get(label, Motif(label, ())) for label in labels]
    thresholds = {label: _threshold(result, label) for label in activity.labels}

    def row(event: Event) -> Row:
        lane, find = labels.index(event.label), finds.get(event)
        return find_row(find, lane, motifs[lane].forms, thresholds[event.label]) if find else event_row(event, lane)

    pooling, events = max(1, round(activity.rate / CURVE_RATE)), list(map(row, result.events))
    weak = None if result.finds is None else [cells for cells in map(row, finds) if cells[4] >= FAINTEST]
    drawn, glyphs = staves(motifs, [] if result.carried else [*events, *(weak or ())])
    data = {
        "name": item.stem.name,
        **_keys(item, activity.duration, labels, events),
        "duration": activity.duration,
        "labels": labels,
        "motifs": list(map(motif_fields, motifs)),
        "events": events,
        "finds": weak,
        "staves": drawn,
        "truth": None if truth is None else list(map(row, truth)),
        **place_fields(result, measures),
        "rate": activity.rate / pooling,
        "curves": _curves(result, activity, thresholds, pooling) if result.finds is None else None,
        **_audio(item, result),
    }
    return page(item.audio.name, data, "".join(glyphs.values()))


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
    """A search states none. Its weakest listed match is not doubtful just for being the weakest."""
    if result.thresholds:
        return result.thresholds[label]
    listed = [event.score or 0 for event in result.events if event.label == label]
    likely = sum(find.event.label == label and (find.event.score or 0) >= LISTED for find in result.finds or ())
    least = 0.999 * min(listed, default=1.0)
    return min(least, LISTED) if listed and likely == len(listed) else least


def _curves(result: Result, activity: Activity, thresholds: dict[str, float], pooling: int) -> list[str]:
    smoothed = median_filtered(activity, result.median_seconds) if result.median_seconds else activity
    peaks = np.maximum.reduceat(smoothed.scores, np.arange(0, len(smoothed.scores), pooling))
    curves = (levels(own, thresholds[label]) for label, own in zip(activity.labels, peaks.T, strict=True))
    return [base64.b64encode(curve.astype(np.uint8).tobytes()).decode() for curve in curves]


def _audio(item: Item, result: Result) -> dict[str, str]:
    if not result.sound and browsers_play(item.audio):
        return audio_links(item)
    samples = result.sound() if result.sound else stream_audio(item.audio, SAMPLE_RATE)
    return {"audioMp3": base64.b64encode(playable_copy(samples)).decode()}
