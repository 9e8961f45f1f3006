"""The ranked list of a search over many recordings, which a later search of further recordings adds to."""

import csv
import io
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from leitmotif.batch.receipts import Product, result_source, save_results
from leitmotif.io.files import with_ending
from leitmotif.io.text import format_table, unguarded
from leitmotif.io.workbooks import format_workbook

SUFFIX, WORKBOOK_SUFFIX = ".ranking.csv", ".ranking.xlsx"
COLUMNS = (
    "Query",
    "Rank",
    "Recording",
    "StartSec",
    "EndSec",
    "Score",
    "Transposition",
    "Tempo",
    "Listed",
    "FirstNote",
    "LastNote",
)


class Ranked(NamedTuple):
    query: str
    rank: int
    recording: str
    start: float
    end: float
    score: float
    transposition: float
    tempo: float
    listed: str
    first_note: int | str
    last_note: int | str
    """Of the query, from 1. The chroma methods leave them empty."""


def ranked(rows: Sequence[Ranked], queries: Sequence[str]) -> list[Ranked]:
    """Numbered within each query, best first."""
    ordered = sorted(rows, key=lambda row: (queries.index(row.query), -row.score))
    by_query = groupby(ordered, lambda row: row.query)
    return [row._replace(rank=rank) for _, own in by_query for rank, row in enumerate(own, start=1)]


def save_ranking(
    stem: Path, rows: Sequence[Ranked], queries: Sequence[str], signature: str, overwrite: bool, workbook: bool
) -> Path:
    """The same search keeps the rows of the recordings that it went through earlier, unless it is to `overwrite`."""
    if not overwrite and result_source(stem, SUFFIX) == [signature]:
        rows = ranked([*_of_other_recordings(_read(with_ending(stem, SUFFIX)), rows), *rows], queries)
    files = {SUFFIX: format_table(COLUMNS, rows).encode(errors="replace")}
    files.update({WORKBOOK_SUFFIX: format_workbook(COLUMNS, rows)} if workbook else {})
    save_results(stem, list(files), [signature], lambda: Product(files), overwrite, refresh=True)
    return with_ending(stem, SUFFIX)


def _read(path: Path) -> list[Ranked]:
    _, *lines = csv.reader(io.StringIO(path.read_bytes().decode(), newline=""), delimiter=";")
    return [_row(*cells) for cells in lines]


def _row(query: str, rank: str, recording: str, *cells: str) -> Ranked:
    """An earlier release wrote no notes."""
    start, end, score, key, tempo = map(float, cells[:5])
    first, last = (cell and int(cell) for cell in cells[6:] or ("", ""))
    return Ranked(
        unguarded(query), int(rank), unguarded(recording), start, end, score, key, tempo, cells[5], first, last
    )


def _of_other_recordings(earlier: Sequence[Ranked], rows: Sequence[Ranked]) -> list[Ranked]:
    """A recording that has only moved is known by its name and its matches."""

    def place(row: Ranked) -> Path:
        return Path(row.recording.encode(errors="replace").decode()).resolve()

    def found(row: Ranked) -> tuple[object, ...]:
        return row.query, place(row).name, row.start, row.end, row.score

    searched, again = set(map(place, rows)), set(map(found, rows))
    return [row for row in earlier if place(row) not in searched and (place(row).exists() or found(row) not in again)]
