"""Songs, each arranged for another made-up band: with a singer, on synthesisers, or on a game console's chip."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import mido
import numpy as np
from scipy.signal import butter, sosfilt

from leitmotif.core.arrays import Floats
from leitmotif.io.scores.reading import read_piece
from leitmotif.rendering import rooms
from leitmotif.rendering.rows import (
    ACCOMPANIES,
    END,
    LEADS,
    PART,
    PITCH,
    ROLE,
    STANDS_OUT,
    START,
    as_rows,
    top_line,
    wander,
)
from leitmotif.rendering.sampler import Sampler
from leitmotif.rendering.tones import CHIPS, SAMPLE_RATE, SYNTHESISERS

from material.orchestra import TAKE_SECONDS, in_a_voice

MELODY, BRIDGE, PIANO = range(3)
GUITARS = ("nylon guitar", "steel guitar", "clean guitar", "overdriven guitar", "distorted guitar")
KEYS = ("piano", "bright piano", "electric piano", "drawbar organ", "harp", "marimba", "pizzicato", *GUITARS[:3])
BASSES = ("fingered bass", "picked bass", "synth bass", "upright bass")
PADS = ("strings", "slow strings", "warm pad", "synth strings", "drawbar organ", "choir", "oohs", "brass", "supersaw")
TUNEFUL = ("piano", "music box", "glockenspiel", "vibraphone", "marimba", "flute", "ocarina", "violin", "strings")
TUNEFUL += ("trumpet", "brass", "saxophone", "oboe", "clarinet", "accordion", "harmonica", "electric piano", *GUITARS)
KICK, SNARE, HAT, OPEN_HAT, CRASH, RIDE = 1, 4, 5, 6, 7, 12
"""Places in `DRUM_KEYS`."""


@dataclass(frozen=True)
class Band:
    """The instruments that may take each job, and how often each job is filled."""

    lead: tuple[str, ...]
    keys: tuple[str, ...]
    strummed: tuple[str, ...]
    bass: tuple[str, ...]
    pad: tuple[str, ...]
    answer: tuple[str, ...]
    keyed: float
    strums: float
    padded: float
    drummed: float


ELECTRIC = (*SYNTHESISERS, *CHIPS)
BANDS = {
    Band(("voice",), KEYS, GUITARS, BASSES, PADS, TUNEFUL, 0.4, 1, 0.2, 0.8): 0.3,
    Band(("voice",), (*KEYS, *SYNTHESISERS), GUITARS, BASSES, PADS, (*TUNEFUL, *ELECTRIC), 1, 0.3, 0.5, 0.65): 0.25,
    Band(
        (*TUNEFUL, *ELECTRIC), (*KEYS, *ELECTRIC), GUITARS, (*BASSES, *CHIPS), PADS, TUNEFUL, 0.9, 0.3, 0.5, 0.65
    ): 0.3,
    Band(ELECTRIC, ELECTRIC, ELECTRIC, (*CHIPS, "synth bass"), ELECTRIC, ELECTRIC, 0.7, 0.35, 0.2, 0.7): 0.15,
}


def read_song(path: Path) -> tuple[Floats, Floats]:
    """Its notes, in the parts `MELODY`, `BRIDGE` and `PIANO`; and the seconds of its sixteenths, from a strong beat."""
    piece, midi = read_piece(path), mido.MidiFile(path)
    names = ["MELODY", "BRIDGE", "PIANO"]
    parts = zip(piece.names, piece.parts, strict=True)
    notes = np.concatenate([np.add(as_rows(part), [0, 0, 0, names.index(name), 0]) for name, part in parts])
    quarters = np.cumsum([0, *(message.time for message in mido.merge_tracks(midi.tracks))]) / midi.ticks_per_beat
    seconds = np.cumsum([0, *(message.time for message in midi)])
    # The files' bar lines lie anywhere, so the beat is taken from where the bass falls.
    struck = np.interp(notes[notes[:, PITCH] < 50, START], seconds, quarters)
    offset = np.angle(np.exp(8j * np.pi * struck).sum()) / (8 * np.pi)
    offset += np.bincount(np.rint(4 * (struck - offset)).astype(int) % 8, minlength=8).argmax() / 4
    return notes[np.argsort(notes[:, START], kind="stable")], np.interp(
        np.arange(offset, quarters[-1], 0.25), quarters, seconds
    )


def played_by_a_band(notes: Floats, pulse: Floats, sampler: Sampler, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The sound of a passage, and the notes that were played. `pulse` holds its sixteenths, in whole bars."""
    band = list(BANDS)[rng.choice(len(BANDS), p=list(BANDS.values()))]
    melody, bridge, piano = (notes[notes[:, PART] == part] for part in (MELODY, BRIDGE, PIANO))
    lead, chords = str(rng.choice(band.lead)), _chords(piano, pulse)
    melody = _legato(top_line(melody), rng) if len(melody) else melody
    melody[:, ROLE] = LEADS
    if lead == "voice":
        melody = in_a_voice(melody, rng, (50, 72))
    else:
        melody[:, PITCH] += 12 * rng.choice([-2, -1, 0, 1], p=(0.04, 0.16, 0.5, 0.3))
    jobs = [
        (1, lead, melody, rng.uniform(-2, 9)),
        (0.3, lead, _second_voice(melody, chords, rng), rng.uniform(-9, -1)),
        (0.75, rng.choice(band.answer), _answering(bridge, melody), rng.uniform(-7, 2)),
        (band.keyed, rng.choice(band.keys), piano, rng.uniform(-4, 2)),
        (band.strums, rng.choice(band.strummed), _strummed(chords, pulse, rng), rng.uniform(-4, 2)),
        (band.strums / 3, rng.choice(band.strummed), _strummed(chords, pulse, rng), rng.uniform(-6, 0)),
        (0.2, rng.choice(band.keys), _broken(chords, pulse, rng), rng.uniform(-8, 0)),
        (0.8, rng.choice(band.bass), _bass(chords, pulse, rng), rng.uniform(-4, 3)),
        (band.padded, rng.choice(band.pad), _held(chords, rng), rng.uniform(-10, -1)),
    ]
    sound, played, tuning = np.zeros(TAKE_SECONDS * SAMPLE_RATE, np.float32), [notes[:0]], rng.normal(0, 0.1)
    for part, (share, instrument, rows, decibels) in enumerate(jobs):
        rows = rows[(rows[:, PITCH] > 23) & (rows[:, PITCH] < 106) & (rows[:, START] < TAKE_SECONDS - 0.2)]
        if len(rows) and rng.random() < share:
            rows[:, PART] = part
            sound += 10 ** (decibels / 20) * _track(rows, str(instrument), tuning, sampler, rng)
            played.append(rows)
    if rng.random() < band.drummed:
        sound += 10 ** (rng.uniform(-6, 4) / 20) * _drums(pulse, sampler, rng)
    limit = rng.uniform(1.5, 6) * (sound.std() + 1e-9)
    rows = np.concatenate(played)
    sound = rooms.recorded(np.tanh(sound / limit), rng, 0.45 * rng.random(), old_share=0.03)
    return sound, rows[np.argsort(rows[:, START], kind="stable")]


