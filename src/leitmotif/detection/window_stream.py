"""Whole statements while the music plays: every few seconds, the last minute is searched again."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from leitmotif.core.arrays import Floats, Ints, StreamStage
from leitmotif.core.errors import require
from leitmotif.core.events import Event, same_statement
from leitmotif.core.note_maps import LAYERS, PITCHES, RATE
from leitmotif.detection.streams import Change, Intake, Stream
from leitmotif.frontend.maps import CHUNK_FRAMES, FrontEnd


@dataclass(frozen=True)
class WindowSettings:
    frames: int = 1024
    step_frames: int = 64
    settling_seconds: float = 2.0
    """A match that ends closer than this to the present may yet give way to a better one."""
    latest_seconds: float = 8.0
    """Later music can still raise a doubtful match for this long."""
    max_overlap: float = 0.3
    """A match that overlaps a reported one by more is the same."""

    def __post_init__(self) -> None:
        require(0 < self.step_frames <= min(self.frames, CHUNK_FRAMES), "its live window is out of range")


class WindowStream(Stream):
    """A statement's start is reported with its end, and the delay counts from there."""

    def __init__(
        self, search: Callable[[Ints], list[Event]], front_end: FrontEnd, sample_rate: int, settings: WindowSettings
    ) -> None:
        self._front_end, self._settings = front_end, settings
        maps: StreamStage[Floats] = StreamStage(
            self._tile, CHUNK_FRAMES, front_end.description.context, settings.step_frames
        )
        self._search, self._intake = search, Intake(front_end.spectrum, sample_rate, 0.0, [maps])
        self._maps, self._offset = np.zeros((0, LAYERS, PITCHES), np.uint8), 0
        self._reported: list[Event] = []
        self.delay = self._intake.delay + settings.latest_seconds

    def push(self, samples: ArrayLike) -> list[Change]:
        return self._advance(self._intake.push(samples), self._settings.settling_seconds)

    def close(self) -> list[Change]:
        return self._advance(self._intake.close(), -np.inf)

    def _tile(self, chunk: Floats, first: int, end: int) -> Floats:
        return self._front_end.tile(chunk, first, end).astype(np.float32)

    def _advance(self, blocks: list[Floats], settling: float) -> list[Change]:
        """The search runs at fixed frames, so that the size of the pushed blocks changes nothing."""
        frames = np.concatenate([self._maps[:0], *blocks]).astype(np.uint8)
        changes, window, step = [], self._settings.frames, self._settings.step_frames
        for first in range(0, len(frames), step):
            held = np.concatenate([self._maps, frames[first : first + step]])
            self._maps, self._offset = held[-window:], self._offset + max(0, len(held) - window)
            changes += self._news(settling if first + step >= len(frames) else self._settings.settling_seconds)
        return changes

    def _news(self, settling: float) -> list[Change]:
        start, now = self._offset / RATE, (self._offset + len(self._maps)) / RATE
        self._reported, changes = [event for event in self._reported if event.end > start], []
        for found in self._search(self._maps):
            event = Event(found.label, start + found.start, start + found.end, found.score)
            is_new = not any(same_statement(event, other, self._settings.max_overlap) for other in self._reported)
            if is_new and settling <= now - event.end <= self._settings.latest_seconds:
                self._reported.append(event)
                changes += [Change("start", event.label, event.start), Change("end", event.label, event.end, event)]
        return changes
