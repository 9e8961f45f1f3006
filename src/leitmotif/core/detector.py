"""What a method must offer to be evaluated, probed and drawn."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import require
from leitmotif.core.events import Activity, Event

FRAMES, FUSED = "frames", "fused"
"""The kinds of trained model: a network whose frames are the result; and the default, which also has a judge."""


@dataclass(frozen=True)
class FeatureSettings:
    """A constant-Q transform with one bin a semitone, scaled to values from 0 to 1."""

    sample_rate: int = 22050
    hop: int = 512
    lowest_pitch: int = 24
    octaves: int = 7
    estimate_tuning: bool = True
    level_seconds: float = 0.0
    """0 scales each frame by its own maximum; more, by the peak within that time, which keeps accents and rests."""
    mel_bands: int = 0
    """If not 0, that many log-mel bands take the constant-Q transform's place."""

    def __post_init__(self) -> None:
        require(8000 <= self.sample_rate <= 96000, "features.sample_rate must be from 8000 to 96000")
        require(
            0 <= self.mel_bands <= 128 and 128 <= self.hop <= 2048, "features.mel_bands or features.hop is out of range"
        )
        require(bool(self.mel_bands) or self.hop.bit_count() == 1, "features.hop must be a power of two for the CQT")
        require(12 <= self.lowest_pitch <= 96, "features.lowest_pitch must be a MIDI pitch from 12 to 96")
        require(0 <= self.level_seconds <= 10, "features.level_seconds must be from 0 to 10")
        require(1 <= self.octaves <= 9, "features.octaves must be from 1 to 9")
        require(
            frequency(self.lowest_pitch + 12 * self.octaves + 1) < self.sample_rate / 2,
            "features.octaves reaches above half of features.sample_rate",
        )

    @property
    def bins(self) -> int:
        return self.mel_bands or 12 * self.octaves

    @property
    def rate(self) -> float:
        return self.sample_rate / self.hop

    @property
    def level_reach(self) -> int:
        return round(self.level_seconds * self.rate)


def frequency(pitch: float) -> float:
    return float(440.0 * 2.0 ** ((pitch - 69) / 12))


@runtime_checkable
class Detector(Protocol):
    """Turns features into activity, and activity into events."""

    @property
    def labels(self) -> tuple[str, ...]: ...

    @property
    def feature_settings(self) -> FeatureSettings: ...

    def activity(self, features: Floats) -> Activity:
        """Scores for a whole recording, given as frames by bins."""
        ...

    def events(self, activity: Activity) -> list[Event]: ...
