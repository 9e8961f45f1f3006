"""Pages that open from disk: one for a recording, and an index for a folder."""

import base64
import html
import json
import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.events import Event
from leitmotif.inference.batch import Item
from leitmotif.inference.postprocess import median_filtered
from leitmotif.io.annotations import read_events
from leitmotif.io.audio import stream_audio
from leitmotif.io.files import value_digest
from leitmotif.io.playable import SAMPLE_RATE, browsers_play, playable_copy
from leitmotif.io.results import Product, save_results

if TYPE_CHECKING:
    from leitmotif.report.outputs import Result

ASSETS = Path(__file__).with_name("page")
SCRIPTS = ("events.js", "timeline.js", "app.js")
CURVE_RATE = 11
OWN_THRESHOLD = 128


def recording_page(item: Item, result: "Result", truth: Sequence[Event] | None, measures: Floats | None) -> str:
    activity = result.activity()
    labels = list(dict.fromkeys([*activity.labels, *sorted(event.label for event in truth or ())]))
    pooling = max(1, round(activity.rate / CURVE_RATE))
    smoothed = median_filtered(activity, result.median_seconds) if result.median_seconds else activity
    peaks = np.maximum.reduceat(smoothed.scores, np.arange(0, len(smoothed.scores), pooling))
    curves = np.zeros((len(labels), len(peaks)), np.uint8)
    for curve, label, scores in zip(curves, activity.labels, peaks.T, strict=False):
        # Each motif's own threshold is drawn at half height, so that one slider serves them all.
        listed = [event.score or 0 for event in result.events if event.label == label]
        own = result.thresholds[label] if result.thresholds else 0.999 * min(listed, default=1.0)
        curve[:] = np.interp(scores, [0, own, 1], [0, OWN_THRESHOLD, 255])

    def rows(events: Sequence[Event]) -> list[list[object]]:
        return [
            [labels.index(e.label), round(e.start, 3), round(e.end, 3), e.score and round(e.score, 3)] for e in events
        ]

    data = {
        "name": item.stem.name,
        "key": value_digest([item.stem.name, labels, rows(result.events)])[:16],
        "duration": activity.duration,
        "labels": labels,
        "events": rows(result.events),
        "truth": None if truth is None else rows(truth),
        "measures": [] if measures is None else measures.round(3).tolist(),
        "rate": activity.rate / pooling,
        "curves": base64.b64encode(curves.tobytes()).decode(),
        **_audio(item, result),
    }
    script = "\n".join(_asset(name) for name in SCRIPTS)
    # With no "<" left in it, no label can end the element that holds the data.
    safe = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    return _filled("recording.html", title=html.escape(item.audio.name), script=script, data=safe)


def write_index(items: Sequence[Item], out: Path) -> Path:
    """Lists the recordings that have a page."""
    rows = []
    for item in items:
        if item.output(".html").exists() and item.output(".csv").exists():
            counts = Counter(event.label for event in read_events(item.output(".csv")))
            link = _url(item.output(".html"), out)
            name, motifs = (
                item.stem.relative_to(out).as_posix(),
                ", ".join(f"{label} {n}" for label, n in counts.most_common()),
            )
            cells = f"<td>{counts.total()}</td><td>{html.escape(motifs)}</td>"
            rows.append(f'<tr><th scope="row"><a href="{link}">{html.escape(name)}</a></th>{cells}</tr>')
    name = "index"
    while any(str(item.stem).casefold() == str(out / name).casefold() for item in items):
        name = f"_{name}"
    page = _filled("index.html", title=html.escape(out.absolute().name), rows="\n".join(rows)).encode(errors="replace")
    save_results(out / name, [".html"], ["index"], lambda: Product({".html": page}), overwrite=True)
    return out / f"{name}.html"


def _audio(item: Item, result: "Result") -> dict[str, str]:
    if not result.sound and browsers_play(item.audio):
        return {"audioUrl": _url(item.audio, item.stem.parent)}
    samples = result.sound() if result.sound else stream_audio(item.audio, SAMPLE_RATE)
    return {"audioMp3": base64.b64encode(playable_copy(samples)).decode()}


def _url(path: Path, folder: Path) -> str:
    try:
        return quote(os.fsencode(Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()))
    except ValueError:  # another drive
        return path.resolve().as_uri()


def _asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


def _filled(template: str, **fields: str) -> str:
    fields["style"] = _asset("style.css")
    return re.sub(r"\{\{(\w+)\}\}", lambda match: fields[match[1]], _asset(template))
