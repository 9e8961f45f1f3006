"""What rooms and old equipment do to sound. Results come in blocks, so that an act is held only once."""

from collections.abc import Iterator

import librosa
import numpy as np
import scipy

from leitmotif.core.arrays import Floats, overlapping_chunks

BLOCK = 1 << 20
VOCODER_CONTEXT = 1 << 13
BAND_FILTER_TAPS = 1025


def in_blocks(samples: Floats) -> Iterator[Floats]:
    return (samples[first : first + BLOCK] for first in range(0, len(samples), BLOCK))


def noisy(samples: Floats, snr_db: float, rng: np.random.Generator) -> Iterator[Floats]:
    """White noise, `snr_db` below the mean power of the whole recording."""
    power = sum(float(block @ block) for block in in_blocks(samples)) / max(len(samples), 1)
    level = np.float32(np.sqrt(power / 10 ** (snr_db / 10)))
    for block in in_blocks(samples):
        yield block + level * rng.standard_normal(len(block), dtype=np.float32)


def reverberant(
    samples: Floats, seconds: float, sample_rate: int, rng: np.random.Generator, wet: float = 1.0
) -> Iterator[Floats]:
    """A diffuse tail that falls by 60 dB in `seconds`; `wet` is its level beside the direct sound."""
    time = np.arange(max(2, round(seconds * sample_rate))) / sample_rate
    response = rng.standard_normal(len(time)) * 10 ** (-3 * time / seconds)
    response *= wet / np.linalg.norm(response[1:])
    response[0] = 1
    return _convolved(samples, response, delay=0)


def band_limited(samples: Floats, low_hz: float, high_hz: float, sample_rate: int) -> Iterator[Floats]:
    """A linear-phase filter with its delay removed, so that labels stay in place."""
    time = np.arange(BAND_FILTER_TAPS) - BAND_FILTER_TAPS // 2
    low, high = (min(2 * hertz / sample_rate, 1) for hertz in (low_hz, high_hz))
    response = (high * np.sinc(high * time) - low * np.sinc(low * time)) * np.blackman(BAND_FILTER_TAPS)
    return _convolved(samples, response, delay=BAND_FILTER_TAPS // 2)


def time_stretched(samples: Floats, tempo: float) -> Iterator[Floats]:
    """librosa's phase vocoder. Each block is placed from its own start, so no timing error builds up."""
    done = 0
    for chunk, first, end in overlapping_chunks([samples], BLOCK, VOCODER_CONTEXT):
        length = round((done + end - first) / tempo) - round(done / tempo)
        yield librosa.effects.time_stretch(np.pad(chunk, (0, VOCODER_CONTEXT)), rate=tempo)[round(first / tempo) :][
            :length
        ]
        done += end - first


def _convolved(samples: Floats, response: Floats, delay: int) -> Iterator[Floats]:
    for chunk, first, end in overlapping_chunks([samples], BLOCK, len(response)):
        yield scipy.signal.oaconvolve(chunk, response.astype(np.float32))[first + delay : end + delay]
