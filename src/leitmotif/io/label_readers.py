"""The label formats that are read. Each reader returns None for a text that is not its own.

Rows have the cells Motif, StartSec, and EndSec or Duration; some also Score, or the Group that they belong to.
"""

import csv
import json
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from leitmotif.core.errors import file_error
from leitmotif.io.text import Row, find_table, is_number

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
JAMS_NAMESPACES = ("tag_open", "segment_open")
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
    rows = find_table(
        path, text, required, {"Motif": (*LABEL_NAMES, "species", "commonname", "notes"), "Score": ("score",)}
    )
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
    rows = find_table(path, text, INSTANCE_COLUMNS, {"Score": ("score", "confidence"), "Group": ("filename",)})
    lengths = {"Motif": LABEL_NAMES, "StartSec": (*START_NAMES, "time"), "Duration": ("duration", "length")}
    if rows is None and (rows := find_table(path, text, lengths)):
        return [_named(row) for row in rows]
    return rows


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
            expected = "a header Motif;StartSec;EndSec, or labels of Audacity, Sonic Visualiser, Raven, REAPER or ELAN"
            raise file_error(path, f"not a label file: expected {expected}", number)
        row = Row(path, number, cells, from_spreadsheet=layout in (_dcase, _sonic_visualiser))
        rows.append(_named(row) if "StartSec" in cells else row)
    return rows


def _audacity(line: str) -> dict[str, str] | None:
    cells = line.split("\t", 2)
    fits = len(cells) >= 2 and is_number(cells[0]) and is_number(cells[1])
    return dict(zip(("StartSec", "EndSec", "Motif"), cells, strict=False)) if fits else None


def _dcase(line: str) -> dict[str, str] | None:
    cells = line.split("\t")
    fits = len(cells) == 4 and is_number(cells[1]) and is_number(cells[2])
    return dict(zip(("Group", "StartSec", "EndSec", "Motif"), cells, strict=True)) if fits else None


def _elan(line: str) -> dict[str, str] | None:
    """Tier, participant, start, end, perhaps a duration, and the text; each time may come in two notations."""
    cells = line.split("\t")
    times = cells[2:-1]
    if len(times) not in (2, 3, 6) or not all(map(is_number, times)):
        return None
    return {"Group": cells[0], "StartSec": times[0], "EndSec": times[2 if len(times) == 6 else 1], "Motif": cells[-1]}


def _sonic_visualiser(line: str) -> dict[str, str] | None:
    try:
        cells = next(csv.reader([line]))
    except csv.Error:
        return None
    fits = len(cells) == 4 and all(map(is_number, cells[:3]))
    return {"StartSec": cells[0], "Duration": cells[2], "Motif": cells[3]} if fits else None


def _named(row: Row, **more: str) -> Row:
    return replace(row, cells={**row.cells, **more, "Motif": row.cells.get("Motif", "").strip() or UNNAMED})


LAYOUTS: tuple[Callable[[str], dict[str, str] | None], ...] = (_audacity, _dcase, _elan, _sonic_visualiser)


def label_rows(path: Path, text: str) -> list[Row]:
    attempts: Iterator[list[Row] | None] = (reader(path, text) for reader in (_jams, _raven, _reaper, _table))
    rows = next((rows for rows in attempts if rows is not None), None)
    return _headerless(path, text) if rows is None else rows
