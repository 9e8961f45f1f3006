"""Label and measure files. The format of a label file is told from its content."""

import logging
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path, PureWindowsPath

import numpy as np

from leitmotif.core.arrays import Floats, runs
from leitmotif.core.errors import file_error, listing
from leitmotif.core.events import Event, in_time_order
from leitmotif.core.measures import SHORTEST_MEASURE_SECONDS, MeasureGrid
from leitmotif.io.endings import is_audio, is_label_file, is_score, is_second_choice
from leitmotif.io.files import composed, name_passed_over, visible_files, without_namesakes
from leitmotif.io.labels.editor_readers import editor_rows
from leitmotif.io.labels.readers import LABEL_NAMES, label_rows
from leitmotif.io.labels.writers import EVENT_FORMATS
from leitmotif.io.sheets import by_recording
from leitmotif.io.text import Row, find_table, format_table, read_text

log = logging.getLogger(__name__)

# Longest first, so that `x.sv.csv` belongs to `x`.
TAGGED_SUFFIXES = (
    ".table.1.selections.txt",
    *(suffix for suffix, _ in EVENT_FORMATS.values() if suffix.count(".") > 1),
)
MAX_LABEL_LENGTH = 200
MAX_POSITION = 1e6
SUSPECT_SECONDS = 300
OCCURRENCE_COLUMNS = {"Motif": LABEL_NAMES, "StartMeasure": ("startmeasure",), "EndMeasure": ("endmeasure",)}
MEASURE_COLUMNS = {"start": ("start", "startsec", "time"), "measure": ("measure", "bar")}


def name_below(folder: Path, path: Path) -> str:
    """A file's path below a folder, without what marks its format."""
    name = composed(path.relative_to(folder).as_posix())
    suffix = next((suffix for suffix in TAGGED_SUFFIXES if name.lower().endswith(suffix)), path.suffix)
    return name[: len(name) - len(suffix)]


def label_files(folder: Path, files: Sequence[Path]) -> list[Path]:
    return without_namesakes(folder, list(filter(is_label_file, files)), is_second_choice, partial(name_below, folder))


def label_files_below(folder: Path) -> list[Path]:
    """In a folder of labels, which may hold the audio too."""
    files = visible_files(folder)
    strangers = (path for path in files if not (is_label_file(path) or is_audio(path) or is_score(path)))
    name_passed_over(folder, strangers, "not labels by their endings (export them as text or CSV)")
    return label_files(folder, files)


def label_files_in(folder: Path) -> dict[str, Path]:
    return {name_below(folder, path): path for path in reversed(label_files_below(folder))}


def read_events(path: Path, audio: Path | None = None, group: str | None = None) -> list[Event]:
    """Instances in seconds. An empty file means that no motif sounds.

    A table can hold several recordings, and an editor's file several tiers: `group` picks one by name, and
    `audio` picks a recording's own.
    """
    rows = editor_rows(path, text := read_text(path), audio)
    if rows is None:
        rows = label_rows(path, text, group)
        rows = rows if any(row.text("Group") for row in rows) else by_recording(rows, audio, group)
    groups = list(dict.fromkeys(row.text("Group") for row in rows))
    stem = composed(audio.stem) if audio else None
    namesakes = [name for name in groups if stem in (name, PureWindowsPath(name).stem)]
    group = namesakes[0] if group is None and len(namesakes) == 1 else group
    if audio and group is None and len(groups) == 1 and is_audio(Path(groups[0])):
        log.warning("%s: its labels are for %s, but are used for %s", path, groups[0], stem)
    if (group is None and len(groups) > 1) or (group is not None and group not in groups):
        advice = "pick one with `leitmotif corpus convert --only NAME`"
        raise file_error(path, f"holds the recordings or tiers {listing(filter(None, groups)) or '(none)'}; {advice}")
    chosen = [row for row in rows if group in (None, row.text("Group"))]
    # DCASE lists a recording with no events by its name alone.
    timed = [row for row in chosen if not row.text("Group") or row.text("StartSec") or row.text("Motif")]
    events = _events(timed, "StartSec", "EndSec")
    if events and all(e.start % 1 == e.end % 1 == 0 and e.duration >= SUSPECT_SECONDS for e in events):
        log.warning("%s: its times are taken as seconds, but look like milliseconds or samples", path)
    return events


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
    grid = _with_cuts(MeasureGrid(points[:, 0], points[:, 1]))
    if not grid.played.any():
        raise file_error(path, "its measures take no time; the column `start` must hold seconds")
    if cuts := [f"{grid.measures[first]:g} up to {grid.measures[end]:g}" for first, end in runs(~grid.played)]:
        log.warning("%s: measures %s have no time, so they are taken as cut", path, listing(cuts))
    return grid


def _with_cuts(grid: MeasureGrid) -> MeasureGrid:
    """In a table of every measure, a jump in the numbers that leaves no time for those in between is a cut."""
    steps, seconds, cuts = np.diff(grid.measures), np.diff(grid.seconds), []
    for place in np.flatnonzero((steps >= 2) & (seconds > SHORTEST_MEASURE_SECONDS)).tolist():
        near = [other for other in range(max(0, place - 4), min(len(steps), place + 5)) if other != place]
        if len(near) > 2 and np.median(steps[near]) <= 1:
            room = seconds[place] / max(float(np.median(seconds[near] / steps[near])), 1e-3)
            cuts += [place] * bool(room < max(1.4, steps[place] / 4))
    after = np.array(cuts, int) + 1
    last_played = np.floor(grid.measures[after - 1]) + 1
    return MeasureGrid(
        np.insert(grid.seconds, after, grid.seconds[after]), np.insert(grid.measures, after, last_played)
    )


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
