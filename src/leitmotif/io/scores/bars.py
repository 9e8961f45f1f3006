"""A score's bars: the numbers that they are printed with, the order in which they are played, and their times."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import listing
from leitmotif.core.measures import MeasureGrid
from leitmotif.core.notes import Notes, Piece

DEFAULT_SECONDS_A_QUARTER = 0.5
TINY = 1e-6
MOST_PASSES = 16
FINAL = "final"
"""Among a bar's signs: it ends a movement."""

Changes = list[tuple[float, float]]
"""Rows of (position in quarter notes, value from there on)."""


@dataclass
class Bar:
    """Lengths are in quarter notes."""

    length: float
    metre: float
    number: int | None = None
    counted: bool = True
    """Not a pickup, the rest of a split bar, or another bar that the numbering passes over."""
    opens_repeat: bool = False
    passes: int = 0
    """How often the music up to its closing repeat sign is played."""
    endings: frozenset[int] = frozenset()
    """The passes on which it is played, if it lies under a bracket."""
    signs: dict[str, str] = field(default_factory=dict)
    """MusicXML's `segno`, `coda`, `dacapo`, `dalsegno`, `tocoda` and `fine`, with the names that pair them."""

    @property
    def share(self) -> float:
        return self.length / self.metre


def timed_piece(parts: Sequence[Notes], bars: Sequence[Bar], tempos: Changes, unfold: bool = False) -> Piece:
    """Moves notes and bars from quarter notes to seconds. `tempos` are in seconds a quarter."""
    places, rates = np.array([(0.0, DEFAULT_SECONDS_A_QUARTER), *sorted(tempos, key=lambda change: change[0])]).T
    elapsed = np.concatenate([[0], np.cumsum(np.diff(places) * rates[:-1])])

    def seconds(quarters: Floats) -> Floats:
        index = np.searchsorted(places, quarters, side="right") - 1
        return np.asarray(elapsed[index] + (quarters - places[index]) * rates[index])

    timed = [replace(part, starts=seconds(part.starts), ends=seconds(part.ends)) for part in parts]
    lines, order = seconds(np.cumsum([0, *(bar.length for bar in bars)])), np.arange(len(bars))
    if unfold and bars:
        order = np.array(list(played_order(bars)), int)
        passages = [lines[[run[0], run[-1] + 1]] for run in np.split(order, np.flatnonzero(np.diff(order) != 1) + 1)]
        timed = [_laid_out(part, passages) for part in timed]
    positions = printed_positions(bars)
    lost = np.delete(positions, order, axis=0)[:, 0].astype(int)
    remarks = (f"its repeat signs never lead to measure {listing(lost)}",) if len(lost) else ()
    return Piece(tuple(timed), _grid(np.diff(lines)[order], positions[order]), remarks=remarks)


def printed_positions(bars: Sequence[Bar]) -> Floats:
    """Where each bar starts and ends among the printed numbers: a pickup of a quarter in 4/4 is 0.75 to 1."""
    rows: list[list[float]] = []
    filled, bracket = 1.0, 1.0
    for index, bar in enumerate(bars):
        before, after = bars[index - 1] if index else None, bars[index + 1] if index + 1 < len(bars) else None
        end = rows[-1][1] if rows else 1.0
        number = bar.number if bar.counted else None
        opens_ending = bool(before and bar.endings and bar.endings != before.endings)
        later_ending = bool(opens_ending and before and before.endings)
        bracket = end if opens_ending and not later_ending else bracket
        if before and (number == end - 1 or not bar.counted) and filled + bar.share < 1 + TINY and not later_ending:
            rows[-1][1] = end - 1 + filled
            rows.append([rows[-1][1], end])
            filled += bar.share
        elif not (bar.counted or bar.endings) or (after and not before and bar.share < 1 - TINY and not number):
            following = after.number if after and after.counted and after.number is not None else end
            # A cadenza, or an upbeat after a whole bar, has no room among the numbers.
            rows.append([end, end] if before and following == end else [following - min(bar.share, 1), following])
            filled = 1
        else:
            first = number if number is not None else bracket if later_ending else end
            rows.append([first, first + 1])
            filled = bar.share
    return np.array(rows, float).reshape(-1, 2)


