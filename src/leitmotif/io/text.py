"""Text and tables as people and spreadsheets save them."""

import codecs
import csv
import io
import logging
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from leitmotif.core.errors import LeitmotifError, file_error
from leitmotif.io.files import composed
from leitmotif.io.notation import refuse_notation

log = logging.getLogger(__name__)

MAX_TEXT_BYTES = 64 << 20
MAX_YAML_BYTES = 1 << 20
MAX_YAML_DEPTH = 16
HEADER_SEARCH_ROWS = 20
NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")
# Thousands are told apart only where a different decimal mark follows them.
GROUPED = re.compile(r"\d{1,3}([.,'\s])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")
CLOCK = re.compile(r"(?:(\d{1,4}):)?(\d{1,6}):([0-5]?\d(?:\.\d*)?)")
# Spreadsheets run a cell that starts with one of these signs; a leading apostrophe keeps it text.
FORMULA = re.compile(r"'*[=+\-@]")
BINARY_FILES = {
    b"ooBinaryFile": "a binary Praat file; in Praat, save the TextGrid as a text file",
    b"BZh91AY": "a Sonic Visualiser session; export its layer of regions",
    b"PK\3\4": "a workbook or an archive, not a text file; save the sheet as CSV",
}


def read_text(path: Path) -> str:
    """UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252, with any line ends."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise file_error(path, error.strerror or str(error)) from error
    if len(content) > MAX_TEXT_BYTES:
        raise file_error(path, f"larger than the limit of {MAX_TEXT_BYTES >> 20} MB for a text file")
    refuse_notation(path, content)
    for signature, cause in BINARY_FILES.items():
        if content.startswith(signature):
            raise file_error(path, cause)
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            if encoding == "cp1252":
                log.warning("%s: not UTF-8, so read as Windows-1252; if names look wrong, save it in UTF-8", path)
            return composed(re.sub("\r+\n|\r", "\n", text).replace("\ufeff", "").rstrip("\x1a"))
    raise file_error(path, "not a text file; save it as plain text or CSV in UTF-8")


def _likely_encodings(content: bytes) -> tuple[str, ...]:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return ("utf-32",)
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ("utf-16",)
    head = content[:400]
    if head.count(0) > len(head) / 4:
        return ("utf-16-le",) if head[1::2].count(0) > head[::2].count(0) else ("utf-16-be",)
    return ("utf-8", "cp1252")


def read_yaml(path: Path) -> Any:
    """Nested dicts and lists of strings: `01` and `no` are names here, not a number and a boolean."""

    class Loader(yaml.BaseLoader):
        def construct_mapping(self, node: Any, deep: bool = False) -> Any:
            keys = [str(key.value) for key, _ in node.value]
            for index, (key, _) in enumerate(node.value):
                if keys[index] in keys[:index]:
                    raise file_error(path, f"'{key.value}' is given twice", key.start_mark.line + 1)
            return super().construct_mapping(node, deep)

    text = read_text(path)
    if len(text) > MAX_YAML_BYTES:
        raise file_error(path, f"larger than the limit of {MAX_YAML_BYTES >> 20} MB for YAML")
    try:
        depth = 0
        for event in yaml.parse(text, Loader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_YAML_DEPTH:
                raise file_error(path, f"nested deeper than the limit of {MAX_YAML_DEPTH} levels")
        return yaml.load(text, Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or "a character is not allowed"
        raise file_error(path, f"not valid YAML: {cause}", mark.line + 1 if mark else None) from error


@dataclass(frozen=True)
class Row:
    """A line of a table, which knows its place for the sake of error messages."""

    path: Path
    line: int
    cells: Mapping[str, str]
    from_spreadsheet: bool = True
    others: Mapping[str, str] = field(default_factory=dict)
    """The cells that were not asked for, by their headings."""

    def error(self, cause: str) -> LeitmotifError:
        return file_error(self.path, cause, self.line)

    def text(self, column: str) -> str:
        cell = self.cells.get(column, "").strip()
        return unguarded(cell) if self.from_spreadsheet else cell

    def number(self, column: str) -> float:
        """A decimal with a point or a comma, or a clock time such as `1:02:03.5`."""
        cell = self.text(column)
        if math.isfinite(value := as_number(cell)):
            return value
        raise self.error(f"{column} is '{cell[:40]}', not a number" if cell else f"{column} is missing")


def unguarded(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it."""
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell


