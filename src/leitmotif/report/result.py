"""What any method found in one recording, as the result files and the page need it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from leitmotif.core.arrays import Floats
from leitmotif.core.events import Activity, Event
from leitmotif.core.finds import Find
from leitmotif.core.motifs import Motif


class PlacedSpan(NamedTuple):
    """Seconds of the recording that were placed in a work."""

    start: float
    end: float
    work: str
    sure: bool


@dataclass(frozen=True)
class Result:
    events: Sequence[Event]
    duration: float
    activity: Callable[[], Activity]
    """Called only for the formats that show it."""
    thresholds: Mapping[str, float] | None = None
    median_seconds: float = 0.0
    measures: Floats | None = None
    """Rows of (seconds, measure)."""
    sound: Callable[[], Iterable[Floats]] | None = None
    """Samples for the page to play, where the input is not a recording."""
    finds: Sequence[Find] | None = None
    """From a method that finds whole statements: the events, and weaker ones too."""
    motifs: Sequence[Motif] = ()
    """The names and notes of the labels, as far as they are known."""
    remarks: Sequence[str] = ()
    carried: bool = False
    """Whether the events come from a reference, so that their scores tell likeness to it."""
    place: tuple[int, float, str] | None = None
    """Where it starts in a corpus: the work's number, seconds into it, and its name."""
    passages: Sequence[PlacedSpan] = ()
