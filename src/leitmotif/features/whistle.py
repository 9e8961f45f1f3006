"""Pitch above the range of the trackers. Up there a note is little more than its fundamental: the spectrum's peak."""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from leitmotif.core.arrays import Floats

WINDOW_SECONDS = 0.032
HIGHEST_HZ = 7000
PEAK_BINS, PEAK_SHARE, LOWER_SHARE = 3, 0.5, 0.03
"""A peak with this many bins either side must hold that share of the power, and all below it no more than the last."""
AUDIBLE = 1e-3
"""Of the loudest frame's power."""
FRAMES_AT_ONCE = 4096


def high_pitches(samples: Floats, rate: int, times: Floats, above_hz: float) -> Floats:
    """Hertz at each of the `times`; zero where no lone note sounds `above_hz`."""
    size = round(WINDOW_SECONDS * rate)
    frames, window = sliding_window_view(np.pad(samples, (size // 2, size)), size), np.hanning(size)
    places, bins = np.rint(times * rate).astype(int).clip(0, len(samples)), np.arange(size // 2 + 1)
    hertz, totals = [], []
    for first in range(0, len(places), FRAMES_AT_ONCE):
        powers = np.abs(scipy.fft.rfft(frames[places[first : first + FRAMES_AT_ONCE]] * window)) ** 2
        offsets, total = bins - powers.argmax(axis=1)[:, None], powers.sum(axis=1)
        peak, lower = powers * (np.abs(offsets) <= PEAK_BINS), (powers * (offsets < -PEAK_BINS)).sum(axis=1)
        lone = (peak.sum(axis=1) > PEAK_SHARE * total) & (lower < LOWER_SHARE * total)
        hertz.append(lone * (peak @ bins) / (peak.sum(axis=1) + 1e-20) * rate / size)
        totals.append(total)
    found, total = np.concatenate(hertz), np.concatenate(totals)
    return np.asarray(found * ((found > above_hz) & (found < HIGHEST_HZ) & (total > AUDIBLE * total.max())))
