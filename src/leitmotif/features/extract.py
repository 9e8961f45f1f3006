"""From a stream of samples to a stream of feature frames."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np

from leitmotif.core.arrays import Floats, StreamStage
from leitmotif.core.detector import FeatureSettings
from leitmotif.features.cqt import ConstantQ, normalise_frames
from leitmotif.features.mel import LogMel
from leitmotif.features.tuning import estimate_tuning
from leitmotif.io.audio.decoding import Sound, stream_audio

# Tuning must be known before the first frame. Holding back this much sound spares a second decoding.
TUNING_SECONDS = 600
CHUNK_FRAMES = 1024
# One more sample gives a frame to the instant at which the audio ends.
END_OF_AUDIO = np.zeros(1, np.float32)


class Transform(Protocol):
    margin: int

    def __call__(self, samples: Floats) -> Floats: ...


@runtime_checkable
class OwnTransform(Protocol):
    """Feature settings that bring their transform, as a front end's do."""

    def transform(self) -> Transform: ...


Backend = Callable[[FeatureSettings, float], Transform]


def stream_features(
    blocks: Iterable[Floats], settings: FeatureSettings, backend: Backend = ConstantQ, tuning: float | None = None
) -> Iterator[Floats]:
    """Blocks of frames by bins: `1 + samples // hop` frames in all, frame `i` centred on sample `i * hop`."""
    blocks = (block.astype(np.float32, copy=False) for block in blocks)
    held: deque[Floats] = deque()
    if tuning is None:
        tuning = _hold_and_tune(blocks, held, settings.sample_rate) if settings.estimate_tuning else 0.0
    transform = make_transform(settings, tuning, backend)

    def samples() -> Iterator[Floats]:
        while held:
            yield held.popleft()
        yield from blocks
        yield END_OF_AUDIO

    magnitudes, levels = feature_stages(settings, transform)
    yield from levels.run(magnitudes.run(samples()))


def make_transform(settings: FeatureSettings, tuning: float, backend: Backend = ConstantQ) -> Transform:
    if isinstance(settings, OwnTransform):
        return settings.transform()
    return LogMel(settings) if settings.mel_bands else backend(settings, tuning)


def feature_stages(
    settings: FeatureSettings, transform: Transform, step: int = CHUNK_FRAMES
) -> tuple[StreamStage[Floats], StreamStage[Floats]]:
    """From samples to magnitudes, and from those to levelled frames; each acts every `step` frames."""
    margin, hop, reach = transform.margin, settings.hop, settings.level_reach

    def magnitudes(chunk: Floats, first: int, end: int) -> Floats:
        padding = margin - first, margin + -(end - first) % hop - (len(chunk) - end)
        return transform(np.pad(chunk, padding) if any(padding) else chunk)

    def levels(chunk: Floats, first: int, end: int) -> Floats:
        return (chunk if settings.mel_bands else normalise_frames(chunk, reach))[first:end]

    return (
        StreamStage(magnitudes, CHUNK_FRAMES * hop, margin, min(step, CHUNK_FRAMES) * hop),
        StreamStage(levels, CHUNK_FRAMES, 2 * reach, 1),
    )


def stream_file_features(path: Sound, settings: FeatureSettings, backend: Backend = ConstantQ) -> Iterator[Floats]:
    return stream_features(stream_audio(path, settings.sample_rate), settings, backend)


def file_tuning(path: Path, settings: FeatureSettings) -> float:
    """What `stream_file_features` would estimate."""
    blocks = stream_audio(path, settings.sample_rate)
    return _hold_and_tune(blocks, deque(), settings.sample_rate) if settings.estimate_tuning else 0.0


def compute_features(samples: Floats, settings: FeatureSettings, tuning: float | None = None) -> Floats:
    return np.concatenate(list(stream_features([samples], settings, tuning=tuning)))


def _hold_and_tune(blocks: Iterator[Floats], held: deque[Floats], sample_rate: int) -> float:
    sounding: list[Floats] = []
    wanted = TUNING_SECONDS * sample_rate
    for block in blocks:
        if not block.any():
            held.append(np.broadcast_to(np.float32(0), block.shape))
            continue
        held.append(block)
        sounding.append(block[:wanted])
        wanted -= len(block)
        if wanted <= 0:
            break
    return estimate_tuning(sounding, sample_rate)
