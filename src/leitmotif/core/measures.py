"""The map between a performance's seconds and the score's measures."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from leitmotif.core.arrays import Bools, Floats, runs
from leitmotif.core.events import Event

SHORTEST_MEASURE_SECONDS = 0.1
"""A measure that takes less is not played: alignments squeeze a cut or a first ending into an instant."""


@dataclass(frozen=True, eq=False)
class MeasureGrid:
    """Pairs of times and measure positions, linear in between. The last pair is the end of the music.

    Both rise, except that a score's numbers may go back at a repeat; `to_seconds` is not for those.
    """

    seconds: Floats
    measures: Floats

    @property
    def first(self) -> float:
        return float(self.measures[0])

    @property
    def last(self) -> float:
        return float(self.measures[-1])

    def to_seconds(self, measures: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(measures, dtype=float), self.measures, self.seconds))

    def to_measures(self, seconds: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(seconds, dtype=float), self.seconds, self.measures))

    @property
    def played(self) -> Bools:
        """For each step from one pair to the next."""
        steps = np.diff(self.measures)
        played = steps > 0
        for first, end in runs(played & (np.diff(self.seconds) < SHORTEST_MEASURE_SECONDS * steps)).tolist():
            # A beat or two with no time is only a slip of the alignment.
            played[first:end] = steps[first:end].sum() < 0.99 and self.seconds[end] > self.seconds[first]
        return played

    def instances(self, occurrences: Iterable[Event]) -> list[Event]:
        """Occurrences moved to seconds, once for each time that they are played."""
        passages = [
            MeasureGrid(self.seconds[first : end + 1], self.measures[first : end + 1])
            for first, end in runs(self.played).tolist()
        ]
        found: list[Event] = []
        for event in occurrences:
            reached = np.inf
            for passage in passages:
                low, high = max(event.start, passage.first), min(event.end, passage.last)
                if high <= low:
                    reached = np.inf
                    continue
                start, end = passage.to_seconds([low, high]).tolist()
                if low >= reached:  # it goes on across a cut
                    start = found.pop().start
                found.append(replace(event, start=start, end=end))
                reached = high
        return found
