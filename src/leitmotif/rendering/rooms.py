"""Halls, microphones and old discs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, rfft, rfftfreq
from scipy.signal import oaconvolve

from leitmotif.core.arrays import Floats
from leitmotif.rendering.tones import SAMPLE_RATE

RESPONSE_SAMPLES, LEAD_SAMPLES = 1 << 16, 2048
"""The equalisers shift no phase, so a response begins before its direct sound."""


@dataclass(frozen=True, eq=False)
class Room:
    response: Floats
    """It leaves music about as loud as it was."""
    hiss: Floats
    """A loop, for music whose RMS is 1."""
    saturates: bool

    @classmethod
    def drawn(cls, rng: np.random.Generator, hall: float, old: bool) -> "Room":
        """`hall` scales the reverberation, and `old` makes it a disc of the 1920s."""
        octaves = np.log2(rfftfreq(RESPONSE_SAMPLES, 1 / SAMPLE_RATE).clip(20) / 20).astype(np.float32)
        spectrum = rfft(_hall(rng, hall), RESPONSE_SAMPLES) * _colour(octaves, rng, 3.5)
        if old:
            low, high = np.log2(rng.uniform(100, 350) / 20), np.log2(rng.uniform(2200, 5000) / 20)
            spectrum *= _colour(octaves, rng, 4) / (1 + 2 ** (4 * (low - octaves))) / (1 + 2 ** (6 * (octaves - high)))
        gain = np.sqrt(np.average(np.abs(spectrum) ** 2, weights=(np.abs(octaves - 4.5) < 2) * 2.0**-octaves))
        hiss = 10 ** (-(rng.uniform(8, 28) if old else rng.uniform(22, 60)) / 20) * noise(1 << 18, rng)
        response = np.roll(irfft(spectrum / gain), LEAD_SAMPLES).astype(np.float32)
        return cls(response, hiss, old and rng.random() < 0.5)

    def reverberated(self, blocks: Iterable[Floats]) -> Iterator[Floats]:
        """As many samples in all as went in."""
        tail, skipped = np.zeros(RESPONSE_SAMPLES - 1, np.float32), 0
        for block in filter(len, blocks):
            sound = oaconvolve(block.astype(np.float32, copy=False), self.response)
            sound[: len(tail)] += tail
            yield sound[LEAD_SAMPLES - skipped : len(block)]
            tail, skipped = sound[len(block) :], min(LEAD_SAMPLES, skipped + len(block))
        yield tail[LEAD_SAMPLES - skipped : LEAD_SAMPLES]

    def on_record(self, sound: Floats, rng: np.random.Generator) -> Floats:
        hiss = np.resize(np.roll(self.hiss, rng.integers(len(self.hiss))), len(sound))
        return (3 * np.tanh(sound / 3) if self.saturates else sound) + hiss


def recorded(samples: Floats, rng: np.random.Generator, hall: float = 1.0, old_share: float = 0.15) -> Floats:
    """A short passage in a room of its own, at an RMS of 1."""
    room = Room.drawn(rng, hall, rng.random() < old_share)
    sound = np.concatenate(list(room.reverberated([samples])))
    return room.on_record(sound / (sound.std() + 1e-12), rng)


def noise(length: int, rng: np.random.Generator) -> Floats:
    """From white to rumble, sometimes with crackle."""
    size = 1 << 18
    octaves = np.log2(rfftfreq(size, 1 / SAMPLE_RATE).clip(30) / 30)
    white = rng.standard_normal(size) + (rng.random() < 0.3) * 30 * rng.standard_normal(size) * (
        rng.random(size) < 4e-4
    )
    sound = irfft(rfft(white) * _colour(octaves, rng, 4) * 2 ** (-rng.uniform(0, 0.9) * octaves))
    return np.resize(sound / sound.std(), length).astype(np.float32)


def _colour(octaves: Floats, rng: np.random.Generator, decibels: float) -> Floats:
    curve = rng.normal(0, decibels, 15) + rng.normal(0, decibels / 4) * np.arange(-7, 8)
    return np.interp(octaves, np.linspace(0, 9.2, 15), 10 ** (curve / 20)).astype(np.float32)


def _hall(rng: np.random.Generator, amount: float) -> Floats:
    """Early echoes and a tail whose treble dies first."""
    seconds = rng.uniform(0.4, 2.6)
    time = np.arange(round(seconds * SAMPLE_RATE)) / SAMPLE_RATE
    bright = rng.standard_normal(len(time))
    dull = np.convolve(bright, np.ones(6) / 6, "same")
    tail = (dull * 10 ** (-3 * time / seconds) + (bright - dull) * 10 ** (-6 * time / seconds)) * (time / 0.03).clip(
        0, 1
    )
    tail *= amount * rng.uniform(0.2, 1.7) / np.linalg.norm(dull * 10 ** (-3 * time / seconds))
    tail[rng.integers(150, 1500, 6)] += amount * rng.normal(0, 0.2, 6)
    tail[0] = 1
    return np.asarray(tail.astype(np.float32))
