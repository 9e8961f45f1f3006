"""The constant-Q transform as small matrix products, with librosa's filters.

Each octave is one product of signal windows with 24 real filters. Low octaves have long filters, so they are
taken from a decimated signal.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from leitmotif.core.arrays import Floats
from leitmotif.core.detector import FeatureSettings, frequency

# Cycles in a filter, such that its band reaches from the bin below to the bin above.
QUALITY = (2 ** (1 / 6) + 1) / (2 ** (1 / 6) - 1)
DECIMATION = 8
LOWPASS_REACH = 40
# The low-pass is flat up to this share of the decimated rate, and stops whatever would fold into that band.
USABLE_BAND = 0.2
SILENCE = 1e-7


class ConstantQ:
    """Magnitudes for one tuning, in semitones from A = 440 Hz."""

    def __init__(self, settings: FeatureSettings, tuning: float) -> None:
        self.hop = settings.hop
        self.octaves: list[tuple[int, Floats]] = []
        for octave in range(settings.octaves):
            lowest = settings.lowest_pitch + 12 * octave
            level = 0
            while level < 2 and frequency(lowest + 12) < USABLE_BAND * settings.sample_rate / DECIMATION ** (level + 1):
                level += 1
            cycles = frequency(lowest + tuning) * 2 ** (np.arange(12) / 12) / settings.sample_rate
            self.octaves.append((level, _filters(cycles, DECIMATION**level)))
        reach = max((len(bank) // 2 + LOWPASS_REACH) * DECIMATION**level for level, bank in self.octaves)
        self.margin = math.ceil(reach / self.hop) * self.hop

    def __call__(self, samples: Floats) -> Floats:
        """One frame for each hop between the first and last `margin` samples, centred on the hop's start."""
        frames = (len(samples) - 2 * self.margin) // self.hop
        signals = [samples]
        magnitudes = np.empty((frames, 12 * len(self.octaves)), np.float32)
        for octave, (level, bank) in enumerate(self.octaves):
            while len(signals) <= level:
                signals.append(_decimate(signals[-1]))
            step = DECIMATION**level
            first = self.margin // step - len(bank) // 2
            outputs = _filtered(signals[level][first:], bank, self.hop // step, frames)
            np.abs(outputs.view(np.complex64), out=magnitudes[:, 12 * octave : 12 * octave + 12])
        return magnitudes


def normalise_frames(magnitudes: Floats, reach: int = 0) -> Floats:
    """Each frame over the peak within `reach` frames, smoothed over as many. Digital silence stays zero."""
    level = magnitudes.max(axis=1)
    for summary in (np.max, np.mean) if reach else ():
        level = summary(sliding_window_view(np.pad(level, reach, mode="edge"), 2 * reach + 1), axis=1)
    gain = np.where(level > SILENCE, 1 / np.maximum(level, SILENCE), 0)
    return np.asarray(magnitudes * gain[:, None], dtype=np.float32)


def _filters(cycles_per_sample: Floats, step: int) -> Floats:
    """Hann-windowed oscillations as columns, real and imaginary parts in turn."""
    lengths = QUALITY / cycles_per_sample
    half = int(lengths.max() / 2 / step) + 1
    time = np.arange(-half, half + 1)[:, None] * step
    window = np.where(np.abs(time) < lengths / 2, np.cos(np.pi * time / lengths) ** 2, 0)
    filters = window / window.sum(axis=0) * np.sqrt(lengths) * np.exp(2j * np.pi * cycles_per_sample * time)
    return np.asarray(filters, dtype=np.complex64).view(np.float32)


def _lowpass_matrix(inputs: int) -> Floats:
    taps = np.arange(-LOWPASS_REACH, LOWPASS_REACH + 1)
    lowpass = np.sinc(taps / DECIMATION) * np.kaiser(len(taps), 8.0)
    matrix = np.zeros((inputs + 2 * LOWPASS_REACH, inputs // DECIMATION), np.float32)
    for column in range(matrix.shape[1]):
        matrix[column * DECIMATION : column * DECIMATION + len(taps), column] = lowpass / lowpass.sum()
    return matrix


_GROUP = 128
_LOWPASS = _lowpass_matrix(_GROUP)


def _decimate(samples: Floats) -> Floats:
    padded = np.pad(samples, (LOWPASS_REACH, LOWPASS_REACH + -len(samples) % _GROUP))
    return np.ravel(_filtered(padded, _LOWPASS, _GROUP, -(-len(samples) // _GROUP)))


def _filtered(samples: Floats, bank: Floats, hop: int, count: int) -> Floats:
    """`count` windows, `hop` apart, times the bank. BLAS reads windows in place only if they do not overlap."""
    windows, turns = sliding_window_view(samples, len(bank))[::hop][:count], -(-len(bank) // hop)
    outputs = np.empty((count, bank.shape[1]), np.float32)
    for turn in range(turns):
        np.matmul(windows[turn::turns], bank, out=outputs[turn::turns])
    return outputs
