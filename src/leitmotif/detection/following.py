"""Motifs announced as they start, by following the performance through a reference that says where they are."""

import math

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from leitmotif.core.arrays import Floats
from leitmotif.core.events import Event, SourcedEvent
from leitmotif.core.note_maps import RATE
from leitmotif.detection.streams import Change, Intake, Place, Stream
from leitmotif.transfer.follower import Follower
from leitmotif.transfer.hearing import quick_front_end
from leitmotif.transfer.retrieval import Library
from leitmotif.transfer.statements import KnownMotifs
from leitmotif.transfer.tracking import STEP_FRAMES

AHEAD_SECONDS = 0.2
"""From the newest frame to the middle of the wait for the next step."""


class ScoreStream(Stream):
    """Besides starts and ends it reports each new measure as a `place`, and `lost` where the music fits nowhere."""

    def __init__(self, library: Library, known: KnownMotifs, sample_rate: int, threshold: float) -> None:
        self._follower, self._known, self._threshold = Follower(library), known, threshold
        spectrum = quick_front_end().spectrum
        self._intake = Intake(spectrum, sample_rate, 0.0, [], levelled=False)
        self._pending: Floats = np.zeros((0, spectrum.bins), np.float32)
        self._frames = self._leaps = 0
        self._open: dict[Event, float] = {}
        """Events of the reference that sound now, and when they started."""
        self._announced: set[Event] = set()
        self._pools = ThreadpoolController()
        self.delay = self._intake.delay + STEP_FRAMES / RATE
        self.place: Place | None = None

    def push(self, samples: ArrayLike) -> list[Change]:
        return self._advance(self._intake.push(samples))

    def close(self) -> list[Change]:
        changes = self._advance(self._intake.close())
        now = (self._frames + len(self._pending)) / RATE
        return changes + [self._end(event, now) for event in list(self._open)]

    def _advance(self, blocks: list[Floats]) -> list[Change]:
        """The steps fall on fixed frames, so that the size of the pushed blocks changes nothing."""
        frames, changes = np.concatenate([self._pending, *blocks]), []
        whole = len(frames) - len(frames) % STEP_FRAMES
        for first in range(0, whole, STEP_FRAMES):
            with self._pools.limit(limits=1):
                self._follower.push(frames[first : first + STEP_FRAMES])
            self._frames += STEP_FRAMES
            changes += self._news((self._frames - 1) / RATE)
        self._pending = frames[whole:]
        return changes

    def _news(self, now: float) -> list[Change]:
        follower, changes = self._follower, []
        if (seconds := follower.seconds) is None or follower.leaps != self._leaps:
            changes += [self._end(event, now) for event in list(self._open)]
            self._leaps, self._announced = follower.leaps, set()
        if seconds is None:
            changes, self.place = changes + [Change("lost", "", now)] * bool(self.place), None
            return changes
        work, tempo = self._known.works[follower.work], follower.tempo
        reached = seconds + AHEAD_SECONDS * tempo
        place = Place(work.name, str(work), math.floor(work.grid.to_measures(reached)) if work.grid else None)
        if place != self.place and not (self.place and self._announced and _is_just_before(place, self.place)):
            self.place = place
            changes.append(Change("place", place.title, now, place=place))
        # A motif that was sounding when the music stopped ends there; the rest of it is not announced again.
        changes += [self._end(event, now) for event in list(self._open) if event.end <= reached or follower.paused]
        for event in (find.event for find in self._known.between(follower.work, reached, reached + 1e-3) if tempo):
            if (
                event.start <= reached < event.end
                and (event.score or 0) >= self._threshold
                and event not in self._announced
            ):
                self._announced.add(event)
                self._open[event] = max(0.0, now + (event.start - seconds) / tempo)
                changes.append(Change("start", event.label, self._open[event], place=self.place, source=_source(event)))
        return changes

    def _end(self, event: Event, now: float) -> Change:
        start = self._open.pop(event)
        whole = SourcedEvent(
            event.label, start, max(now + AHEAD_SECONDS / 2, start + 1 / RATE), event.score, _source(event)
        )
        return Change("end", event.label, whole.end, whole, self.place, whole.source)


def _source(event: Event) -> str:
    assert isinstance(event, SourcedEvent)
    return event.source


def _is_just_before(place: Place, other: Place) -> bool:
    """The estimate may waver at a bar line."""
    return place.work == other.work and place.measure is not None and place.measure + 1 == other.measure
