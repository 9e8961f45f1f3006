"""The label formats that are read. Each reader returns None for a text that is not its own.

Rows have the cells Motif, StartSec, and EndSec or Duration; some also Score, or the Group that they belong to.
"""

import csv
import json
import logging
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import dropwhile
from pathlib import Path

from leitmotif.core.errors import file_error
from leitmotif.io.text import Row, find_table, heading, is_number

log = logging.getLogger(__name__)

UNNAMED = "unnamed"
LABEL_NAMES = ("motif", "label", "leitmotif", "eventlabel", "annotation", "name", "text")
START_NAMES = (
    "startsec",
    "start",
    "starts",
    "starttime",
    "onset",
    "begintimes",
    "begintimessmsec",
    "begintimehhmmssms",
)
END_NAMES = ("endsec", "end", "ends", "endtime", "offset", "endtimes", "endtimessmsec", "endtimehhmmssms")
INSTANCE_COLUMNS = {"Motif": LABEL_NAMES, "StartSec": START_NAMES, "EndSec": END_NAMES}
GROUP_NAMES = ("filename", "file", "recording", "audiofile", "audio", "soundfile", "filepath", "path", "wav")
MILLISECONDS = ("ms", "msec", "millis", "milliseconds")
RAVENS_OWN = re.compile(
    r"selection$|view$|channel$|(begin|end|file|delta) |.*\(.*\)$|score$|confidence$", re.IGNORECASE
)
JAMS_NAMESPACES = ("tag_open", "segment_open")
TOTAL = re.compile(r"((grand )?totals?|sums?|summe|gesamt\w*|somme|totale|totaal|suma|Σ)?\W*", re.IGNORECASE)
MEASURES_AND_BEATS = re.compile(r"\d+\.\d+\.\d+")


def _jams(path: Path, text: str) -> list[Row] | None:
    if not text.lstrip().startswith("{"):
        return None
    rows = []
    try:
        annotations = [entry for entry in json.loads(text)["annotations"] if entry["namespace"] in JAMS_NAMESPACES]
        for annotation in annotations:
            data = annotation["data"]
            if isinstance(data, dict):  # JAMS also allows a list for each field
                data = [dict(zip(data, values, strict=True)) for values in zip(*data.values(), strict=True)]
            for entry in data:
                score = entry.get("confidence")
                cells = {"Motif": entry["value"] or UNNAMED, "StartSec": entry["time"], "Duration": entry["duration"]}
                cells["Score"] = score if type(score) in (int, float) else ""
                rows.append(Row(path, 0, {name: str(cell) for name, cell in cells.items()}, from_spreadsheet=False))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise file_error(path, f"not a readable JAMS file ({type(error).__name__}: {error})") from error
    if not annotations:
        raise file_error(path, f"holds no annotation in the namespaces {' or '.join(JAMS_NAMESPACES)}")
    return rows


def _raven(path: Path, text: str) -> list[Row] | None:
    required = {"Selection": ("selection",), "StartSec": ("begintimes",), "EndSec": ("endtimes",)}
    names = (*LABEL_NAMES, "species", "commonname", "notes")
    rows = find_table(path, text, required, {"Motif": names, "Score": ("score",)})
    if rows and not any("Motif" in row.cells for row in rows):
        header = next(line for line in text.split("\n") if "selection" in line.lower())
        own = [cell for cell in map(str.strip, re.split("[\t;,]", header)) if cell and not RAVENS_OWN.match(cell)]
        if len(own) > 1:
            raise file_error(path, f"the labels may be in {' or '.join(own)}; name their column Annotation")
        rows = find_table(path, text, required, {"Motif": tuple(map(heading, own)), "Score": ("score",)})
    # A selection is listed once for each view.
    return None if rows is None else [_named(row) for row in {row.text("Selection"): row for row in rows}.values()]


def _reaper(path: Path, text: str) -> list[Row] | None:
    if not re.search(r'^\s*"?#"?\s*[,;\t]', text, re.MULTILINE):
        return None
    rows = find_table(path, text, INSTANCE_COLUMNS)
    for row in rows or ():
        if MEASURES_AND_BEATS.fullmatch(row.text("StartSec")):
            cause = f"'{row.text('StartSec')}' is a time in measures and beats, which needs REAPER's tempo map"
            raise row.error(f"{cause}; set its ruler to seconds and export again")
    # A marker has no end.
    return rows and [_named(row, EndSec=row.text("EndSec") or row.text("StartSec")) for row in rows]


def _table(path: Path, text: str) -> list[Row] | None:
    """Ours, DCASE's with a header, and any other that names its columns."""
    optional = {"Score": ("score", "confidence"), "Group": GROUP_NAMES}
    lengths = {"Motif": LABEL_NAMES, "StartSec": (*START_NAMES, "time"), "Duration": ("duration", "length")}
    for columns in (INSTANCE_COLUMNS, lengths):
        in_milliseconds = {key: _in_milliseconds(names) for key, names in columns.items() if key != "Motif"}
        if (rows := find_table(path, text, columns, optional)) is None:
            rows = find_table(path, text, {**columns, **in_milliseconds}, optional)
            rows = rows and [_from_milliseconds(row, in_milliseconds) for row in rows]
        if rows is not None:
            return _without_total(list(_filled_down(map(_named, rows) if columns is lengths else rows)))
    return None


def _filled_down(rows: Iterable[Row]) -> Iterator[Row]:
    """Merged cells name a recording only in its first row."""
    group = ""
    for row in rows:
        group = row.text("Group") or group
        yield replace(row, cells={**row.cells, "Group": group}) if group else row


