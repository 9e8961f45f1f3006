"""A small wavetable synthesiser."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.detector import frequency
from leitmotif.core.notes import Notes
from leitmotif.core.pitch import PitchTrack

SAMPLE_RATE = 22050
BLOCK_SECONDS, RINGING_SECONDS = 120, 10
TABLE_SIZE = 4096
MAX_PARTIALS = 24
VIBRATO_HZ = 5.3


@dataclass(frozen=True)
class Instrument:
    rolloff: float
    """Partial n has the amplitude n ** -rolloff."""
    even_partials: float
    formant_hz: float
    attack: float
    decay: float
    """Seconds to fall to 1/e at middle C; long for a held tone."""
    release: float
    vibrato: float
    """Depth in semitones."""

    def altered(self, rng: np.random.Generator) -> "Instrument":
        """Another instrument of the same kind."""
        factors = np.exp(rng.uniform(-0.3, 0.3, 3)).tolist()
        return replace(
            self,
            rolloff=self.rolloff * factors[0],
            formant_hz=self.formant_hz * factors[1],
            decay=self.decay * factors[2],
        )


INSTRUMENTS = {
    "piano": Instrument(1.3, 0.9, 600, 0.004, 0.9, 0.10, 0.0),
    "harp": Instrument(1.7, 0.8, 400, 0.003, 0.6, 0.30, 0.0),
    "strings": Instrument(1.0, 1.0, 1200, 0.060, 20.0, 0.12, 0.14),
    "horn": Instrument(1.7, 1.0, 500, 0.035, 8.0, 0.08, 0.02),
    "trumpet": Instrument(0.8, 1.0, 1300, 0.020, 6.0, 0.06, 0.04),
    "clarinet": Instrument(1.1, 0.12, 1500, 0.030, 20.0, 0.06, 0.02),
    "oboe": Instrument(0.7, 0.8, 1100, 0.025, 20.0, 0.05, 0.08),
    "flute": Instrument(2.3, 1.0, 800, 0.045, 20.0, 0.07, 0.11),
}


def synthesise(notes: Notes, instrument: Instrument, length: int, sample_rate: int) -> Floats:
    """`length` samples. Times are in seconds, and pitches may be fractional."""
    samples = np.zeros(length, np.float32)
    release = np.linspace(1, 0, round(instrument.release * sample_rate), dtype=np.float32) ** 2
    firsts = np.round(notes.starts * sample_rate).astype(int).clip(0, length)
    held = np.round((notes.ends - notes.starts) * sample_rate).astype(int).clip(1, length)
    for pitch in np.unique(notes.pitches):
        chosen = np.flatnonzero(notes.pitches == pitch)
        tone = _tone(float(pitch), instrument, held[chosen].max() + len(release), sample_rate)
        for index in chosen:
            note = tone[: held[index] + len(release)] * np.float32(notes.loudness[index])
            note[held[index] :] *= release
            target = samples[firsts[index] : firsts[index] + len(note)]
            target += note[: len(target)]
    return samples


def play_score(notes: Notes) -> Iterator[Floats]:
    """A whole score in blocks, on something between a piano and a held tone, so that it stands in for either."""
    instrument = replace(INSTRUMENTS["piano"], decay=1.5)
    for start in range(0, int(notes.duration) + 2, BLOCK_SECONDS):
        origin, end = start - RINGING_SECONDS, min(start + BLOCK_SECONDS, int(notes.duration) + 2)
        part = notes.select((notes.starts >= origin) & (notes.starts < end))
        shifted = replace(part, starts=part.starts - origin, ends=part.ends - origin)
        yield (
            0.12
            * synthesise(shifted, instrument, (end - origin) * SAMPLE_RATE, SAMPLE_RATE)[
                RINGING_SECONDS * SAMPLE_RATE :
            ]
        )


def hum(track: PitchTrack) -> Iterator[Floats]:
    """A pitch track as a soft tone, in blocks."""
    length, frames, phase = round(track.duration * SAMPLE_RATE), np.arange(len(track.hertz)), 0.0
    for first in range(0, length, BLOCK_SECONDS * SAMPLE_RATE):
        at = np.arange(first, min(first + BLOCK_SECONDS * SAMPLE_RATE, length)) * track.rate / SAMPLE_RATE
        phases = phase + 2 * np.pi * np.interp(at, frames, track.hertz).cumsum() / SAMPLE_RATE
        phase, wave = phases[-1], np.sin((phases % (2 * np.pi)).astype(np.float32))
        yield np.interp(at, frames, 0.3 * (track.hertz > 0)) * (wave + wave**3) / 2


def _tone(pitch: float, instrument: Instrument, length: int, sample_rate: int) -> Floats:
    hertz = frequency(pitch)
    numbers = np.arange(1, MAX_PARTIALS + 1)
    resonance = 1 + 1.5 * np.exp(-2 * np.log2(numbers * hertz / instrument.formant_hz) ** 2)
    bright = numbers**-instrument.rolloff * np.where(numbers % 2, 1, instrument.even_partials) * resonance
    bright *= (numbers * hertz < 0.45 * sample_rate) / np.linalg.norm(bright)
    time = np.arange(length, dtype=np.float32) / sample_rate
    wobble = (2 ** (instrument.vibrato / 12) - 1) / (2 * np.pi * VIBRATO_HZ) * np.sin(2 * np.pi * VIBRATO_HZ * time)
    phase = (hertz * TABLE_SIZE * (np.arange(length) / sample_rate + wobble)).astype(int) & (TABLE_SIZE - 1)
    fading = np.exp(time * (-(2 ** ((pitch - 60) / 24)) / instrument.decay))
    # Upper partials die first, so a fading tone blends into a duller one.
    wave = fading * _table(bright)[phase] + (1 - fading) * _table(bright / numbers)[phase]
    return np.asarray(wave * fading * np.minimum(time / instrument.attack, 1), dtype=np.float32)


def _table(amplitudes: Floats) -> Floats:
    return np.fft.irfft(np.concatenate([[0], -0.5j * amplitudes]).astype(np.complex64), TABLE_SIZE, norm="forward")
