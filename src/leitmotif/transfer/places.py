"""Saying where a recording lies in the references: in words, and as a table."""

import math
from collections.abc import Sequence

from leitmotif.io.text import format_table
from leitmotif.report.result import Passage
from leitmotif.report.tables import clock
from leitmotif.transfer.align import Alignment
from leitmotif.transfer.reference import Work
from leitmotif.transfer.stretches import Stretch

COLUMNS = (
    "Work",
    "StartSec",
    "EndSec",
    "WorkStartSec",
    "WorkEndSec",
    "FromMeasure",
    "ToMeasure",
    "Semitones",
    "Chosen",
)
NOTICEABLE_SECONDS, SURE = 5.0, 0.8
INSIDE_SECONDS = 0.6
"""A stretch that touches a measure for less is not said to be in it."""


def share(alignment: Alignment, seconds: float) -> float:
    return min(1.0, sum(float(s.target[-1] - s.target[0]) for s in alignment.stretches) / seconds)


def gaps(alignment: Alignment, seconds: float) -> list[tuple[float, float]]:
    edges = [0.0, *(float(time) for stretch in alignment.stretches for time in stretch.target[[0, -1]]), seconds]
    spans = zip(edges[::2], edges[1::2], strict=True)
    return [(start, end) for start, end in spans if end - start >= min(NOTICEABLE_SECONDS, seconds)]


def summary(alignment: Alignment, works: Sequence[Work], seconds: float) -> str:
    if not alignment.stretches:
        return "it does not match the reference"
    return f"{share(alignment, seconds):.0%} of it matches {in_words(alignment, works)}"


def in_words(alignment: Alignment, works: Sequence[Work]) -> str:
    return ", then ".join(place(stretch, works) for stretch in alignment.stretches)


def place(stretch: Stretch, works: Sequence[Work]) -> str:
    start, end = stretch.reference[[0, -1]].clip(0).tolist()
    measures = _measures(stretch, works)
    where = f"measures {measures[0]} to {measures[1]}" if measures else f"{clock(start)} to {clock(end)}"
    key = f", {stretch.transposition:+d} semitones" if stretch.transposition else ""
    return f"{works[stretch.work]} ({where}{key})"


def table(chosen: Alignment, rivals: Sequence[Alignment], works: Sequence[Work]) -> str:
    rows = [
        [
            works[stretch.work].name,
            *(round(max(0.0, float(t)), 3) for times in (stretch.target, stretch.reference) for t in times[[0, -1]]),
            *(_measures(stretch, works) or ("", "")),
            stretch.transposition,
            "yes" if reading is chosen else "no",
        ]
        for reading in (chosen, *rivals)
        for stretch in reading.stretches
    ]
    return format_table(COLUMNS, rows)


def _measures(stretch: Stretch, works: Sequence[Work]) -> tuple[int, int] | None:
    grid, (start, end) = works[stretch.work].grid, stretch.reference[[0, -1]].tolist()
    if not grid or start >= grid.seconds[-1] or end <= grid.seconds[0]:
        return None
    first, last = grid.to_measures([start + INSIDE_SECONDS, end - INSIDE_SECONDS]).tolist()
    return math.floor(first), max(math.floor(first), math.ceil(last) - 1)


def unmatched(alignment: Alignment, seconds: float) -> list[str]:
    return [f"{start:.0f} to {end:.0f} s does not match the reference" for start, end in gaps(alignment, seconds)]


def unsure(alignment: Alignment) -> list[str]:
    doubtful = (stretch for stretch in alignment.stretches if stretch.probability < SURE)
    return [f"the place of {s.target[0]:.0f} to {s.target[-1]:.0f} s is not sure; listen to it" for s in doubtful]


def passages(alignment: Alignment, works: Sequence[Work]) -> list[Passage]:
    return [
        Passage(float(s.target[0]), float(s.target[-1]), str(works[s.work]), s.probability >= SURE)
        for s in alignment.stretches
    ]
