"""The log-mel spectrogram of Kroher's thesis, section 6.4.2."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from leitmotif.core.arrays import Floats
from leitmotif.core.detector import FeatureSettings

WINDOW = 1024
BAND_HZ = (27.5, 8000.0)
# log(1 + x / FLOOR) is the logarithm for any audible x, and keeps digital silence at zero.
FLOOR = 1e-3


def band_edges(bands: int) -> Floats:
    """In Hz, evenly spaced on the mel scale; band n is centred on edge n + 1."""
    low, high = np.log1p(np.array(BAND_HZ) / 700)
    return np.asarray(700 * np.expm1(np.linspace(low, high, bands + 2)))


class LogMel:
    def __init__(self, settings: FeatureSettings) -> None:
        self.hop, self.margin = settings.hop, math.ceil(WINDOW / 2 / settings.hop) * settings.hop
        edges, hertz = band_edges(settings.bins), np.fft.rfftfreq(WINDOW, 1 / settings.sample_rate)
        triangles = [np.interp(hertz, edges[band : band + 3], [0, 1, 0]) for band in range(settings.bins)]
        self.bank, self.window = np.array(triangles, np.float32).T, np.hanning(WINDOW + 1)[:-1].astype(np.float32)

    def __call__(self, samples: Floats) -> Floats:
        frames = (len(samples) - 2 * self.margin) // self.hop
        windows = sliding_window_view(samples, WINDOW)[self.margin - WINDOW // 2 :: self.hop][:frames]
        return np.asarray(np.log1p(np.abs(np.fft.rfft(windows * self.window)) @ self.bank / FLOOR), dtype=np.float32)
