"""Generated songs of voice, strummed guitar, picked guitar and claps, labelled by what sounds."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy

from leitmotif.core.arrays import Floats
from leitmotif.core.events import Event
from leitmotif.core.notes import Notes
from leitmotif.corpus.generated.synth import SAMPLE_RATE, Instrument, synthesise
from leitmotif.io.audio.decoding import write_audio
from leitmotif.io.files import write_text
from leitmotif.io.labels.writers import format_csv
from leitmotif.transforms.acoustics import noisy, reverberant

VOICE = Instrument(0.9, 1.0, 800, 0.05, 20.0, 0.06, 0.45)
GUITAR = Instrument(1.2, 0.9, 300, 0.003, 0.7, 0.08, 0.0)
PHRYGIAN = np.array([0, 1, 3, 5, 7, 8, 10])
CHORDS = ((0, 7, 12, 16, 19, 24), (1, 8, 13, 17, 20, 25), (3, 10, 15, 19, 22, 27), (5, 12, 17, 20, 24, 29))
LEADS = ("vocals", "strummed", "picked")


def write_songs(folder: Path, seed: int, artists: int, songs: int, sections: int) -> None:
    """An artist keeps one voice, guitar and room, and is stored as a performance, so splits keep artists apart."""
    for artist in range(artists):
        for song in range(songs):
            samples, events = _song(
                np.random.default_rng([seed, artist]), np.random.default_rng([seed, artist, song, 1]), sections
            )
            name = f"artist{artist + 1}/song{artist + 1}-{song + 1}"
            write_audio(folder / "audio" / f"{name}.flac", samples, SAMPLE_RATE)
            write_text(folder / "instances" / f"{name}.csv", format_csv(events))


def _song(artist: np.random.Generator, rng: np.random.Generator, sections: int) -> tuple[Floats, list[Event]]:
    voice, guitar, register = VOICE.altered(artist), GUITAR.altered(artist), artist.integers(8, 24)
    tonic, beat = 40 + rng.integers(7) + rng.uniform(-0.2, 0.2), rng.uniform(0.25, 0.5)
    leads = [("vocals",), LEADS[1:], *[LEADS] * 4][rng.integers(6)]  # some songs are a cappella or instrumental
    pieces, events, time = [], [], 0.0
    for _ in range(2 * sections):
        lead, seconds = str(rng.choice(leads)), rng.uniform(3, 7)
        length = round((seconds + rng.choice([0, 0, 0.8])) * SAMPLE_RATE)
        playing = lead if lead != "vocals" else str(rng.choice(LEADS[1:])) if len(leads) > 1 else None
        sound = np.zeros(length, np.float32)
        if playing:
            notes = (
                _strums(tonic, beat, seconds, rng)
                if playing == "strummed"
                else _line(tonic + 10, beat / 2, seconds, 0.25, rng)
            )
            sound += synthesise(notes, guitar, length, SAMPLE_RATE) * (rng.uniform(0.4, 0.9) if lead == "vocals" else 1)
        if lead == "vocals":
            sung = _line(tonic + register, beat, seconds, 0.0, rng)
            sound += rng.uniform(0.4, 0.9) * synthesise(
                sung, replace(voice, formant_hz=rng.uniform(500, 1400)), length, SAMPLE_RATE
            )
        clapping = len(leads) > 1 and rng.random() < 0.35
        sound += _claps(beat, seconds, length, rng) if clapping else 0
        events += [Event(label, time, time + seconds) for label in (lead, *["claps"] * clapping)]
        pieces.append(sound)
        time += length / SAMPLE_RATE
    wet = np.concatenate(
        list(reverberant(np.concatenate(pieces), artist.uniform(0.3, 1.2), SAMPLE_RATE, artist, wet=0.4))
    )
    samples = np.concatenate(list(noisy(wet, artist.uniform(20, 45), rng)))
    return samples * (rng.uniform(0.3, 0.9) / np.abs(samples).max()), events


def _line(tonic: float, step: float, seconds: float, ringing: float, rng: np.random.Generator) -> Notes:
    edges = np.cumsum([0, *step * rng.choice([0.5, 1, 1, 2, 3], round(2 * seconds / step) + 1)])
    edges = np.append(edges[edges < seconds - 0.05], seconds)
    degrees = np.abs(rng.choice([-2, -1, -1, 1, 1, 2], len(edges) - 1).cumsum()) % 12
    pitches = tonic + 12 * (degrees // 7) + PHRYGIAN[degrees % 7]
    return Notes(edges[:-1], np.minimum(edges[1:] + ringing, seconds), pitches, rng.uniform(0.6, 1, len(pitches)))


def _strums(tonic: float, beat: float, seconds: float, rng: np.random.Generator) -> Notes:
    rows = []
    for stroke, start in enumerate(np.arange(0, seconds - 0.1, beat)):
        chord = CHORDS[(stroke // 4 + int(tonic)) % len(CHORDS)][:: 1 if stroke % 2 else -1]
        spread, loudness = rng.uniform(0.005, 0.015), rng.uniform(0.25, 0.5)
        rows += [
            (start + string * spread, min(start + beat + 0.05, seconds), tonic + step, loudness)
            for string, step in enumerate(chord)
        ]
    return Notes.from_rows(rows)


def _claps(beat: float, seconds: float, length: int, rng: np.random.Generator) -> Floats:
    envelope, decay = np.zeros(length + 2000), np.exp(-np.arange(2000) / rng.uniform(120, 300))
    for start in np.arange(0, seconds, beat / rng.choice([1, 2])):
        envelope[round(start * SAMPLE_RATE) :][:2000] += rng.uniform(0.8, 2.5) * decay
    band = scipy.signal.butter(
        2, rng.uniform(0.7, 1.4) * np.array([900, 2800]), "bandpass", fs=SAMPLE_RATE, output="sos"
    )
    return np.asarray(scipy.signal.sosfilt(band, envelope[:length] * rng.standard_normal(length)), dtype=np.float32)
