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

LONG, SHORT = 4096, 2048
THIRDS, VIEWS = 3, 5
TUNING_FRAMES = 215
"""The tuning of a frame comes from this many before it, 10 s, so no distant music bears on it."""
TUNING_BAND_HZ = (200.0, 2500.0)
# Music that lies a quarter tone off would flicker between two names for each note, so a name is kept this far.
FURTHEST_TUNING = 0.6
TUNING_STEPS = 24
"""In a semitone."""
FRAMES_AT_ONCE = 32
"""So that they stay in the processor's cache."""


@dataclass(frozen=True)
class SpectrumSettings(FeatureSettings):
    hop: int = 1024
    octaves: int = 8
    estimate_tuning: bool = False
    level_seconds: float = 0.7
    views: int = VIEWS

    @property
    def bins(self) -> int:
        return 12 * self.octaves * self.views


class NoteSpectrum:
    """Remembers the tuning, so one of these serves one stream, in order."""

    def __init__(self, settings: SpectrumSettings) -> None:
        self.settings, self.margin = settings, LONG // 2
        self._votes, self._tuning = np.zeros(TUNING_FRAMES, complex), 0.0

    def __call__(self, samples: Floats) -> Floats:
        hop, semitones = self.settings.hop, 12 * self.settings.octaves
        frames = (len(samples) - 2 * self.margin) // hop
        long = _powers(samples, LONG, hop, frames)
        short = _powers(samples[self.margin - SHORT // 2 - hop // 4 :], SHORT, hop // 2, 2 * frames)
        steps = np.rint(TUNING_STEPS * self._follow_tuning(long))
        views = np.empty((frames, semitones, VIEWS), np.float32)
        for step in np.unique(steps):
            chosen, lowest = steps == step, self.settings.lowest_pitch + step / TUNING_STEPS
            views[chosen, :, :THIRDS] = self._bands(long[chosen], lowest, THIRDS).reshape(-1, semitones, THIRDS)
            halves = self._bands(short[chosen.repeat(2)], lowest, 1)
            views[chosen, :, THIRDS:] = halves.reshape(-1, 2, semitones).transpose(0, 2, 1)
        return views.reshape(frames, -1)

    def _bands(self, powers: Floats, lowest: float, parts: int) -> Floats:
        settings = self.settings
        bank = _bank(powers.shape[1], settings.sample_rate, lowest, 12 * settings.octaves, parts)
        return np.asarray(np.sqrt(bank @ np.ascontiguousarray(powers.T)).T)

    def _follow_tuning(self, powers: Floats) -> Floats:
        """Each spectral peak votes for its offset from equal temperament, as an angle."""
        step = self.settings.sample_rate / LONG
        low, high = (round(hertz / step) for hertz in TUNING_BAND_HZ)
        band = np.sqrt(powers[:, low - 1 : high + 1])
        band = band / np.maximum(band.max(axis=1, keepdims=True), 1e-9)
        middle = band[:, 1:-1]
        frame, column = np.nonzero((middle > band[:, :-2]) & (middle >= band[:, 2:]) & (middle > 0.1))
        left, peak, right = (np.log(band[frame, column + offset].astype(float) + 1e-9) for offset in range(3))
        hertz = (low + column + (left - right) / (2 * (left - 2 * peak + right))) * step
        votes = np.zeros(len(band), complex)
        np.add.at(votes, frame, middle[frame, column] * np.exp(24j * np.pi * np.log2(hertz / 440)))
        history = np.concatenate([self._votes, votes])
        sums, self._votes = history.cumsum(), history[-TUNING_FRAMES:]
        tunings = np.angle((sums[TUNING_FRAMES:] - sums[:-TUNING_FRAMES]).round(6)) / (2 * np.pi)
        for index, tuning in enumerate(tunings.tolist()):
            nearest = tuning + round(self._tuning - tuning)
            tunings[index] = self._tuning = nearest if abs(nearest) <= FURTHEST_TUNING else tuning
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
