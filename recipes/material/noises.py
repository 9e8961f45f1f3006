"""Sounds that are not music."""

import subprocess

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.io.audio.decoding import resample
from leitmotif.rendering.tones import SAMPLE_RATE

SYLLABLES = [c + v + e for c in "bdfghklmnprstvw" for v in ("a", "e", "i", "o", "u", "ei") for e in ("", "n", "s", "r")]
SPEAKERS = [f"{tongue}+{voice}" for tongue in ("en", "de", "fr", "it") for voice in ("m1", "m3", "m7", "f2", "f4")]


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
