"""Detection while the music plays."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import soxr
from numpy.typing import ArrayLike

from leitmotif.core.activity import median_frames, voted
from leitmotif.core.arrays import Floats, StreamStage
from leitmotif.core.detector import FeatureSettings
from leitmotif.core.errors import require
from leitmotif.core.events import Event
from leitmotif.detection.graph import ActivityGraph
from leitmotif.features.extract import END_OF_AUDIO, feature_stages, make_transform
from leitmotif.io.audio.decoding import SAMPLE_RATES

STEP_FRAMES = 8
RESAMPLER_SECONDS = 0.1


@dataclass(frozen=True)
class Place:
    """Where a performance is in a reference."""

    work: str
    title: str
    measure: int | None


@dataclass(frozen=True)
class Change:
    """A motif starts or ends at `time`, in seconds of audio. An end brings the whole event.

    The other kinds, and the last two fields, come only from a stream that follows a reference.
    """

    kind: Literal["start", "end", "place", "lost"]
    label: str
    time: float
    event: Event | None = None
    place: Place | None = None
    source: str | None = None


class Intake:
    """From pushed samples to features, and on through `stages`."""

    def __init__(
        self,
        settings: FeatureSettings,
        sample_rate: int,
        tuning: float,
        stages: list[StreamStage[Floats]],
        levelled: bool = True,
    ) -> None:
        require(sample_rate in SAMPLE_RATES, "the sample rate must be from 1,000 to 768,000 Hz")
        resampled = sample_rate != settings.sample_rate
        self._resampler = soxr.ResampleStream(sample_rate, settings.sample_rate, 1, "float32") if resampled else None
        samples, levels = feature_stages(settings, make_transform(settings, tuning), step=1)
        self._stages, self._closed = [samples, *[levels] * levelled, *stages], False
        frames = (samples.context + samples.step) / settings.hop + sum(s.context + s.step for s in self._stages[1:])
        self.delay = frames / settings.rate + RESAMPLER_SECONDS * resampled

    def push(self, samples: ArrayLike) -> list[Floats]:
        block = np.nan_to_num(np.asarray(samples, dtype=np.float32), posinf=0, neginf=0)
        require(not self._closed, "the stream is closed")
        require(block.ndim in (1, 2), "samples must be mono, or frames by channels")
        return self._advance(block.mean(axis=1) if block.ndim == 2 else block, last=False)

    def close(self) -> list[Floats]:
        was_closed, self._closed = self._closed, True
        return [] if was_closed else self._advance(np.zeros(0, np.float32), last=True)

    def _advance(self, samples: Floats, last: bool) -> list[Floats]:
        blocks = [
            self._resampler.resample_chunk(np.ascontiguousarray(samples), last) if self._resampler else samples.copy()
        ]
        blocks += [END_OF_AUDIO] if last else []
        for stage in self._stages:
            blocks = [result for block in blocks for result in stage.push(block)] + (stage.finish() if last else [])
        return blocks


class Stream(ABC):
    """Made by `stream` of a model or a catalogue."""

    delay: float
    """The most audio, in seconds, that passes before a change is reported."""

    @abstractmethod
    def push(self, samples: ArrayLike) -> list[Change]:
        """Takes any number of float samples, mono or as frames by channels."""

    @abstractmethod
    def close(self) -> list[Change]:
        """Reports what the delay still held back, and ends every motif that is sounding."""


class FrameStream(Stream):
    """For a network whose frames are the result. The events equal those of `Model.detect` at the same tuning."""

    def __init__(self, network: ActivityGraph, thresholds: Sequence[float], sample_rate: int, tuning: float) -> None:
        card = network.card
        assert card.features
        self._labels, self._rate = card.labels, card.features.rate
        self._thresholds = np.array(thresholds, np.float32)
        self._median = median_frames(card.median_seconds, self._rate)
        stages = [network.stage(step=STEP_FRAMES), StreamStage(self._vote, 4096, self._median // 2, 1)]
        self._intake = Intake(card.features, sample_rate, tuning, stages)
        self.delay, self._frame = self._intake.delay, 0
        self._open: dict[int, tuple[int, float]] = {}

    def push(self, samples: ArrayLike) -> list[Change]:
        return self._advance(self._intake.push(samples))

    def close(self) -> list[Change]:
        changes = self._advance(self._intake.close())
        return changes + [self._end(column) for column in list(self._open)]

    def _advance(self, blocks: list[Floats]) -> list[Change]:
        return [change for block in blocks for frame in block for change in self._changes(frame)]

    def _vote(self, scores: Floats, first: int, end: int) -> Floats:
        """The scores where the median filter says yes, and NaN elsewhere."""
        return np.where(voted(scores >= self._thresholds, self._median), scores, np.nan)[first:end]

    def _changes(self, scores: Floats) -> list[Change]:
        changes = [self._end(column) for column in list(self._open) if np.isnan(scores[column])]
        for column in np.flatnonzero(~np.isnan(scores)).tolist():
            if column not in self._open:
                changes.append(Change("start", self._labels[column], self._frame / self._rate))
            first, total = self._open.get(column, (self._frame, 0.0))
            self._open[column] = first, total + float(scores[column])
        self._frame += 1
        return changes

    def _end(self, column: int) -> Change:
        first, total = self._open.pop(column)
        event = Event(self._labels[column], first / self._rate, self._frame / self._rate, total / (self._frame - first))
        return Change("end", event.label, event.end, event)
