"""The label formats that are written."""

import html
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from leitmotif.core.events import Event, SourcedEvent
from leitmotif.io.text import format_table
from leitmotif.io.workbooks import WORKBOOK_SUFFIX, format_workbook

COLUMNS = ["Motif", "StartSec", "EndSec", "Score"]


@dataclass(frozen=True)
class Labels:
    events: Sequence[Event]
    recording: str
    """The audio file's name."""
    duration: float


def format_csv(events: Sequence[Event]) -> str:
    return format_table(*event_table(events))


def event_table(events: Sequence[Event]) -> tuple[list[str], list[list[str | float | None]]]:
    rows: list[list[str | float | None]] = [[e.label, round(e.start, 3), round(e.end, 3), _score(e)] for e in events]
    if not any(isinstance(event, SourcedEvent) for event in events):
        return COLUMNS, rows
    return [*COLUMNS, "Source"], [[*row, getattr(e, "source", None)] for row, e in zip(rows, events, strict=True)]


def _audacity(labels: Labels) -> str:
    return "".join(f"{event.start:.6f}\t{event.end:.6f}\t{event.label}\n" for event in labels.events)


def _sonic_visualiser(labels: Labels) -> str:
    """A region's value is its height on screen, so each motif gets a lane."""
    lanes = sorted({event.label for event in labels.events})
    rows = [(round(e.start, 3), lanes.index(e.label), _length(e), e.label) for e in labels.events]
    return format_table(["TIME", "VALUE", "DURATION", "LABEL"], rows, ",")


def _raven(labels: Labels) -> str:
    header = ["Selection", "View", "Channel", "Begin Time (s)", "End Time (s)", "Low Freq (Hz)", "High Freq (Hz)"]
    rows = [
        (number, "Spectrogram 1", 1, round(e.start, 3), round(e.end, 3), 0, 4000, e.label, _score(e))
        for number, e in enumerate(labels.events, start=1)
    ]
    return format_table([*header, "Annotation", "Score"], rows, "\t")


def _jams(labels: Labels) -> str:
    data = [
        {"time": round(e.start, 3), "duration": _length(e), "value": e.label, "confidence": _score(e)}
        for e in labels.events
    ]
    annotation = {"namespace": "tag_open", "annotation_metadata": {"annotation_tools": "leitmotif"}, "data": data}
    about = {"title": labels.recording, "duration": round(labels.duration, 3), "jams_version": "0.3.4"}
    return json.dumps({"file_metadata": about, "annotations": [annotation], "sandbox": {}}, indent=1) + "\n"


def _reaper(labels: Labels) -> str:
    rows = [
        (f"R{number}", e.label, *(_clock(time, hours=False) for time in (e.start, e.end, _length(e))))
        for number, e in enumerate(labels.events, start=1)
    ]
    return format_table(["#", "Name", "Start", "End", "Length"], rows, ",")


def _dcase(labels: Labels) -> str:
    rows = [(labels.recording, round(e.start, 3), round(e.end, 3), e.label) for e in labels.events]
    return format_table(["filename", "onset", "offset", "event_label"], rows or [[labels.recording]], "\t")


def _elan(labels: Labels) -> str:
    return "".join(
        f"motif\t\t{_clock(e.start)}\t{_clock(e.end)}\t{_clock(_length(e))}\t{e.label}\n" for e in labels.events
    )


def _webvtt(labels: Labels) -> str:
    cues = (f"\n{_clock(e.start)} --> {_clock(e.end)}\n{html.escape(e.label, quote=False)}\n" for e in labels.events)
    return "WEBVTT\n" + "".join(cues)


def _score(event: Event) -> float | None:
    return None if event.score is None else round(event.score, 3)


def _length(event: Event) -> float:
    return round(round(event.end, 3) - round(event.start, 3), 3)


def _clock(time: float, hours: bool = True) -> str:
    minutes, milliseconds = divmod(round(1000 * round(time, 3)), 60_000)
    before = f"{minutes // 60:02}:{minutes % 60:02}" if hours else str(minutes)
    return f"{before}:{milliseconds / 1000:06.3f}"


EVENT_FORMATS: dict[str, tuple[str, Callable[[Labels], str]]] = {
    "csv": (".csv", lambda labels: format_csv(labels.events)),
    "audacity": (".txt", _audacity),
    "sonic-visualiser": (".sv.csv", _sonic_visualiser),
    "raven": (".selections.txt", _raven),
    "jams": (".jams", _jams),
    "reaper": (".reaper.csv", _reaper),
    "dcase": (".dcase.tsv", _dcase),
    "elan": (".elan.txt", _elan),
    "webvtt": (".vtt", _webvtt),
}
LABEL_SUFFIXES = {**{name: suffix for name, (suffix, _) in EVENT_FORMATS.items()}, "xlsx": WORKBOOK_SUFFIX}


def format_labels(name: str, labels: Labels) -> bytes:
    if name == "xlsx":
        return format_workbook(*event_table(labels.events))
    return EVENT_FORMATS[name][1](labels).encode(errors="replace")