def _in_milliseconds(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name + unit for name in (*names, *["begintime"] * ("start" in names)) for unit in MILLISECONDS)


def _from_milliseconds(row: Row, columns: Iterable[str]) -> Row:
    return replace(row, cells={**row.cells, **{key: str(row.number(key) / 1000) for key in columns if row.text(key)}})


def _without_total(rows: list[Row]) -> list[Row]:
    """A last row under a name of its own, whose times are the sums of those above."""
    if len(rows) < 3 or rows[-1].text("Motif") in {row.text("Motif") for row in rows[:-1]}:
        return rows
    columns = [key for key in ("StartSec", "EndSec", "Duration") if rows[-1].text(key)]
    if not all(is_number(row.text(key)) for row in rows for key in columns):
        return rows
    sums = [abs(sum(row.number(key) for row in rows[:-1]) - rows[-1].number(key)) < 0.01 for key in columns]
    # In a short list the sums can come out right by chance.
    if not (all(sums) and (TOTAL.fullmatch(rows[-1].text("Motif")) or (len(rows) > 4 and len(sums) > 1))):
        return rows
    log.warning("%s", rows[-1].error(f"'{rows[-1].text('Motif')}' sums up the rows above it, and is left out"))
    return rows[:-1]


def _headerless(path: Path, text: str) -> list[Row]:
    """Audacity, DCASE, ELAN and Sonic Visualiser, told apart by where the numbers stand."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), start=1) if line.strip()]
    lines = [(number, line) for number, line in lines if not line.startswith("\\")]  # Audacity's frequency ranges
    layouts = [next((layout for layout in LAYOUTS if layout(line)), None) for _, line in lines]
    layout = next((layout for layout in layouts if layout), None)
    rows = []
    for number, line in lines:
        cells = layout(line) if layout else None
        if cells is None and layout is _dcase and "\t" not in line.strip():
            cells = {"Group": line.strip()}
        if cells is None:
            if layout:
                raise file_error(path, f"'{line.strip()[:40]}' is not a label like those on the other lines", number)
            editors = "Audacity, Sonic Visualiser, Raven, REAPER or ELAN"
            expected = f"a header with the columns Motif;StartSec;EndSec, or labels of {editors}"
            raise file_error(path, f"not a label file: expected {expected}", number)
        row = Row(path, number, cells, from_spreadsheet=layout in (_dcase, _sonic_visualiser))
        rows.append(_named(row) if "StartSec" in cells else row)
    return rows


def _audacity(line: str) -> dict[str, str] | None:
    """Programs that write this layout may add a confidence."""
    cells = line.rstrip("\t").split("\t")
    scored = len(cells) == 4 and is_number(cells[3]) and not is_number(cells[2])
    fits = (len(cells) in (2, 3) or scored) and is_number(cells[0]) and is_number(cells[1])
    return dict(zip(("StartSec", "EndSec", "Motif", "Score"), cells, strict=False)) if fits else None


def _dcase(line: str) -> dict[str, str] | None:
    cells = line.split("\t")
    fits = len(cells) == 4 and is_number(cells[1]) and is_number(cells[2])
    fits = fits and not (is_number(cells[0]) and (is_number(cells[3]) or not cells[0].strip().isdecimal()))
    return dict(zip(("Group", "StartSec", "EndSec", "Motif"), cells, strict=True)) if fits else None


def _elan(line: str) -> dict[str, str] | None:
    """Tier, perhaps a participant, start, end, perhaps a duration, the text, and perhaps the file.

    Each time comes in every notation that was ticked: a clock, seconds, and milliseconds, which alone have no point.
    """
    cells = line.split("\t")
    while len(cells) > 4 and cells[-1].strip().lower().endswith(".eaf"):
        cells.pop()
    times = list(dropwhile(lambda cell: not is_number(cell), cells[1:-1]))
    notations = [
        "clock" if ":" in time else "milliseconds" if time.strip().isdecimal() else "seconds" for time in times
    ]
    count = len(set(notations))
    if is_number(cells[0]) or not all(map(is_number, times)) or not times:
        return None
    if notations not in (notations[:count] * 2, notations[:count] * 3):
        count, notations = 1, ["seconds"] * (len(times) in (2, 3))  # a spreadsheet has dropped a ".000"
    if not notations:
        return None
    start, end = (
        f"{time.strip()}e-3" if notations[0] == "milliseconds" else time for time in times[: count + 1 : count]
    )
    return {"Group": cells[0], "StartSec": start, "EndSec": end, "Motif": cells[-1]}


def _sonic_visualiser(line: str) -> dict[str, str] | None:
    """Time, value, duration and label."""
    try:
        cells = next(csv.reader([line], delimiter="\t" if "\t" in line else ","))
    except csv.Error:
        return None
    fits = len(cells) == 4 and all(map(is_number, cells[:3])) and not ("\t" in line and is_number(cells[3]))
    return {"StartSec": cells[0], "Duration": cells[2], "Motif": cells[3]} if fits else None


def _named(row: Row, **more: str) -> Row:
    return replace(row, cells={**row.cells, **more, "Motif": row.cells.get("Motif", "").strip() or UNNAMED})


LAYOUTS: tuple[Callable[[str], dict[str, str] | None], ...] = (_audacity, _dcase, _elan, _sonic_visualiser)


def label_rows(path: Path, text: str) -> list[Row]:
    attempts: Iterator[list[Row] | None] = (reader(path, text) for reader in (_jams, _raven, _reaper, _table))
    rows = next((rows for rows in attempts if rows is not None), None)
    return _headerless(path, text) if rows is None else rows
