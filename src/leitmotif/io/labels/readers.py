"""The label formats that are read. Each reader returns None for a text that is not its own.

Rows have the cells Motif, StartSec, and EndSec or Duration; some also Score, or the Group that they belong to.
"""

import csv
import json
import logging
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import dropwhile, product
from pathlib import Path

from leitmotif.core.errors import file_error
from leitmotif.io.endings import is_audio
from leitmotif.io.sheets import from_milliseconds, from_stated_format, without_totals
from leitmotif.io.text import HEADER_SEARCH_ROWS, Row, as_number, find_table, heading, is_number, with_units

log = logging.getLogger(__name__)

UNNAMED = "unnamed"
LABEL_NAMES = ("motif", "label", "leitmotif", "eventlabel", "annotation", "name", "text")
OTHER_LABEL_NAMES = ("leitmotiv", "motiv", "motive", "theme", "thema", "commonname", "class", "tag")
STARTS = ("startsec", "start", "starttime", "onset", "onsettime", "begintime", "begin", "beginn", "tmin")
ENDS = ("endsec", "end", "endtime", "offset", "offsettime", "ende", "stop", "tmax")
SECONDS = ("", "s", "sec", "secs", "seconds", "ssmsec", "hhmmssms", "hhmmss", "hmmss", "mmss", "mss", "minsec")
MILLISECONDS = ("ms", "msec", "millis", "milliseconds")
TIME_COLUMNS = (
    {"StartSec": STARTS, "EndSec": ENDS},
    {"StartSec": (*STARTS, "time"), "Duration": ("duration", "length", "dauer")},
)
IN_MILLISECONDS = re.compile(r"\bmillise|\bin ms\b|[(\[]ms[)\]]", re.IGNORECASE)
INSTANCE_COLUMNS = {"Motif": LABEL_NAMES, "StartSec": with_units(STARTS, SECONDS), "EndSec": with_units(ENDS, SECONDS)}
RAVENS_OWN = re.compile(
    r"selection$|view$|channel$|(begin|end|file|delta) |.*\(.*\)$|score$|confidence$", re.IGNORECASE
)
ELAN_TIME = re.compile(r'\s*"?(Begin Time|End Time|Duration) - ')
ELAN_FILE = re.compile("File( Path)?")
SHORTEST_MILLISECONDS = 100
JAMS_NAMESPACES = ("tag_open", "segment_open")
MEASURES_AND_BEATS = re.compile(r"\d+\.\d+\.\d+")


def _jams(path: Path, text: str) -> list[Row] | None:
    if not text.lstrip().startswith("{"):
        return None
    rows = []
    try:
        annotations = [entry for entry in json.loads(text)["annotations"] if entry["namespace"] in JAMS_NAMESPACES]
        for annotation in annotations:
            data, annotator = annotation["data"], (annotation.get("annotation_metadata") or {}).get("annotator") or {}
            if isinstance(data, dict):  # JAMS also allows a list for each field
                data = [dict(zip(data, values, strict=True)) for values in zip(*data.values(), strict=True)]
            for entry in data:
                score = entry.get("confidence")
                cells = {"Motif": entry["value"] or UNNAMED, "StartSec": entry["time"], "Duration": entry["duration"]}
                cells["Score"] = score if type(score) in (int, float) else ""
                cells["Group"] = annotator.get("name", "") if isinstance(annotator, dict) else annotator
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
    if rows is None:
        return None
    # A selection is listed once for each view.
    rows = list({(row.text("Selection"), row.text("StartSec")): _named(row) for row in rows}.values())
    several = len({row.others.get("beginfile") or row.others.get("beginpath") for row in rows}) > 1
    return list(map(_in_own_file, rows)) if several else rows


def _in_own_file(row: Row) -> Row:
    """Raven's times run on through all the files that were opened together."""
    if not is_number(offset := row.others.get("fileoffsets", "")):
        raise row.error("its selections lie in several files; add Raven's measurement File Offset (s)")
    end = round(as_number(offset) + row.number("EndSec") - row.number("StartSec"), 9)
    file = row.others.get("beginfile") or row.others.get("beginpath", "")
    return _named(row, StartSec=offset, EndSec=str(end), Group=file)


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


def _elan_columns(path: Path, text: str, wanted: str | None) -> list[Row] | None:
    """ELAN's export with a column for each tier. Its header names each notation of the times that was ticked."""
    header = next((line for line in text.split("\n")[:HEADER_SEARCH_ROWS] if ELAN_TIME.match(line)), None)
    if header is None:
        return None
    titles = [title.strip() for title in next(csv.reader([header], delimiter=max("\t;,", key=header.count)))]
    tiers = [title for title in titles if heading(title) and not (ELAN_TIME.match(title) or ELAN_FILE.fullmatch(title))]
    motifs = [tier for tier in tiers if heading(tier) in (*LABEL_NAMES, *OTHER_LABEL_NAMES)]
    for unit in ("ssmsec", "hhmmssms", "msec"):
        times = {"StartSec": (f"begintime{unit}",)}
        rows = find_table(path, text, {**times, "EndSec": (f"endtime{unit}",)})
        rows = find_table(path, text, {**times, "Duration": (f"duration{unit}",)}) if rows is None else rows
        if rows is not None and tiers:
            chosen = motifs[:1] if motifs and wanted not in tiers else tiers
            labelled = [
                _named(row, Motif=label, Group=tier, File=row.others.get("file", ""))
                for row in (from_milliseconds(rows) if unit == "msec" else rows)
                for tier in chosen
                if (label := row.others.get(heading(tier)))
            ]
            return _by_file(labelled)
    cause = "its times are in frames or lack an end" if tiers else "it has no column for a tier"
    raise file_error(path, f"is an export of ELAN, but {cause}; export the tiers with begin and end time in msec")


