"""Saying where a recording lies in the references: in words, and as a table."""

import math
from collections.abc import Sequence

from leitmotif.io.text import format_table
from leitmotif.report.result import PlacedSpan
from leitmotif.report.tables import clock
from leitmotif.transfer.align import Alignment
from leitmotif.transfer.reference import Work
from leitmotif.transfer.segments import Segment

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
"""A segment that touches a measure for less is not said to be in it."""


def share(alignment: Alignment, seconds: float) -> float:
    return min(1.0, sum(float(s.target[-1] - s.target[0]) for s in alignment.segments) / seconds)


def gaps(alignment: Alignment, seconds: float) -> list[tuple[float, float]]:
    edges = [0.0, *(float(time) for segment in alignment.segments for time in segment.target[[0, -1]]), seconds]
    spans = zip(edges[::2], edges[1::2], strict=True)
    return [(start, end) for start, end in spans if end - start >= min(NOTICEABLE_SECONDS, seconds)]


def summary(alignment: Alignment, works: Sequence[Work], seconds: float) -> str:
    if not alignment.segments:
        return "it does not match the reference"
    return f"{share(alignment, seconds):.0%} of it matches {in_words(alignment, works)}"


def in_words(alignment: Alignment, works: Sequence[Work]) -> str:
    return ", then ".join(place(segment, works) for segment in alignment.segments)


def place(segment: Segment, works: Sequence[Work]) -> str:
    start, end = segment.reference[[0, -1]].clip(0).tolist()
    measures = _measures(segment, works)
    where = f"measures {measures[0]} to {measures[1]}" if measures else f"{clock(start)} to {clock(end)}"
    key = f", {segment.transposition:+d} semitones" if segment.transposition else ""
    return f"{works[segment.work]} ({where}{key})"


def table(chosen: Alignment, rivals: Sequence[Alignment], works: Sequence[Work]) -> str:
    rows = [
        [
            works[segment.work].name,
            *(round(max(0.0, float(t)), 3) for times in (segment.target, segment.reference) for t in times[[0, -1]]),
            *(_measures(segment, works) or ("", "")),
            segment.transposition,
            "yes" if reading is chosen else "no",
        ]
        for reading in (chosen, *rivals)
        for segment in reading.segments
    ]
    return format_table(COLUMNS, rows)


def _measures(segment: Segment, works: Sequence[Work]) -> tuple[int, int] | None:
    grid, (start, end) = works[segment.work].grid, segment.reference[[0, -1]].tolist()
    if not grid or start >= grid.seconds[-1] or end <= grid.seconds[0]:
        return None
    first, last = grid.to_measures([start + INSIDE_SECONDS, end - INSIDE_SECONDS]).tolist()
    return math.floor(first), max(math.floor(first), math.ceil(last) - 1)


def unmatched(alignment: Alignment, seconds: float) -> list[str]:
    return [f"{start:.0f} to {end:.0f} s does not match the reference" for start, end in gaps(alignment, seconds)]


def unsure(alignment: Alignment) -> list[str]:
    doubtful = (segment for segment in alignment.segments if segment.probability < SURE)
    return [f"the place of {s.target[0]:.0f} to {s.target[-1]:.0f} s is not sure; listen to it" for s in doubtful]


def passages(alignment: Alignment, works: Sequence[Work]) -> list[PlacedSpan]:
    return [
        PlacedSpan(float(s.target[0]), float(s.target[-1]), str(works[s.work]), s.probability >= SURE)
        for s in alignment.segments
    ]
