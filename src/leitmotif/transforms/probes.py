"""Changes to a test recording that show what a detector relies on."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.detector import FeatureSettings
from leitmotif.core.errors import require, unknown
from leitmotif.core.events import Event
from leitmotif.features.extract import stream_features
from leitmotif.io.audio.decoding import resample
from leitmotif.transforms import acoustics

THIRDS = {"start": (0, 1), "middle": (1, 2), "end": (2, 3), "all": (0, 3)}
BAND = re.compile(r"(\d+)-(\d+)")


@dataclass(frozen=True)
class Kind:
    title: str
    unit: str
    limits: tuple[float, float] | None = None
    """The range of a numeric value; None where values are words."""
    neutral: float | None = None
    """The value that changes nothing."""


KINDS = {
    "tempo": Kind("Tempo change of the CQT", "% of the tempo", (10, 1000), 100),
    "pitch": Kind("Pitch shift", "semitones", (-48, 48), 0),
    "replace": Kind("Motif frames replaced by noise", "part of each instance"),
    "shuffle": Kind("Motif frames shuffled", "part of each instance"),
    "vocoder": Kind("Tempo change by phase vocoder", "% of the tempo", (10, 1000), 100),
    "detune": Kind("Detuning by playback speed", "cents", (-1200, 1200), 0),
    "noise": Kind("Added noise", "signal-to-noise ratio in dB", (-40, 120)),
    "reverb": Kind("Added reverberation", "seconds to fall by 60 dB", (0.01, 20)),
    "band": Kind("Band limit", "Hz"),
}


@dataclass(frozen=True)
class Probe:
    """The kind `none` leaves a recording as it is."""

    kind: str = "none"
    value: float | str = ""

    def __post_init__(self) -> None:
        if self.kind == "none":
            return
        if self.kind not in KINDS:
            raise unknown("probe", self.kind, KINDS)
        kind, value, key = KINDS[self.kind], self.value, f"probes.{self.kind}"
        if kind.limits:
            low, high = kind.limits
            fits = type(value) in (int, float) and low <= float(value) <= high
            require(fits, f"{key} takes {kind.unit}, from {low:g} to {high:g}, not '{value}'")
            require(
                self.kind != "pitch" or float(value).is_integer(), f"{key} takes whole semitones; see probes.detune"
            )
        elif self.kind == "band":
            band = BAND.fullmatch(str(value))
            require(bool(band and int(band[1]) < int(band[2])), f"{key} takes bands like 200-3000, not '{value}'")
        elif str(value) not in THIRDS:
            raise unknown(f"{key} value", str(value), THIRDS)

    def require_suits(self, settings: FeatureSettings) -> None:
        suits = not settings.mel_bands or self.kind not in ("pitch", "replace")
        require(suits, f"probes.{self.kind} needs CQT features; leave it out with 'probes.{self.kind}=[]'")

    @property
    def stretch(self) -> float:
        """How many times as long the recording becomes; labels and measure times move by as much."""
        if self.kind in ("tempo", "vocoder"):
            return 100 / float(self.value)
        return float(2 ** (-float(self.value) / 1200)) if self.kind == "detune" else 1.0

    def apply(
        self,
        features: Floats,
        audio: Callable[[], Floats],
        instances: Iterable[Event],
        settings: FeatureSettings,
        rng: np.random.Generator,
    ) -> Floats:
        """New features. `audio` is called only by the probes that change the sound itself."""
        if self.kind == "none":
            return features
        if self.kind == "tempo":
            return stretch_frames(features, self.stretch)
        if self.kind == "pitch":
            return shift_bins(features, int(self.value), settings.bins // (12 * settings.octaves))
        if self.kind in ("replace", "shuffle"):
            changed = np.array(features)
            for frames in instance_parts(instances, str(self.value), settings.rate):
                part = changed[frames]
                part[:] = rng.permutation(part) if self.kind == "shuffle" else rng.random(part.shape)
            return changed
        return np.concatenate(list(stream_features(self._sound(audio(), settings.sample_rate, rng), settings)))

    def _sound(self, samples: Floats, sample_rate: int, rng: np.random.Generator) -> Iterator[Floats]:
        if self.kind == "vocoder":
            return acoustics.time_stretched(samples, 1 / self.stretch)
        if self.kind == "detune":
            return resample(acoustics.in_blocks(samples), sample_rate / self.stretch, sample_rate)
        if self.kind == "noise":
            return acoustics.noisy(samples, float(self.value), rng)
        if self.kind == "reverb":
            return acoustics.reverberant(samples, float(self.value), sample_rate, rng)
        low, high = map(float, str(self.value).split("-"))
        return acoustics.band_limited(samples, low, high, sample_rate)


def stretch_frames(features: Floats, factor: float) -> Floats:
    """Bilinear resizing in time; the pitch axis keeps its size, so it reduces to a blend of two frames."""
    positions = ((np.arange(max(1, round(len(features) * factor))) + 0.5) / factor - 0.5).clip(0, len(features) - 1)
    before = positions.astype(int)
    weight = (positions - before).astype(np.float32)[:, None]
    return np.asarray((1 - weight) * features[before] + weight * features[np.minimum(before + 1, len(features) - 1)])


def shift_bins(features: Floats, semitones: int, bins_a_semitone: int = 1) -> Floats:
    """Upwards for positive `semitones`, repeating the semitone at the edge."""
    places = np.arange(features.shape[1]).reshape(-1, bins_a_semitone)
    sources = places[(np.arange(len(places)) - semitones).clip(0, len(places) - 1)]
    return np.asarray(features.take(sources.ravel(), axis=1))


def instance_parts(instances: Iterable[Event], part: str, rate: float) -> Iterator[slice]:
    for event in instances:
        first, end = event.frames(rate)
        yield slice(*(first + round((end - first) * third / 3) for third in THIRDS[part]))
