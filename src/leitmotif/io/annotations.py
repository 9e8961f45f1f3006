"""Label and measure files. The format of a label file is told from its content."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path, PureWindowsPath

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import file_error, listing
from leitmotif.core.events import Event, in_time_order
from leitmotif.core.measures import MeasureGrid
from leitmotif.io.files import composed, visible_files
from leitmotif.io.label_readers import LABEL_NAMES, label_rows
from leitmotif.io.label_writers import EVENT_FORMATS
from leitmotif.io.text import Row, find_table, format_table, read_text

log = logging.getLogger(__name__)

LABEL_SUFFIXES = (".csv", ".txt", ".tsv", ".jams")
# Longest first, so that `x.sv.csv` belongs to `x`.
TAGGED_SUFFIXES = (
    ".table.1.selections.txt",
    *(suffix for suffix, _ in EVENT_FORMATS.values() if suffix.count(".") > 1),
)
MAX_LABEL_LENGTH = 200
MAX_POSITION = 1e6
OCCURRENCE_COLUMNS = {"Motif": LABEL_NAMES, "StartMeasure": ("startmeasure",), "EndMeasure": ("endmeasure",)}
MEASURE_COLUMNS = {"start": ("start", "startsec", "time"), "measure": ("measure", "bar")}


def is_label_file(path: Path) -> bool:
    return path.suffix.lower() in LABEL_SUFFIXES


def name_below(folder: Path, path: Path) -> str:
    """A file's path below a folder, without what marks its format."""
    name = composed(path.relative_to(folder).as_posix())
    suffix = next((suffix for suffix in TAGGED_SUFFIXES if name.lower().endswith(suffix)), path.suffix)
    return name[: len(name) - len(suffix)]


def label_files_in(folder: Path) -> dict[str, Path]:
    return {name_below(folder, path): path for path in reversed(visible_files(folder)) if is_label_file(path)}


def read_events(path: Path, audio: Path | None = None, group: str | None = None) -> list[Event]:
    """Instances in seconds. An empty file means that no motif sounds.

    A table can hold several recordings, and an ELAN export several tiers: `group` picks one by name, and
    `audio` picks a recording's own.
    """
    rows = label_rows(path, read_text(path))
    groups = list(dict.fromkeys(row.text("Group") for row in rows))
    if group is None and len(groups) > 1:
        stem = composed(audio.stem) if audio else None
        namesakes = [name for name in groups if stem in (name, PureWindowsPath(name).stem)]
        group = namesakes[0] if len(namesakes) == 1 else None
    if (group is None and len(groups) > 1) or (group is not None and group not in groups):
        advice = "pick one with `leitmotif corpus convert --only NAME`"
        raise file_error(path, f"holds the recordings or tiers {listing(filter(None, groups)) or '(none)'}; {advice}")
    chosen = [row for row in rows if group in (None, row.text("Group"))]
    # DCASE lists a recording with no events by its name alone.
    timed = [row for row in chosen if not row.text("Group") or row.text("StartSec") or row.text("Motif")]
    return _events(timed, "StartSec", "EndSec")


def holds_occurrences(path: Path) -> bool:
    return find_table(path, read_text(path), OCCURRENCE_COLUMNS) is not None


def read_occurrences(path: Path) -> list[Event]:
    return _events(_table(path, OCCURRENCE_COLUMNS), "StartMeasure", "EndMeasure")


def read_measure_rows(path: Path) -> Floats:
    """Rows of (seconds, measure) in time order; measures may repeat."""
    return np.array(sorted(map(_time_and_measure, _table(path, MEASURE_COLUMNS)))).reshape(-1, 2)


def read_measures(path: Path) -> MeasureGrid:
    rows = _table(path, MEASURE_COLUMNS)
    if len(rows) < 2:
        raise file_error(path, "measure times need at least two rows")
    rows.sort(key=lambda row: row.number("measure"))
    points = np.array(list(map(_time_and_measure, rows)))
    for row, (seconds, measures) in zip(rows[1:], np.diff(points, axis=0), strict=True):
        if measures == 0:
            raise row.error(f"measure {row.text('measure')} is given twice; number a repeat's measures onwards")
        if seconds < 0:
            raise row.error(f"measure {row.text('measure')} starts earlier than the measure before it")
    return MeasureGrid(points[:, 0], points[:, 1])


def format_occurrences(events: Sequence[Event]) -> str:
    return format_table(list(OCCURRENCE_COLUMNS), [(e.label, round(e.start, 3), round(e.end, 3)) for e in events])


def format_measures(seconds: Floats, measures: Floats) -> str:
    return format_table(list(MEASURE_COLUMNS), np.column_stack([seconds, measures]).round(3).tolist())


def _table(path: Path, columns: dict[str, tuple[str, ...]]) -> list[Row]:
    rows = find_table(path, read_text(path), columns)
    if rows is None:
        raise file_error(path, f"no header with the columns {';'.join(columns)}")
    return rows


def _time_and_measure(row: Row) -> tuple[float, float]:
    return _position(row, "start"), _position(row, "measure")


def _position(row: Row, column: str) -> float:
    value = row.number(column)
    if not 0 <= value <= MAX_POSITION:
        raise row.error(f"{column} is {row.text(column)}, outside 0 to {MAX_POSITION:,.0f}")
    return value


def _events(rows: Iterable[Row], start_column: str, end_column: str) -> list[Event]:
    events = []
    for row in rows:
        start, label = _position(row, start_column), composed(row.text("Motif"))
        end = round(start + _position(row, "Duration"), 9) if "Duration" in row.cells else _position(row, end_column)
        if not 0 < len(label) <= MAX_LABEL_LENGTH or "\n" in label:
            raise row.error(f"the motif's name must be one line of 1 to {MAX_LABEL_LENGTH} characters")
        if end < start:
            raise row.error(f"'{label}' ends ({row.text(end_column)}) before it starts ({row.text(start_column)})")
        if end == start:
            log.warning("%s", row.error(f"'{label}' is a point, not a stretch of time, and is left out"))
        else:
            events.append(Event(label, start, end, row.number("Score") if row.text("Score") else None))
    return in_time_order(events)