def _table(path: Path, text: str) -> list[Row] | None:
    """Ours, DCASE's with a header, and any other that names its columns."""
    find = partial(find_table, path, text, optional={"Score": ("score",)})
    for times, units in product(TIME_COLUMNS, (SECONDS, MILLISECONDS)):
        columns = {key: with_units(names, units) for key, names in times.items()}
        rows = find({"Motif": (*LABEL_NAMES, *OTHER_LABEL_NAMES), **columns})
        if rows and all(is_audio(Path(row.text("Motif"))) for row in rows):
            rows = find({"Motif": OTHER_LABEL_NAMES, **columns}) or rows
        if rows is not None:
            above = [line for line in text.split("\n")[: rows[0].line - 1] if line.strip(" \t;,")] if rows else []
            in_milliseconds = units is MILLISECONDS or any(map(IN_MILLISECONDS.search, above[:-1]))
            rows = from_milliseconds(rows) if in_milliseconds else list(map(from_stated_format, rows))
            return [_scored(_named(row) if "Duration" in times else row) for row in without_totals(rows)]
    return None


def _scored(row: Row) -> Row:
    """A confidence may be a percentage, or a word, which is no score."""
    given = row.others.get("confidence", "")
    if "Score" in row.cells or not is_number(number := given.removesuffix("%")):
        return row
    return replace(row, cells={**row.cells, "Score": str(as_number(number) / (1 if number == given else 100))})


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
    firsts = [row.text("StartSec") for row in rows]
    counted = len(rows) > 1 and firsts in ([str(start + n) for n in range(len(rows))] for start in (0, 1))
    if layout is _sonic_visualiser and counted:
        raise file_error(path, "its first column seems to number the rows; add a header such as No,Start,End,Motif")
    return _whole_export(rows) if layout is _elan else rows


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
    file = ""
    while len(cells) > 4 and cells[-1].strip().lower().endswith(".eaf"):
        file = cells.pop().strip()
    times = [time.strip() for time in dropwhile(lambda cell: not is_number(cell), cells[1:-1])]
    if is_number(cells[0]) or not all(map(is_number, times)):
        return None
    # A participant may be called by a number.
    span = _elan_span(times) or (_elan_span(times[1:]) if len(times) > 2 and times[0] == cells[1].strip() else None)
    return span and {"Group": cells[0], "StartSec": span[0], "EndSec": span[1], "Motif": cells[-1], "File": file}


def _elan_span(times: list[str]) -> tuple[str, str] | None:
    notations = ["clock" if ":" in time else "whole" if time.isdecimal() else "seconds" for time in times]
    count = len(set(notations))
    if notations not in (notations[:count] * 2, notations[:count] * 3):
        count = 1  # a spreadsheet has dropped a ".000"
    own = times[::count] if times else []
    if len(own) == 3 and not abs(as_number(own[1]) - as_number(own[0]) - as_number(own[2])) < 0.021:
        return None
    return (own[0], own[1]) if len(own) in (2, 3) else None


def _whole_export(rows: list[Row]) -> list[Row]:
    """Whole numbers are milliseconds, unless other rows or their sizes show that a spreadsheet has dropped ".000"."""
    rows = _by_file(rows)
    whole = all(row.text(key).isdecimal() for row in rows for key in ("StartSec", "EndSec"))
    lasting = whole and max(row.number("EndSec") - row.number("StartSec") for row in rows) >= SHORTEST_MILLISECONDS
    return from_milliseconds(rows) if lasting else rows


def _by_file(rows: list[Row]) -> list[Row]:
    if len({row.text("File") for row in rows}) < 2:
        return rows
    tiers = len({row.text("Group") for row in rows}) > 1
    return [_named(row, Group=row.text("File") + f" {row.text('Group')}" * tiers) for row in rows]


def _sonic_visualiser(line: str) -> dict[str, str] | None:
    """Time, value, duration and label."""
    try:
        cells = next(csv.reader([line], delimiter="\t" if "\t" in line else ","))
    except csv.Error:
        return None
    fits = len(cells) == 4 and all(map(is_number, cells[:3])) and not ("\t" in line and is_number(cells[3]))
    return {"StartSec": cells[0], "Duration": cells[2], "Motif": cells[3]} if fits else None


def _named(row: Row, **more: str) -> Row:
    cells = {**row.cells, **more}
    return replace(row, cells={**cells, "Motif": cells.get("Motif", "").strip() or UNNAMED})


LAYOUTS: tuple[Callable[[str], dict[str, str] | None], ...] = (_audacity, _dcase, _elan, _sonic_visualiser)


def label_rows(path: Path, text: str, tier: str | None = None) -> list[Row]:
    readers = (_jams, _raven, _reaper, partial(_elan_columns, wanted=tier), _table)
    attempts: Iterator[list[Row] | None] = (reader(path, text) for reader in readers)
    rows = next((rows for rows in attempts if rows is not None), None)
    return _headerless(path, text) if rows is None else rows