def _track(notes: Floats, instrument: str, tuning: float, sampler: Sampler, rng: np.random.Generator) -> Floats:
    """One player through some effects, at a level of 1 while it plays."""
    sound, sung = np.zeros(TAKE_SECONDS * SAMPLE_RATE, np.float32), instrument == "voice"
    decibels = rng.uniform(0, 3) * (wander(notes[:, START], 3, rng) + rng.normal(0, 0.7, len(notes)))
    for take in range(1 + (rng.random() < (0.25 if sung else 0.15))):
        late = rng.normal(0, rng.uniform(0.005, 0.025) if sung else rng.uniform(0, 0.01), (len(notes), 1))
        octave = 12 * take * rng.choice([0, -1, 1], p=(0.6, 0.2, 0.2))
        pitches = notes[:, PITCH] + tuning + octave + take * rng.normal(0, 0.07)
        rows = np.column_stack([notes[:, :2] + late, pitches, 10 ** (decibels / 20) * (1, 0.6)[take]])
        sampler.play(sound, rows, instrument, sampler.any_font(rng), rng)
    if instrument in GUITARS[2:] and rng.random() < 0.6:
        driven = np.tanh(sound * rng.uniform(1, 12) / _level(sound))
        sound = sosfilt(butter(2, [90, rng.uniform(2000, 5000)], "band", fs=SAMPLE_RATE, output="sos"), driven)
    if rng.random() < 0.25:
        delay = round(rng.uniform(0.08, 0.45) * SAMPLE_RATE)
        sound[delay:] += rng.uniform(0.1, 0.45) * sound[:-delay]
    return sound / _level(sound)


