"""Labelled stretches of time, and motif activity frame by frame."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from leitmotif.core.arrays import Floats


@dataclass(frozen=True, slots=True)
class Event:
    """A motif sounding from `start` to `end`: in seconds for an instance, in measures for an occurrence."""

    label: str
    start: float
    end: float
    score: float | None = None

    @property
    def duration(self) -> float:
        return self.end - self.start

    def frames(self, rate: float) -> tuple[int, int]:
        """The (first, end) frames that it covers; at least one."""
        first = round(self.start * rate)
        return first, max(round(self.end * rate), first + 1)


LABEL, SCORE, SOUND = "label", "score", "sound"


@dataclass(frozen=True, slots=True)
class SourcedEvent(Event):
    """From a catalogue with a reference: one of its labels, a statement in its score, or a find in the sound."""

    source: str = SOUND


@dataclass(frozen=True, slots=True)
class AlbumEvent(Event):
    """One among the events of several recordings."""

    recording: Path | None = None


@dataclass(frozen=True, eq=False)
class Activity:
    """Scores from 0 to 1, frames by labels. Frame `i` lasts from `i / rate` to `(i + 1) / rate` seconds."""

    scores: Floats
    labels: tuple[str, ...]
    rate: float

    def __post_init__(self) -> None:
        if self.scores.ndim != 2 or self.scores.shape[1] != len(self.labels):
            raise ValueError(f"scores of shape {self.scores.shape} do not fit {len(self.labels)} labels")

    @classmethod
    def of_events(cls, events: Iterable[Event], labels: Sequence[str], frames: int, rate: float) -> "Activity":
        """Each event as a plateau at its score, or at 1 if it has none."""
        scores = np.zeros((frames, len(labels)), np.float32)
        for event in events:
            plateau = scores[slice(*event.frames(rate)), labels.index(event.label)]
            np.maximum(plateau, 1 if event.score is None else event.score, out=plateau)
        return cls(scores, tuple(labels), rate)

    @property
    def duration(self) -> float:
        return len(self.scores) / self.rate


def in_time_order(events: Iterable[Event]) -> list[Event]:
    return sorted(events, key=lambda event: (event.start, event.end, event.label))


def same_statement(one: Event, other: Event, share: float = 0.5) -> bool:
    """Whether they have one label, and overlap by more than that share of the shorter."""
    overlap = min(one.end, other.end) - max(one.start, other.start)
    return one.label == other.label and overlap > share * min(one.duration, other.duration)


def clipped(events: Iterable[Event], start: float, end: float) -> list[Event]:
    """The parts of the events that lie between `start` and `end`."""
    return [
        replace(event, start=max(event.start, start), end=min(event.end, end))
        for event in events
        if event.end > start and event.start < end
    ]


def merged(events: Iterable[Event], gap: float = 0.0) -> list[Event]:
    """Join events of one label that overlap or lie at most `gap` apart."""
    joined: list[Event] = []
    for event in sorted(events, key=lambda event: (event.label, event.start)):
        if joined and joined[-1].label == event.label and event.start <= joined[-1].end + gap:
            joined[-1] = replace(joined[-1], end=max(joined[-1].end, event.end))
        else:
            joined.append(event)
    return in_time_order(joined)
