"""A corpus in memory: recordings, their labels, and passages of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from leitmotif.core.errors import LeitmotifError
from leitmotif.core.events import Event
from leitmotif.core.measures import MeasureGrid

# Sound this close to the first or last measure is the room, and counts as labelled "no motif".
LEAD_SECONDS = 10.0

ANY_MOTIF = "*"
Range = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Recording:
    """One performance of one work. In a flat folder each file is a performance, and `work` is empty."""

    performance: str
    work: str
    audio: Path | None = None
    instances: tuple[Event, ...] = ()
    occurrences: tuple[Event, ...] | None = None
    grid: MeasureGrid | None = None
    label_file: Path | None = None
    missing: tuple[str, ...] = ()
    """Messages that name the files it lacks for training and evaluation."""
    unsure: tuple[Event, ...] = ()
    """Stretches that count neither for nor against their motif, or against `ANY_MOTIF`."""
    planted: bool = False
    """Whether it was generated around a theme."""
    score: Path | None = None
    """A score or a note table, in a corpus that was opened as a reference. Then `missing` does not name the audio."""

    @property
    def name(self) -> str:
        return f"{self.performance}/{self.work}" if self.work else self.performance

    def doubts(self, labels: Sequence[str]) -> list[Event]:
        """The unsure stretches, once for each of these labels that they bear on."""
        return [replace(e, label=label) for e in self.unsure for label in labels if e.label in (label, ANY_MOTIF)]

    @property
    def audio_file(self) -> Path:
        if self.audio is None:
            raise LeitmotifError("; ".join(self.missing) or f"{self.name} has no audio")
        return self.audio


@dataclass(frozen=True)
class Passage:
    """A recording, or the stretch of it that a split names in measures or seconds."""

    recording: Recording
    measures: Range | None = None
    seconds: Range | None = None

    def span(self, duration: float = math.inf) -> Range:
        """Start and end in seconds. Audio beyond the measure times is unlabelled, so it is left out."""
        start, end = self.seconds or (0.0, duration)
        if grid := self.recording.grid:
            first, last = self.measures or (-math.inf, math.inf)
            grid_start, grid_end = grid.to_seconds([first, last]).tolist()
            if first > grid.first or grid_start > LEAD_SECONDS:
                start = max(start, grid_start)
            if last < grid.last or duration - grid_end > LEAD_SECONDS:
                end = min(end, grid_end)
        end = min(end, duration)
        return min(start, end), end


@dataclass(frozen=True, eq=False)
class Corpus:
    root: Path
    recordings: tuple[Recording, ...]
    occurrences: dict[str, tuple[Event, ...]] = field(default_factory=dict)
    splits: dict[str, Any] = field(default_factory=dict)
    faults: tuple[str, ...] = ()
    """Messages about files that could not be read."""
    default_split: str | None = None
    """Set where most users lack some of the recordings, so that only this split has to be complete."""
    motif_ids: dict[str, str] = field(default_factory=dict)

    @property
    def performances(self) -> list[str]:
        return sorted({recording.performance for recording in self.recordings})

    @property
    def works(self) -> list[str]:
        return sorted({recording.work for recording in self.recordings})

    @property
    def labels(self) -> tuple[str, ...]:
        groups = [*self.occurrences.values(), *(recording.instances for recording in self.recordings)]
        return tuple(sorted({event.label for events in groups for event in events}))
