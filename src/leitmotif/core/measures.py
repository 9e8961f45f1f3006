"""The map between a performance's seconds and the score's measures."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from leitmotif.core.arrays import Floats
from leitmotif.core.events import Event, clipped


@dataclass(frozen=True, eq=False)
class MeasureGrid:
    """Rising pairs of times and measure positions, linear in between. The last pair is the end of the music."""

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

    def instances(self, occurrences: Iterable[Event]) -> list[Event]:
        """Occurrences moved to seconds. What the grid does not reach was not played, and is left out."""
        played = clipped(occurrences, self.first, self.last)
        times = self.to_seconds([(event.start, event.end) for event in played]).tolist()
        return [replace(event, start=start, end=end) for event, (start, end) in zip(played, times, strict=True)]
