"""Taking the room out of a recording of one voice: spectral subtraction with a minimum-statistics profile, and a gate.

Pitch trackers and note maps ignore loudness, so without this they hear a note in the faintest mains hum.
"""

from collections.abc import Iterator

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from leitmotif.core.arrays import Floats

WINDOW_SECONDS, OVERLAP = 0.128, 4
"""Long enough to tell the harmonics of 50 Hz apart."""
FRAMES_AT_ONCE, PROFILE_FRAMES = 1024, 10_000
STEADY_PERCENTILE, STEADY_FRAMES, OVERSUBTRACTION = 12, 7, 4
"""Room sound is what a frequency's smoothed power hardly ever falls below."""
PEAK_FRAMES, VOICE_RANGE_DB = 16, 25
"""The voice's usual level is that of the frames within this range of the loudest half second."""
LEAST_LEAD_DB = 8
"""Steady sound that is closer than this to the voice may be the music, such as one held note, and is left in."""
GATE_DB = 33
"""This far below the voice, unsteady sound is the room's too."""


def without_room(samples: Floats, rate: int, gate_db: float = GATE_DB, subtract: bool = True) -> Floats:
    """Digital silence where only the room sounds. `subtract` also takes its steady part from under the voice."""
    hop = round(WINDOW_SECONDS * rate / OVERLAP)
    size = OVERLAP * hop
    if len(samples) < 2 * size or not samples.any():
        return samples
    frames = sliding_window_view(np.pad(samples, (size, size + hop)), size)[::hop]
    window = np.hanning(size + 1)[:-1].astype(np.float32)

    def spectra(rows: Floats) -> Iterator[tuple[int, Floats, Floats]]:
        for first in range(0, len(rows), FRAMES_AT_ONCE):
            spectrum = scipy.fft.rfft(rows[first : first + FRAMES_AT_ONCE] * window)
            yield first, spectrum, np.abs(spectrum) ** 2

    sampled = frames[OVERLAP : -OVERLAP - 1 : 1 + len(frames) // PROFILE_FRAMES]
    steady, voice = _levels(np.concatenate([powers for *_, powers in spectra(sampled)]))
    least = max(voice * 10 ** (-gate_db / 10), float(steady.sum()))
    hops = np.zeros((len(frames) + OVERLAP - 1, hop), np.float32)
    for first, spectrum, powers in spectra(frames):
        left = (powers - OVERSUBTRACTION * steady).clip(0)
        gains = (left.sum(axis=1, keepdims=True) > least) * (left / (powers + 1e-20) if subtract else 1)
        pieces = (scipy.fft.irfft(spectrum * gains, size) * window).reshape(-1, OVERLAP, hop)
        for part in range(OVERLAP):
            hops[first + part :][: len(pieces)] += pieces[:, part]
    return np.asarray(hops.ravel()[size : size + len(samples)] * np.float32(hop / (window @ window)))


def _levels(powers: Floats) -> tuple[Floats, float]:
    """From frames by frequencies: the room's power at each frequency, and the voice's in all."""
    powers = powers[powers.any(axis=1)] if powers.any() else powers
    totals = powers.sum(axis=1)
    peak = np.sort(totals)[-min(PEAK_FRAMES, len(totals))]
    steady = np.percentile(uniform_filter1d(powers, STEADY_FRAMES, axis=0), STEADY_PERCENTILE, axis=0).clip(0)
    voiced = totals[totals >= max(peak * 10 ** (-VOICE_RANGE_DB / 10), min(peak, OVERSUBTRACTION * steady.sum()))]
    voice = float(np.median(voiced))
    return steady * (steady.sum() < voice * 10 ** (-LEAST_LEAD_DB / 10)), voice
