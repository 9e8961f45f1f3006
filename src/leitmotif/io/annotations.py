"""Label and measure files. The format of a label file is told from its content."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from leitmotif.core.errors import file_error
from leitmotif.core.events import Event, in_time_order
from leitmotif.core.measures import MeasureGrid
from leitmotif.io.text import Row, find_table, format_table, read_text

log = logging.getLogger(__name__)

LABEL_SUFFIXES = (".csv", ".txt", ".tsv")
UNNAMED = "unnamed"
MAX_LABEL_LENGTH = 200
MAX_POSITION = 1e6
LABEL_NAMES = ("motif", "label", "leitmotif", "name")
INSTANCE_COLUMNS = {
    "Motif": LABEL_NAMES,
    "StartSec": ("startsec", "start", "starts", "starttime", "onset"),
    "EndSec": ("endsec", "end", "ends", "endtime", "offset"),
}
OCCURRENCE_COLUMNS = {"Motif": LABEL_NAMES, "StartMeasure": ("startmeasure",), "EndMeasure": ("endmeasure",)}
MEASURE_COLUMNS = {"start": ("start", "startsec", "time"), "measure": ("measure", "bar")}


def read_events(path: Path) -> list[Event]:
    """Instances in seconds, from a CSV table or Audacity labels. An empty file means that no motif sounds."""
    text = read_text(path)
    rows = find_table(path, text, INSTANCE_COLUMNS, {"Score": ("score", "confidence")})
    return _events(_audacity_rows(path, text) if rows is None else rows, "StartSec", "EndSec")


def read_occurrences(path: Path) -> list[Event]:
    return _events(_table(path, OCCURRENCE_COLUMNS), "StartMeasure", "EndMeasure")


def read_measures(path: Path) -> MeasureGrid:
    rows = _table(path, MEASURE_COLUMNS)
    if len(rows) < 2:
        raise file_error(path, "measure times need at least two rows")
    rows.sort(key=lambda row: row.number("measure"))
    points = np.array([(_position(row, "start"), _position(row, "measure")) for row in rows])
    for row, (seconds, measures) in zip(rows[1:], np.diff(points, axis=0), strict=True):
        if measures == 0:
            raise row.error(f"measure {row.text('measure')} is given twice; number a repeat's measures onwards")
        if seconds < 0:
            raise row.error(f"measure {row.text('measure')} starts earlier than the measure before it")
    return MeasureGrid(points[:, 0], points[:, 1])


def _table(path: Path, columns: dict[str, tuple[str, ...]]) -> list[Row]:
    rows = find_table(path, read_text(path), columns)
    if rows is None:
        raise file_error(path, f"no header with the columns {';'.join(columns)}")
    return rows


def _audacity_rows(path: Path, text: str) -> Iterator[Row]:
    for number, line in enumerate(text.split("\n"), start=1):
        if not line.strip() or line.startswith("\\"):
            continue
        cells = line.split("\t", 2)
        if len(cells) < 2:
            expected = "a header Motif;StartSec;EndSec, or Audacity's start<TAB>end<TAB>text"
            raise file_error(path, f"not a label file: expected {expected}", number)
        named = dict(zip(("StartSec", "EndSec", "Motif"), cells, strict=False))
        yield Row(path, number, {**named, "Motif": named.get("Motif", "").strip() or UNNAMED}, from_spreadsheet=False)


def _position(row: Row, column: str) -> float:
    value = row.number(column)
    if not 0 <= value <= MAX_POSITION:
        raise row.error(f"{column} is {row.text(column)}, outside 0 to {MAX_POSITION:,.0f}")
    return value


def _events(rows: Iterable[Row], start_column: str, end_column: str) -> list[Event]:
    events = []
    for row in rows:
        start, end, label = _position(row, start_column), _position(row, end_column), row.text("Motif")
        if not 0 < len(label) <= MAX_LABEL_LENGTH or "\n" in label:
            raise row.error(f"the motif's name must be one line of 1 to {MAX_LABEL_LENGTH} characters")
        if end < start:
            raise row.error(f"'{label}' ends ({row.text(end_column)}) before it starts ({row.text(start_column)})")
        if end == start:
            log.warning(
                "%s, line %d: '%s' is a point, not a stretch of time, and is left out", row.path, row.line, label
            )
        else:
            events.append(Event(label, start, end, row.number("Score") if row.text("Score") else None))
    return in_time_order(events)


def format_csv(events: Sequence[Event]) -> str:
    rows = [
        (e.label, round(e.start, 3), round(e.end, 3), None if e.score is None else round(e.score, 3)) for e in events
    ]
    return format_table([*INSTANCE_COLUMNS, "Score"], rows)


def format_audacity(events: Sequence[Event]) -> str:
    return "".join(f"{event.start:.6f}\t{event.end:.6f}\t{event.label}\n" for event in events)


def format_occurrences(events: Sequence[Event]) -> str:
    return format_table(list(OCCURRENCE_COLUMNS), [(e.label, round(e.start, 3), round(e.end, 3)) for e in events])


def format_measures(grid: MeasureGrid) -> str:
    return format_table(list(MEASURE_COLUMNS), np.column_stack([grid.seconds, grid.measures]).round(3).tolist())


EVENT_FORMATS: dict[str, tuple[str, Callable[[Sequence[Event]], str]]] = {
    "csv": (".csv", format_csv),
    "audacity": (".txt", format_audacity),
}
