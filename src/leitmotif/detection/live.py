"""Whole statements while the music plays: every few seconds, the last minute is searched again."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from leitmotif.core.arrays import Floats, Ints, Stage
from leitmotif.core.events import Event
from leitmotif.core.note_maps import LAYERS, PITCHES
from leitmotif.inference.live import Change, Intake, Stream
from leitmotif.search.maps import CHUNK_FRAMES, CONTEXT, FEATURES, RATE, tile_maps
from leitmotif.search.matches import MAX_OVERLAP
from leitmotif.search.networks import Network

WINDOW_FRAMES, STEP_FRAMES = 1024, 64
SETTLING_SECONDS = 2.0
"""A match that ends closer than this to the present may yet give way to a better one."""
LATEST_SECONDS = 8.0
"""Later music can still raise a doubtful match for this long."""


class WindowStream(Stream):
    """A statement's start is reported with its end, and the delay counts from there."""

    def __init__(self, search: Callable[[Ints], list[Event]], front_end: Network, sample_rate: int) -> None:
        self._front_end = front_end
        maps: Stage[Floats] = Stage(self._tile, CHUNK_FRAMES, CONTEXT, STEP_FRAMES)
        self._search, self._intake = search, Intake(FEATURES, sample_rate, 0.0, [maps])
        self._maps, self._offset = np.zeros((0, LAYERS, PITCHES), np.uint8), 0
        self._reported: list[Event] = []
        self.delay = self._intake.delay + LATEST_SECONDS

    def push(self, samples: ArrayLike) -> list[Change]:
        return self._advance(self._intake.push(samples), SETTLING_SECONDS)

    def close(self) -> list[Change]:
        return self._advance(self._intake.close(), -np.inf)

    def _tile(self, chunk: Floats, first: int, end: int) -> Floats:
        return tile_maps(self._front_end, (chunk, first, end)).astype(np.float32)

    def _advance(self, blocks: list[Floats], settling: float) -> list[Change]:
        """The search runs at fixed frames, so that the size of the pushed blocks changes nothing."""
        frames = np.concatenate([self._maps[:0], *blocks]).astype(np.uint8)
        changes = []
        for first in range(0, len(frames), STEP_FRAMES):
            held = np.concatenate([self._maps, frames[first : first + STEP_FRAMES]])
            self._maps, self._offset = held[-WINDOW_FRAMES:], self._offset + max(0, len(held) - WINDOW_FRAMES)
            changes += self._news(settling if first + STEP_FRAMES >= len(frames) else SETTLING_SECONDS)
        return changes

    def _news(self, settling: float) -> list[Change]:
        start, now = self._offset / RATE, (self._offset + len(self._maps)) / RATE
        self._reported, changes = [event for event in self._reported if event.end > start], []
        for found in self._search(self._maps):
            event = Event(found.label, start + found.start, start + found.end, found.score)
            if settling <= now - event.end <= LATEST_SECONDS and not any(_same(event, e) for e in self._reported):
                self._reported.append(event)
                changes += [Change("start", event.label, event.start), Change("end", event.label, event.end, event)]
        return changes


def _same(one: Event, other: Event) -> bool:
    overlap = min(one.end, other.end) - max(one.start, other.start)
    return one.label == other.label and overlap > MAX_OVERLAP * min(one.duration, other.duration)