def _level(sound: Floats) -> float:
    return float(
        np.sqrt(np.quantile(np.square(sound).reshape(2 * TAKE_SECONDS, -1).mean(axis=1), 0.85))
        + 0.1 * sound.std()
        + 1e-9
    )


def _legato(line: Floats, rng: np.random.Generator) -> Floats:
    """The files hold most notes for only half their time."""
    following = np.append(line[1:, START], line[-1, END] + 0.3)
    joined = following - line[:, END] < rng.uniform(0.05, 0.6)
    line[:, END] = np.where(joined, following, np.minimum(following, line[:, END] + rng.uniform(0, 0.2)))
    return line


Chord = tuple[float, float, int, Floats]
"""Start, end, the bass's pitch class, and the commonest three."""


def _chords(piano: Floats, pulse: Floats) -> list[Chord]:
    chords = []
    for start, end in zip(pulse[::8], pulse[8::8], strict=False):
        shares = (np.minimum(piano[:, END], end) - np.maximum(piano[:, START], start) - 0.03).clip(0)
        weights = np.bincount(piano[:, PITCH].astype(int) % 12, shares, 12)
        if weights.any():
            classes = np.argsort(-weights)[: min(3, np.count_nonzero(weights))]
            chords.append((start, end, int(piano[shares > 0, PITCH].min()) % 12, classes))
    return chords


def _rows(rows: list[tuple[float, float, float]]) -> Floats:
    return np.pad(np.reshape(sorted(rows), (-1, 3)), ((0, 0), (0, 2)))


def _strokes(chords: list[Chord], pulse: Floats, rng: np.random.Generator) -> list[tuple[float, float, Chord]]:
    """One rhythm of half a bar, played on each chord."""
    struck = rng.random(8) < np.array([9, 0.15, 0.7, 0.3, 0.8, 0.15, 0.7, 0.25]) * rng.uniform(0.2, 1.6)
    strokes, held = [], rng.choice([1, 1, rng.uniform(0.4, 0.9)])
    for chord in chords:
        times = np.append(pulse[np.searchsorted(pulse, chord[0]) :][:8][struck], chord[1])
        strokes += [(start, start + held * (end - start), chord) for start, end in pairwise(times)]
    return strokes


def _voiced(classes: Floats, lowest: int, highest: int) -> list[int]:
    return [pitch for pitch in range(lowest, highest) if pitch % 12 in classes]


def _strummed(chords: list[Chord], pulse: Floats, rng: np.random.Generator) -> Floats:
    fifths, sweep, lowest, rows = rng.random() < 0.3, rng.uniform(0.002, 0.012), int(rng.integers(45, 56)), []
    for number, (start, end, (_, _, bass, classes)) in enumerate(_strokes(chords, pulse, rng)):
        root = 40 + (bass - 40) % 12
        pitches = [root, root + 7, root + 12] if fifths else sorted({root, *_voiced(classes, lowest, lowest + 17)})
        rows += [(start + sweep * n, end + 0.02, pitch) for n, pitch in enumerate(pitches[:: (1, -1)[number % 2]])]
    return _rows(rows)


