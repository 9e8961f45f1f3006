"""When each moment of a score is played: freely, or as a real performance had it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from leitmotif.core.arrays import Floats
from leitmotif.core.events import Event
from leitmotif.rendering.rows import wander

STEP_SECONDS, LEAD_SECONDS, CLOSEST_SECONDS = 0.25, 0.5, 0.02
RUBATO, SECTIONS, TEMPO = 0.12, 0.1, 0.12
"""Spreads of the log tempo: within a phrase, from minute to minute, and between performances."""


@dataclass(frozen=True, eq=False)
class TimeMap:
    """Matching seconds, both rising, and linear in between."""

    written: Floats
    played: Floats

    @classmethod
    def free(cls, seconds: float, rng: np.random.Generator) -> "TimeMap":
        written = np.arange(0, seconds + 2 * STEP_SECONDS, STEP_SECONDS)
        slowness = rng.normal(0, TEMPO) + SECTIONS * wander(written, 60, rng) + RUBATO * wander(written, 2, rng)
        return cls(written, LEAD_SECONDS + np.cumsum(STEP_SECONDS * np.exp(slowness)))

    @classmethod
    def following(
        cls, ours: Sequence[Event], theirs: Sequence[Event], seconds: float, rng: np.random.Generator
    ) -> "TimeMap":
        """It meets the other performance at each edge of the labels, which must be the same, and sways in between."""
        here, there = np.sort([[time for e in events for time in (e.start, e.end)] for events in (ours, theirs)])
        apart = (np.diff(here, prepend=0) > CLOSEST_SECONDS) & (np.diff(there, prepend=0) > CLOSEST_SECONDS)
        here, there = np.append(0, here[apart]), np.append(0, there[apart])
        rest = max(seconds - here[-1], 0) + 1
        pace = there[-1] / here[-1] if apart.any() else 1
        here, there = np.append(here, here[-1] + rest), np.append(there, there[-1] + rest * pace)
        written = np.union1d(here, np.arange(0, here[-1], STEP_SECONDS))
        swayed = np.cumsum(np.diff(written, prepend=0) * np.exp(RUBATO * wander(written, 2, rng)))
        return cls(written, np.interp(swayed, np.interp(here, written, swayed), there))

    def __call__(self, seconds: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(seconds, float), self.written, self.played))

    def events(self, events: Iterable[Event]) -> list[Event]:
        """Without those that get no time."""
        moved = (replace(e, start=float(self(e.start)), end=float(self(e.end))) for e in events if self._lasts(e))
        return list(moved)

    def _lasts(self, event: Event) -> bool:
        return bool(self(event.end) - self(event.start) > CLOSEST_SECONDS / 4)


def same_labels(ours: Sequence[Event], theirs: Sequence[Event]) -> bool:
    return bool(ours) and Counter(event.label for event in ours) == Counter(event.label for event in theirs)
