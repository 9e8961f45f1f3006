"""Short pieces of any speed, texture and sound, as material for training."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.notes import Notes
from leitmotif.corpus.generated.compose import BEATS, compose
from leitmotif.corpus.generated.perform import SEATS
from leitmotif.corpus.generated.synth import INSTRUMENTS, SAMPLE_RATE, Instrument, synthesise
from leitmotif.transforms.acoustics import noisy, reverberant

LOWEST_PITCH, HIGHEST_PITCH = 26, 100


def improvise(rng: np.random.Generator, seconds: float) -> dict[str, Notes]:
    """Voices in seconds. Each has a speed and register of its own, and may be doubled, pedalled or silent."""
    measure = BEATS * 60 / (130 * 2 ** rng.uniform(-0.9, 0.9))
    speeds = {voice: 2.0 if rng.random() < 0.25 and measure > 1.4 else 1.0 for voice in SEATS}
    score = compose(rng, int(seconds * max(speeds.values()) / measure / 8) + 1, motifs={})
    voices = {}
    for voice, written in score.voices.items():
        if not len(written) or (voice != "melody" and rng.random() < 0.2):
            continue
        starts, ends = ((times - 1) * measure / speeds[voice] for times in (written.starts, written.ends))
        notes = Notes(starts, ends, written.pitches + 12 * rng.choice([-1, 0, 0, 0, 1]), written.loudness)
        if rng.random() < 0.2:
            notes = doubled(notes, int(rng.choice([-12, -12, 12, -3, -8])))
        level = SEATS[voice][0] * 2 ** rng.uniform(-0.7, 0.7)
        voices[voice] = humanised(replace(notes, loudness=notes.loudness * level), rng).select(
            (notes.starts < seconds) & (notes.pitches >= LOWEST_PITCH) & (notes.pitches <= HIGHEST_PITCH)
        )
    return voices


def doubled(notes: Notes, semitones: int) -> Notes:
    return Notes.joined([notes, replace(notes.transposed(semitones), loudness=0.8 * notes.loudness)])


def humanised(notes: Notes, rng: np.random.Generator) -> Notes:
    """Uneven timing and touch, and one articulation: staccato, legato or blurred by the pedal."""
    starts = np.maximum(notes.starts + rng.normal(0, 0.008, len(notes)), 0)
    lengths = (notes.ends - notes.starts) * rng.choice([0.45, 0.8, 0.95, 1.0]) + rng.choice([0, 0, 0, 0.4])
    return Notes(starts, starts + lengths, notes.pitches, notes.loudness * rng.lognormal(0, 0.2, len(notes)))


def play(voices: Iterable[Notes], seconds: float, rng: np.random.Generator) -> Floats:
    """On one piano or on mixed instruments, in a random room."""
    length = round(seconds * SAMPLE_RATE)
    piano = _instrument("piano", rng) if rng.random() < 0.5 else None
    dry = np.zeros(length, np.float32)
    for notes in filter(len, voices):
        instrument = piano or _instrument(str(rng.choice(list(INSTRUMENTS))), rng)
        dry += synthesise(notes.transposed(rng.normal(0, 0.05)), instrument, length, SAMPLE_RATE)
    wet = np.concatenate(list(reverberant(dry, rng.uniform(0.2, 2.2), SAMPLE_RATE, rng, wet=rng.uniform(0.1, 0.9))))
    return np.concatenate(list(noisy(wet, rng.uniform(12, 50), rng)))


def _instrument(name: str, rng: np.random.Generator) -> Instrument:
    return INSTRUMENTS[name].altered(rng).altered(rng)
