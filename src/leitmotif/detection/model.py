"""An exported model: the detector that users load."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from leitmotif.core.activity import to_events
from leitmotif.core.arrays import Floats
from leitmotif.core.detector import FeatureSettings
from leitmotif.core.errors import file_error, require, require_threshold
from leitmotif.core.events import Activity, Event
from leitmotif.core.threads import ahead
from leitmotif.detection.card import verified_checksum
from leitmotif.detection.graph import ActivityGraph
from leitmotif.detection.streams import FrameStream, Stream
from leitmotif.features.extract import stream_features
from leitmotif.io.audio.decoding import Audio, as_sound, stream_audio
from leitmotif.io.resources import bundled

MODEL_FILE = "model.onnx"
BLOCKS_AHEAD, CHUNKS_AHEAD = 96, 24
MAX_MODEL_BYTES = 1 << 30


class Model:
    """Made by `leitmotif.load`."""

    def __init__(self, content: bytes, path: Path, threads: int = 0) -> None:
        self.checksum = verified_checksum(content, path)
        self._network = ActivityGraph(content, path, threads)
        self.card = self._network.card

    @property
    def labels(self) -> tuple[str, ...]:
        return self.card.labels

    @property
    def thresholds(self) -> dict[str, float]:
        return dict(zip(self.labels, self.card.thresholds, strict=True))

    @property
    def feature_settings(self) -> FeatureSettings:
        assert self.card.features
        return self.card.features

    def detect(
        self,
        audio: Audio,
        *,
        threshold: float | None = None,
        tuning: float | None = None,
        sample_rate: int | None = None,
    ) -> list[Event]:
        """The motifs in an audio file, or in an array of samples at `sample_rate`, in time order."""
        return self.events(self.analyse(audio, tuning=tuning, sample_rate=sample_rate), threshold=threshold)

    def analyse(self, audio: Audio, *, tuning: float | None = None, sample_rate: int | None = None) -> Activity:
        """Frame-wise scores, before the median filter. `tuning` is in cents from A = 440 Hz; None estimates it."""
        semitones = None if tuning is None else _semitones(tuning)
        settings = self.feature_settings
        # Decoding, the transform and the network overlap. The transform's products are too small to share out.
        with threadpool_limits(1, "blas"):
            samples = ahead(stream_audio(as_sound(audio, sample_rate), settings.sample_rate), BLOCKS_AHEAD)
            return self._collect(ahead(stream_features(samples, settings, tuning=semitones), CHUNKS_AHEAD))

    def activity(self, features: Floats) -> Activity:
        """Frame-wise scores for features that are already computed."""
        return self._collect([features])

    def events(self, activity: Activity, *, threshold: float | None = None) -> list[Event]:
        """`threshold` replaces the model's own thresholds for all motifs."""
        return to_events(activity, self._thresholds(threshold), self.card.median_seconds)

    def stream(self, sample_rate: int, *, threshold: float | None = None, tuning: float = 0.0) -> Stream:
        """A detector to push samples into. It cannot wait to estimate the tuning, so that is given, in cents."""
        return FrameStream(self._network, self._thresholds(threshold), sample_rate, _semitones(tuning))

    def _thresholds(self, threshold: float | None) -> Sequence[float]:
        require_threshold(threshold)
        return self.card.thresholds if threshold is None else [threshold] * len(self.labels)

    def _collect(self, blocks: Iterable[Floats]) -> Activity:
        # A growing buffer, since joining a list of blocks would hold all scores twice.
        content = bytearray()
        for scores in self._network.stage().run(blocks):
            content += scores.tobytes()
        scores = np.frombuffer(content, np.float32).reshape(-1, len(self.labels))
        return Activity(scores, self.labels, self.feature_settings.rate)


def _semitones(cents: float) -> float:
    require(-100 <= cents <= 100, "the tuning must be from -100 to 100 cents")
    return cents / 100


def model_path(given: Path) -> Path:
    if not given.is_dir():
        return given
    if not (given / MODEL_FILE).exists():
        raise file_error(given, f"no {MODEL_FILE} here; if training was cut short, resume or export the run")
    return given / MODEL_FILE


def read_model(model: str | os.PathLike[str] | None) -> tuple[bytes, Path]:
    """Of a model file or a run folder; with None, of the bundled model of the generated motifs."""
    path = bundled("checkpoints") / "demo.onnx" if model is None else model_path(Path(model))
    try:
        if path.stat().st_size > MAX_MODEL_BYTES:
            raise file_error(path, f"larger than the limit of {MAX_MODEL_BYTES >> 30} GB for a model")
        return path.read_bytes(), path
    except OSError as error:
        raise file_error(path, error.strerror or str(error)) from error
