"""What people put into a sheet beside its data: several recordings, totals, and other units."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path, PureWindowsPath

from leitmotif.io.endings import is_audio
from leitmotif.io.text import Row, as_number, is_number, unguarded

log = logging.getLogger(__name__)

RECORDING = re.compile(
    r"(audio|sound|wav|media|video|source)?(file(name|path|id)?|datei(name)?)|(recording|audio)(name|id)?|path|wav"
)
PERHAPS_RECORDING = re.compile(
    r"(track|song|clip|video|piece|work|take|performance|performer|version|act|movement|disc|cd)(name|id|no|number)?"
    r"|aufnahme|stück|werk|akt|satz|enregistrement|fichier"
)
"""These may also name the parts of one recording."""
TOTAL = re.compile(r"((grand |sub-?)?totals?|sums?|(zwischen)?summe|gesamt\w*|somme|totale|totaal|suma|Σ)?\W*", re.I)
MEAN = re.compile(r"(average|avg|mean|mittel(wert)?|durchschnitt|moyenne|media)\W*", re.IGNORECASE)
THOUSANDS = re.compile(r"\d{1,3}([.,'\s]\d{3})*")
TIMES = ("StartSec", "EndSec", "Duration")


def by_recording(
    rows: list[Row], audio: Path | None = None, wanted: str | None = None, surely: bool = False
) -> list[Row]:
    """Each row with its recording as its Group, if a column names that by its heading or by its cells.

    `surely` is for notes, whose tracks and performers sound together.
    """
    titles = dict.fromkeys(title for row in rows for title in row.others)
    for title in sorted(titles, key=lambda title: not RECORDING.fullmatch(title)):
        names = list(_filled_down(row.others.get(title, "") for row in rows))
        files = [PureWindowsPath(name) for name in set(names) if name]
        named = wanted in names or bool(audio and audio.stem in names)
        if (
            RECORDING.fullmatch(title)
            or (files and all(is_audio(Path(file.name)) for file in files))
            or (PERHAPS_RECORDING.fullmatch(title) and not surely and (named or _share_times(rows, names)))
        ):
            return [replace(row, cells={**row.cells, "Group": name}) for row, name in zip(rows, names, strict=True)]
    return rows


def _filled_down(cells: Iterable[str]) -> Iterator[str]:
    """Merged cells name a recording only in its first row."""
    last = ""
    for cell in cells:
        yield (last := unguarded(cell) or last)


def _share_times(rows: Sequence[Row], names: Sequence[str]) -> bool:
    """The parts of one recording follow each other, whereas each recording has a clock of its own."""
    starts: dict[str, list[float]] = {}
    for row, name in zip(rows, names, strict=True):
        if is_number(start := row.text("StartSec")):
            starts.setdefault(name, []).append(as_number(start))
    spans = sorted((min(own), max(own)) for own in starts.values())
    return any(later[0] <= earlier[1] for earlier, later in pairwise(spans))


def without_totals(rows: list[Row]) -> list[Row]:
    """Leaves out a row whose times are the sums or means of those above it: of all, or of those since the last such."""
    kept: list[Row] = []
    since = until = 0
    for row in rows:
        name = row.text("Motif")
        # A row with no name is a total only at the end; elsewhere it is an unnamed label.
        called = bool((name or row is rows[-1]) and (TOTAL.fullmatch(name) or MEAN.fullmatch(name)))
        # In a short list the sums can come out right by chance.
        suspect = called or (row is rows[-1] and len(kept) > 3 and all(name != own.text("Motif") for own in kept))
        block = since if len(kept) == until else until
        if suspect and any(_sums_up(row, above, called) for above in (kept, kept[block:])):
            log.warning("%s", row.error(f"'{name}' sums up the rows above it, and is left out"))
            since, until = block, len(kept)
        else:
            kept.append(row)
    return kept


def _sums_up(row: Row, above: Sequence[Row], called: bool) -> bool:
    columns = [key for key in TIMES if row.text(key)]
    if not columns:
        return called and bool(above and row.text("Motif"))
    if len(above) < 1 + (not row.text("Motif")) or (len(columns) < 2 and not called):
        return False
    count = len(above) if MEAN.fullmatch(row.text("Motif")) else 1
    sums = [sum(as_number(own.text(key)) for own in above) / count for key in columns]
    return all(abs(total - as_number(row.text(key))) < 0.051 for total, key in zip(sums, columns, strict=True))


def from_milliseconds(rows: Sequence[Row]) -> list[Row]:
    """If `1,200` were 1.2 ms in every cell, all labels would lie within a second; so it is 1200."""
    cells = [row.text(key) for row in rows for key in TIMES if row.text(key)]
    if all(map(THOUSANDS.fullmatch, cells)):
        rows = [_with_times(row, {key: re.sub(r"\D", "", row.text(key)) for key in TIMES}) for row in rows]
    return [_divided(row, 1000) for row in rows]


def from_stated_format(row: Row) -> Row:
    """Audition's markers say in each row how they count time."""
    stated = row.others.get("timeformat", "")
    if rate := re.fullmatch(r"([1-9][0-9]{3,5}) ?Hz", stated):
        return _divided(row, int(rate[1]))
    if re.search("fps|bpm|bars", stated, re.IGNORECASE):
        raise row.error(f"its times are counted as '{stated[:40]}'; export them in seconds")
    return row


def _divided(row: Row, per_second: int) -> Row:
    return _with_times(row, {key: str(row.number(key) / per_second) for key in TIMES if row.text(key)})


def _with_times(row: Row, times: dict[str, str]) -> Row:
    return replace(row, cells={**row.cells, **{key: cell for key, cell in times.items() if key in row.cells}})
