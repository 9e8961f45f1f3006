"""The spectrum that the note network reads: sharp in pitch and in time, and tuned as the music goes.

Each semitone has five views: three thirds of it from a long window, then the whole of it from two short windows,
half a frame apart.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from leitmotif.core.arrays import Floats
from leitmotif.core.detector import FeatureSettings, frequency
from leitmotif.core.errors import require

THIRDS, VIEWS = 3, 5
FRAMES_AT_ONCE = 32
"""So that they stay in the processor's cache."""


@dataclass(frozen=True)
class SpectrumSettings(FeatureSettings):
    """The defaults are what a new network is trained on. A stored front end brings its own values."""

    hop: int = 1024
    octaves: int = 8
    estimate_tuning: bool = False
    level_seconds: float = 0.7
    views: int = VIEWS
    long_window: int = 4096
    short_window: int = 2048
    """Both in samples."""
    tuning_frames: int = 215
    """The tuning of a frame comes from this many before it, 10 s, so no distant music bears on it."""
    tuning_band_hz: tuple[float, float] = (200.0, 2500.0)
    furthest_tuning: float = 0.6
    """In semitones. Music a quarter tone off would flicker between two names for each note, so one is kept this far."""
    tuning_steps: int = 24
    """In a semitone."""

    def __post_init__(self) -> None:
        super().__post_init__()
        windows = 256 <= self.short_window <= self.long_window - self.hop // 2 <= 1 << 15
        band = 2 * self.sample_rate / self.long_window < self.tuning_band_hz[0] < self.tuning_band_hz[1] < 3900
        tuning = 0 < self.tuning_frames < 1e4 and 0 < self.tuning_steps <= 100
        require(self.views == VIEWS and windows and band and tuning, "the spectrum's settings are out of range")

    def transform(self) -> "NoteSpectrum":
        return NoteSpectrum(self)

    @property
    def bins(self) -> int:
        return 12 * self.octaves * self.views


class NoteSpectrum:
    """Remembers the tuning, so one of these serves one stream, in order."""

    def __init__(self, settings: SpectrumSettings) -> None:
        self.settings, self.margin = settings, settings.long_window // 2
        self._votes, self._tuning = np.zeros(settings.tuning_frames, complex), 0.0

    def __call__(self, samples: Floats) -> Floats:
        """From samples, with `margin` more at either end, to magnitudes (frames, semitones * VIEWS)."""
        settings = self.settings
        hop, semitones, window = settings.hop, 12 * settings.octaves, settings.short_window
        frames = (len(samples) - 2 * self.margin) // hop
        long = _powers(samples, settings.long_window, hop, frames)
        short = _powers(samples[self.margin - window // 2 - hop // 4 :], window, hop // 2, 2 * frames)
        steps = np.rint(settings.tuning_steps * self._follow_tuning(long))
        views = np.empty((frames, semitones, VIEWS), np.float32)
        for step in np.unique(steps):
            chosen, lowest = steps == step, settings.lowest_pitch + step / settings.tuning_steps
            views[chosen, :, :THIRDS] = self._bands(long[chosen], lowest, THIRDS).reshape(-1, semitones, THIRDS)
            halves = self._bands(short[chosen.repeat(2)], lowest, 1)
            views[chosen, :, THIRDS:] = halves.reshape(-1, 2, semitones).transpose(0, 2, 1)
        return views.reshape(frames, -1)

    def _bands(self, powers: Floats, lowest: float, parts: int) -> Floats:
        settings = self.settings
        bank = _bank(powers.shape[1], settings.sample_rate, lowest, 12 * settings.octaves, parts)
        return np.asarray(np.sqrt(bank @ np.ascontiguousarray(powers.T)).T)

    def _follow_tuning(self, powers: Floats) -> Floats:
        """Each spectral peak votes for its offset from equal temperament, as an angle. Returns semitones (frames,)."""
        step, memory = self.settings.sample_rate / self.settings.long_window, self.settings.tuning_frames
        low, high = (round(hertz / step) for hertz in self.settings.tuning_band_hz)
        band = np.sqrt(powers[:, low - 1 : high + 1])
        band = band / np.maximum(band.max(axis=1, keepdims=True), 1e-9)
        middle = band[:, 1:-1]
        frame, column = np.nonzero((middle > band[:, :-2]) & (middle >= band[:, 2:]) & (middle > 0.1))
        left, peak, right = (np.log(band[frame, column + offset].astype(float) + 1e-9) for offset in range(3))
        hertz = (low + column + (left - right) / (2 * (left - 2 * peak + right))) * step
        votes = np.zeros(len(band), complex)
        np.add.at(votes, frame, middle[frame, column] * np.exp(24j * np.pi * np.log2(hertz / 440)))
        history = np.concatenate([self._votes, votes])
        sums, self._votes = history.cumsum(), history[-memory:]
        tunings = np.angle((sums[memory:] - sums[:-memory]).round(6)) / (2 * np.pi)
        for index, tuning in enumerate(tunings.tolist()):
            nearest = tuning + round(self._tuning - tuning)
            tunings[index] = self._tuning = nearest if abs(nearest) <= self.settings.furthest_tuning else tuning
        return np.asarray(tunings)


def _powers(samples: Floats, size: int, hop: int, count: int) -> Floats:
    window = np.hanning(size + 1)[:-1].astype(np.float32) / np.float32(size / 4)
    frames, powers = sliding_window_view(samples, size)[::hop][:count], np.empty((count, size // 2 + 1), np.float32)
    for first in range(0, count, FRAMES_AT_ONCE):
        own = slice(first, first + FRAMES_AT_ONCE)
        parts = scipy.fft.rfft(frames[own] * window, overwrite_x=True).view(np.float32)
        np.square(parts, out=parts)
        np.add(parts[:, ::2], parts[:, 1::2], out=powers[own])
    return powers


@cache
def _bank(bins: int, sample_rate: int, lowest: float, semitones: int, parts: int) -> Any:
    """Triangles on the Fourier bins, `parts` a semitone. Those narrower than a bin interpolate between two."""
    step = sample_rate / 2 / (bins - 1)
    centres = frequency(lowest) / step * 2 ** ((np.arange(semitones * parts) - parts // 2) / (12 * parts))[:, None]
    widths = np.maximum(1, centres * (2 ** (1 / (12 * parts)) - 1))
    return scipy.sparse.csr_array((1 - np.abs(np.arange(bins) - centres) / widths).clip(0).astype(np.float32))