def _bass(chords: list[Chord], pulse: Floats, rng: np.random.Generator) -> Floats:
    lowest, leaps = rng.integers(28, 38), rng.choice([0, 12, 7], p=(0.7, 0.2, 0.1))
    strokes = enumerate(_strokes(chords, pulse, rng))
    return _rows([(a, b, lowest + (chord[2] - lowest) % 12 + leaps * (n % 2)) for n, (a, b, chord) in strokes])


def _broken(chords: list[Chord], pulse: Floats, rng: np.random.Generator) -> Floats:
    lowest, step, order, rows = int(rng.integers(50, 76)), rng.integers(1, 3), rng.integers(4, size=8), []
    for start, _, _, classes in chords:
        times, pitches = pulse[np.searchsorted(pulse, start) :][:9:step], _voiced(classes, lowest, lowest + 17)
        rows += [(a, b, pitches[n % len(pitches)]) for a, b, n in zip(times, times[1:], order, strict=False)]
    return _rows(rows)


def _held(chords: list[Chord], rng: np.random.Generator) -> Floats:
    lowest = int(rng.integers(48, 68))
    return _rows([(a, b, pitch) for a, b, _, classes in chords for pitch in _voiced(classes, lowest, lowest + 14)])


def _second_voice(melody: Floats, chords: list[Chord], rng: np.random.Generator) -> Floats:
    """About a third from the melody, on the notes that the passage uses most, in some phrases."""
    rows, way = melody[wander(melody[:, START], 6, rng) > -0.4], rng.choice([-1, 1])
    used = np.concatenate([melody[:, PITCH].astype(int) % 12, *(chord[3] for chord in chords)])
    counts, pitches = np.bincount(used, minlength=12), rows[:, PITCH].astype(int)
    rows[:, PITCH] += way * (3 + (counts[(pitches + 4 * way) % 12] > counts[(pitches + 3 * way) % 12]))
    rows[:, ROLE] = ACCOMPANIES
    return rows


def _answering(bridge: Floats, melody: Floats) -> Floats:
    """Its highest notes lead while the melody has a long rest."""
    if not len(bridge):
        return bridge
    near = (bridge[:, START, None] < melody[:, END] + 0.6) & (bridge[:, START, None] > melody[:, START] - 0.6)
    above = (np.abs(bridge[:, START, None] - bridge[:, START]) < 0.04) & (bridge[:, PITCH, None] < bridge[:, PITCH])
    bridge[:, ROLE] = np.where(above.any(axis=1), ACCOMPANIES, np.where(near.any(axis=1), STANDS_OUT, LEADS))
    return bridge


def _drums(pulse: Floats, sampler: Sampler, rng: np.random.Generator) -> Floats:
    sound, sixteenths, font = np.zeros(TAKE_SECONDS * SAMPLE_RATE, np.float32), np.arange(16), sampler.any_font(rng)
    for key, pattern, gain in (
        (KICK, (sixteenths % rng.choice([4, 8]) == 0) | (rng.random(16) < 0.12), 1),
        (rng.choice([2, SNARE]), (sixteenths % 8 == 4) | (rng.random(16) < 0.04), 1),
        (rng.choice([HAT, HAT, OPEN_HAT, RIDE, 9]), sixteenths % rng.choice([1, 2, 2, 4]) == 0, 0.3),
        (CRASH, np.arange(64) == 0, 0.6),
    ):
        starts = pulse[np.resize(pattern, len(pulse)) | (rng.random(len(pulse)) < 0.015)]
        gains = gain * rng.lognormal(rng.normal(0, 0.4), 0.2, len(starts))
        rows = np.column_stack([starts, starts + 1, np.full(len(starts), 25 + 3 * key + rng.uniform(-1, 1)), gains])
        sampler.play(sound, rows[starts >= 0], "drums", font, rng)
    return sound / _level(sound)
