"""Halls, microphones and old discs; and sounds that are not music."""

import subprocess

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq

from leitmotif.core.arrays import Floats
from leitmotif.io.audio.decoding import resample

from material.samples import SAMPLE_RATE

SYLLABLES = [c + v + e for c in "bdfghklmnprstvw" for v in ("a", "e", "i", "o", "u", "ei") for e in ("", "n", "s", "r")]
SPEAKERS = [f"{tongue}+{voice}" for tongue in ("en", "de", "fr", "it") for voice in ("m1", "m3", "m7", "f2", "f4")]


def recorded(samples: Floats, rng: np.random.Generator, hall: float = 1.0, old_share: float = 0.15) -> Floats:
    """`hall` scales the reverberation: real recordings have their own already."""
    size = next_fast_len(len(samples) + 3 * SAMPLE_RATE, real=True)
    octaves = np.log2(rfftfreq(size, 1 / SAMPLE_RATE).clip(20) / 20).astype(np.float32)
    response = rfft(_hall(rng, hall), size) * _colour(octaves, rng, 3.5)
    old = rng.random() < old_share
    if old:
        low, high = np.log2(rng.uniform(100, 350) / 20), np.log2(rng.uniform(2200, 5000) / 20)
        response *= _colour(octaves, rng, 4) / (1 + 2 ** (4 * (low - octaves))) / (1 + 2 ** (6 * (octaves - high)))
    sound = irfft(rfft(samples, size) * response)[: len(samples)]
    sound /= sound.std() + 1e-12
    if old and rng.random() < 0.5:
        sound = np.tanh(sound / 3) * 3
    return sound + 10 ** (-(rng.uniform(8, 28) if old else rng.uniform(22, 60)) / 20) * noise(len(sound), rng)


def noise(length: int, rng: np.random.Generator) -> Floats:
    """From white to rumble, sometimes with crackle."""
    size = 1 << 18
    octaves = np.log2(rfftfreq(size, 1 / SAMPLE_RATE).clip(30) / 30)
    white = rng.standard_normal(size) + (rng.random() < 0.3) * 30 * rng.standard_normal(size) * (
        rng.random(size) < 4e-4
    )
    sound = irfft(rfft(white) * _colour(octaves, rng, 4) * 2 ** (-rng.uniform(0, 0.9) * octaves))
    return np.resize(sound / sound.std(), length).astype(np.float32)


def applause(length: int, rng: np.random.Generator) -> Floats:
    sound, time = np.zeros(length + 600, np.float32), np.arange(600)
    for _ in range(rng.integers(3, 60)):
        ring = np.cos(2 * np.pi * rng.uniform(600, 2500) * time / SAMPLE_RATE)
        clap = rng.lognormal(0, 0.6) * (ring + rng.standard_normal(600)) * np.exp(-time / rng.uniform(30, 110))
        places = (SAMPLE_RATE * rng.normal(rng.uniform(0.18, 0.4), 0.02, length // 3000).cumsum()).astype(int)
        for place in places[places < length]:
            sound[place : place + 600] += clap
    return sound[:length]


def speech(length: int, rng: np.random.Generator) -> Floats:
    words = ("".join(rng.choice(SYLLABLES, rng.integers(1, 4))) + rng.choice([*"       ,.?"]) for _ in range(150))
    options = ["-v", rng.choice(SPEAKERS), "-p", str(rng.integers(20, 90)), "-s", str(rng.integers(110, 200))]
    wave = subprocess.run(["espeak-ng", "--stdout", *options, " ".join(words)], check=True, capture_output=True).stdout
    samples = np.frombuffer(wave[44:], "<i2").astype(np.float32)
    return np.resize(
        np.concatenate(list(resample([samples], rng.uniform(0.9, 1.1) * SAMPLE_RATE, SAMPLE_RATE))), length
    )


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
    return tail.astype(np.float32)
