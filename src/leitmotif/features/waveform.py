"""Sound as frames, so that excerpts of it are cut like those of any features."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from leitmotif.core.arrays import Floats, overlapping_chunks
from leitmotif.core.detector import FeatureSettings
from leitmotif.features.cache import FeatureCache
from leitmotif.features.extract import CHUNK_FRAMES, END_OF_AUDIO, file_tuning
from leitmotif.io.audio.decoding import stream_audio


class WaveformCache(FeatureCache):
    """A frame is one hop of samples, and then the recording's tuning."""

    def __init__(self, settings: FeatureSettings) -> None:
        super().__init__(settings)
        self.identity, self.bins, self.compute = ["waveform", self.identity], settings.hop + 1, self._frames

    def _frames(self, audio: Path) -> Iterator[Floats]:
        hop, tuning = self.settings.hop, file_tuning(audio, self.settings)
        blocks = (block for part in (stream_audio(audio, self.settings.sample_rate), [END_OF_AUDIO]) for block in part)
        for chunk, first, end in overlapping_chunks(blocks, CHUNK_FRAMES * hop, 0):
            frames = np.pad(chunk[first:end], (0, (first - end) % hop)).reshape(-1, hop)
            yield np.pad(frames, ((0, 0), (0, 1)), constant_values=tuning)