def _plain(cell: str) -> str:
    grouped = GROUPED.fullmatch(cell)
    return (cell.replace(grouped[1], "") if grouped else cell).replace(",", ".")


def is_number(cell: str) -> bool:
    plain = _plain(cell.strip())
    return bool(NUMBER.fullmatch(plain) or CLOCK.fullmatch(plain))


def as_number(cell: str) -> float:
    """NaN if it is none."""
    if clock := CLOCK.fullmatch(plain := _plain(cell.strip())):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3])
    return float(plain) if NUMBER.fullmatch(plain) else math.nan


def heading(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell).lower()


def with_units(names: Iterable[str], units: Sequence[str]) -> tuple[str, ...]:
    return tuple(name + unit for name in names for unit in units)


def find_table(
    path: Path, text: str, required: Mapping[str, Sequence[str]], optional: Mapping[str, Sequence[str]] | None = None
) -> list[Row] | None:
    """The rows under a header that has every required column, by any of its names; None with no such header."""
    columns = {**required, **(optional or {})}
    lines = text.split("\n")
    filled = [number for number, line in enumerate(lines) if line.strip(" \t;,")]
    for number in filled[:HEADER_SEARCH_ROWS]:
        for delimiter in ";\t,|":
            header = list(map(heading, titles := _titles(lines[number], delimiter)))
            places = {
                column: next((header.index(name) for name in names if name in header), -1)
                for column, names in columns.items()
            }
            if all(places[column] >= 0 for column in required):
                if sum(header.count(header[places[column]]) > 1 for column in required) > 1:
                    raise file_error(path, "holds tables side by side; save each in a file of its own", number + 1)
                body = "\n".join(lines[number + 1 :])
                return list(_rows(path, body, number + 1, delimiter, titles, places))
    return None


def _titles(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []


def _rows(
    path: Path, body: str, lines_before: int, delimiter: str, header: list[str], places: Mapping[str, int]
) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(body), delimiter=delimiter, skipinitialspace=True)
    unasked = {place: heading(title) for place, title in enumerate(header) if place not in places.values()}
    # Basic Pitch lists all of a note's bends under its last heading.
    open_ended = heading(header[-1]) == "pitchbend"
    try:
        for cells in reader:
            if not any(cell.strip() for cell in cells) or cells == header:
                continue
            named = {column: cells[place] for column, place in places.items() if 0 <= place < len(cells)}
            others = {title: cells[place].strip() for place, title in unasked.items() if place < len(cells)}
            row = Row(path, lines_before + reader.line_num, named, others=others)
            if any(_swallows_rows(cell, delimiter) for cell in cells):
                first = row.line - sum(cell.rstrip("\n").count("\n") for cell in cells)
                raise file_error(path, "a quote is opened here and not closed, so the next rows are inside it", first)
            if not open_ended and any(cell.strip() for cell in cells[len(header) :]):
                raise row.error(f"{len(cells)} cells under {len(header)} headings; quote cells that hold '{delimiter}'")
            yield row
    except csv.Error as error:
        raise file_error(path, f"not a readable table ({error})", lines_before + reader.line_num) from error


def _swallows_rows(cell: str, delimiter: str) -> bool:
    """A remark may run over several lines, but these hold times in cells of their own."""
    return any(sum(map(is_number, line.split(delimiter))) > 1 for line in cell.split("\n")[1:])


def format_table(header: Sequence[str], rows: Iterable[Sequence[object]], delimiter: str = ";") -> str:
    """CSV text. Strings are guarded against being run as formulas; pass numbers as numbers."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=delimiter, lineterminator="\n")
    writer.writerow(header)
    for row in rows:
        writer.writerow(f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) else cell for cell in row)
    return buffer.getvalue()