def played_order(bars: Sequence[Bar]) -> Iterator[int]:
    """With repeats and endings. After a da capo or dal segno nothing is repeated, and last endings are taken."""
    index = start = 0
    turn, taken = 1, set[int]()
    jump: int | None = None  # the bar from which the music has gone back
    while index < len(bars):
        bar = bars[index]
        passed_over = turn not in bar.endings if jump is None else _bracket_repeats(bars, index)
        if bar.endings and passed_over and not (bar.opens_repeat and index == start):
            index += 1
            continue
        before = bars[index - 1]
        left_endings = before.endings and not bar.endings and start != index - 1
        if index > start and (bar.opens_repeat or FINAL in before.signs or left_endings):
            start, turn = index, 1
        yield index
        passes = min(MOST_PASSES, max(bar.passes, max(bar.endings, default=0) + 1)) if bar.passes else 0
        back, coda = _way_back(bars, index), _marked(bars, "coda", bar.signs.get("tocoda"), index + 1)
        if jump is not None and ("fine" in bar.signs or coda is not None or index == jump):
            # What follows the jump is another movement, unless it is the coda.
            index = start = jump + 1 if coda is None else coda
            turn, jump = 1, None
        elif turn < passes and jump is None:
            index, turn = start, turn + 1
        elif back is not None and index not in taken:
            taken.add(index)
            index, start, jump = back, back, index
        else:
            index += 1
            start, turn = (index, 1) if bar.passes and not bar.endings else (start, turn)


def _way_back(bars: Sequence[Bar], index: int) -> int | None:
    """To the segno, or else to the start of the movement."""
    signs = bars[index].signs
    if "dacapo" not in signs and "dalsegno" not in signs:
        return None
    first = max((place + 1 for place in range(index) if FINAL in bars[place].signs), default=0)
    segno = _marked(bars[: index + 1], "segno", signs.get("dalsegno"), first)
    return first if segno is None and "dacapo" in signs else segno


def _bracket_repeats(bars: Sequence[Bar], index: int) -> bool:
    """Whether the ending that holds this bar closes with a repeat sign."""
    while index + 1 < len(bars) and bars[index + 1].endings == bars[index].endings and not bars[index].passes:
        index += 1
    return bool(bars[index].passes)


def _marked(bars: Sequence[Bar], sign: str, name: str | None, first: int = 0) -> int | None:
    """The bar with the sign of that name, or else the first with such a sign."""
    marked = [] if name is None else [index for index in range(first, len(bars)) if sign in bars[index].signs]
    return min(marked, key=lambda index: bars[index].signs[sign] != name, default=None)


def _laid_out(notes: Notes, passages: Sequence[Floats]) -> Notes:
    pieces, time = [], 0.0
    for start, end in passages:
        own = notes.select((notes.ends > start + TINY) & (notes.starts < end - TINY))
        starts, ends = (edges.clip(start, end) + time - start for edges in (own.starts, own.ends))
        pieces.append(replace(own, starts=starts, ends=ends))
        time += end - start
    return Notes.joined(pieces)


def _grid(lengths: Floats, positions: Floats) -> MeasureGrid:
    """Where the numbers jump, one time has two of them."""
    if not len(lengths):
        return MeasureGrid(np.zeros(1), np.ones(1))
    lines = np.append(0, lengths.cumsum())
    points = np.column_stack([lines.repeat(2)[1:-1], positions.ravel()])
    return MeasureGrid(*points[np.append(True, np.abs(np.diff(points, axis=0)).max(axis=1) > TINY)].T)
