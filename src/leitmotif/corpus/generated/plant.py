"""Given themes, varied as a composer would vary them and set among lines that only resemble them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.events import Event
from leitmotif.core.notes import Notes
from leitmotif.corpus.generated.compose import MAJOR
from leitmotif.corpus.generated.improvise import HIGHEST_PITCH, LOWEST_PITCH, doubled, humanised, improvise, play
from leitmotif.corpus.generated.synth import SAMPLE_RATE

DECOY_SHARE = 0.45
REPEAT_CHANCE = 0.3
STATEMENTS_A_SCENE = 3
SLICE_SECONDS = 0.5


def planted_track(
    themes: Sequence[tuple[str, Notes]], backgrounds: Sequence[Floats], rng: np.random.Generator
) -> tuple[Floats, list[Event]]:
    """Samples and labels. The sound changes every few statements; `backgrounds` are recordings to play over."""
    scenes: list[Floats] = []
    events = []
    for first in range(0, len(themes), STATEMENTS_A_SCENE):
        line, stated = _planted_line(themes[first : first + STATEMENTS_A_SCENE], rng)
        over_recording = bool(backgrounds) and rng.random() < 0.5
        scene = play([line, *([] if over_recording else _accompaniment(line, rng))], line.duration + 0.5, rng)
        if over_recording:
            beneath = _chopped(backgrounds[int(rng.integers(len(backgrounds)))], len(scene), rng)
            scene += beneath * (rng.uniform(0.2, 1) * scene.std() / max(beneath.std(), 1e-6))
        offset = sum(map(len, scenes)) / SAMPLE_RATE
        events += [replace(event, start=event.start + offset, end=event.end + offset) for event in stated]
        scenes.append(0.9 * scene / np.abs(scene).max())
    return np.concatenate(scenes), events


def _planted_line(themes: Sequence[tuple[str, Notes]], rng: np.random.Generator) -> tuple[Notes, list[Event]]:
    """Each theme in turn, at times twice over, with decoys and rests between them."""
    pieces: list[Notes] = []
    events: list[Event] = []
    time = rng.uniform(0, 1)
    for label, theme in themes:
        stretch = 2 ** rng.triangular(-1.6, -0.2, 1.3)
        while rng.random() < DECOY_SHARE:
            pieces.append(_placed(_decoy(theme, rng), time, stretch, rng))
            time = pieces[-1].duration + rng.exponential(0.15)
        for _ in range(1 + int(rng.random() < REPEAT_CHANCE)):
            pieces.append(_placed(_varied(theme, rng), time, stretch, rng))
            events.append(Event(label, time, pieces[-1].duration))
            time = pieces[-1].duration + rng.exponential(0.15)
    return Notes.joined(humanised(piece, rng) for piece in pieces), events


def _varied(theme: Notes, rng: np.random.Generator) -> Notes:
    pitches = theme.pitches.copy()
    if rng.random() < 0.4:
        pitches = _along_the_scale(pitches, int(rng.integers(1, 7)), rng)
    if rng.random() < 0.3:
        pitches = _with_a_bent_interval(pitches, rng)
    notes = replace(theme, pitches=pitches)
    return notes.select(np.arange(len(notes) - 1)) if len(notes) > 5 and rng.random() < 0.15 else notes


def _along_the_scale(pitches: Floats, steps: int, rng: np.random.Generator) -> Floats:
    """The same scale degrees from another starting note, which changes some intervals by a semitone."""
    fits = [np.isin((pitches - tonic) % 12, MAJOR).sum() + rng.random() / 2 for tonic in range(12)]
    scale = (int(np.argmax(fits)) + 12 * np.arange(-1, 13)[:, None] + MAJOR).ravel()
    degrees = np.searchsorted(scale, pitches, side="right") - 1
    moved = scale[degrees + steps] + (pitches - scale[degrees])
    return np.asarray(moved - moved[0] + pitches[0])


def _with_a_bent_interval(pitches: Floats, rng: np.random.Generator) -> Floats:
    """One step or leap grows or shrinks, but keeps its direction."""
    intervals = np.diff(pitches)
    if intervals.any():
        index = rng.choice(np.flatnonzero(intervals))
        size = abs(intervals[index])
        intervals[index] = np.sign(intervals[index]) * max(
            1, size + rng.choice([-1, 1]) * rng.integers(1, 2 + size // 3)
        )
    return np.cumsum([pitches[0], *intervals])


def _decoy(theme: Notes, rng: np.random.Generator) -> Notes:
    """Free melody, or the theme's rhythm on a tune of another outline."""
    intervals = np.diff(theme.top_line().pitches)
    for _ in range(0 if rng.random() < 0.5 else 5):
        others = rng.choice([-7, -5, -4, -3, -2, -2, -1, 0, 0, 1, 2, 2, 3, 4, 5, 7], len(intervals))
        if np.mean(np.sign(others) != np.sign(intervals)) >= 0.5:
            return replace(theme.top_line(), pitches=theme.pitches[0] + np.concatenate([[0], others.cumsum()]))
    melody = improvise(rng, rng.uniform(0.7, 3))["melody"]
    return melody if len(melody) else theme.select(np.arange(1))


def _placed(notes: Notes, start: float, stretch: float, rng: np.random.Generator) -> Notes:
    """Transposed, with rubato, and now and then doubled in octaves or thickened into chords."""
    knots = np.linspace(0, notes.duration, 5)
    times = start + np.concatenate([[0], np.cumsum(np.diff(knots) * stretch * rng.lognormal(0, 0.1, 4))])
    pitches = notes.pitches + round(rng.triangular(-20, 0, 24))
    pitches += max(0, LOWEST_PITCH + 6 - pitches.min()) - max(0, pitches.max() - HIGHEST_PITCH + 6)
    loudness = np.full(len(notes), rng.uniform(0.6, 1))
    placed = Notes(np.interp(notes.starts, knots, times), np.interp(notes.ends, knots, times), pitches, loudness)
    doublings = [
        [],
        [],
        [],
        [-12],
        [-12],
        [-24],
        [int(rng.choice([-3, -4, -8, -9]))],
        [-12, int(rng.choice([-4, -5, -8]))],
    ]
    for semitones in doublings[rng.integers(len(doublings))]:
        placed = doubled(placed, semitones)
    return placed.select((placed.pitches >= LOWEST_PITCH) | (placed.pitches == placed.pitches.max()))


def _accompaniment(line: Notes, rng: np.random.Generator) -> list[Notes]:
    """Generated voices, which mostly stay beneath the line."""
    voices = [notes for voice, notes in improvise(rng, line.duration).items() if voice != "melody"]
    tune, level = line.top_line(), rng.uniform(0.3, 1.2)
    if rng.random() < 0.8:
        voices = [
            notes.select(notes.pitches < np.interp(notes.starts, tune.starts, tune.pitches) - 3) for notes in voices
        ]
    return [replace(notes, loudness=level * notes.loudness) for notes in voices]


def _chopped(recording: Floats, length: int, rng: np.random.Generator) -> Floats:
    """Random slices, too short to state a theme that the recording may hold unlabelled."""
    size, fade = round(SLICE_SECONDS * SAMPLE_RATE), np.linspace(0, 1, 256, dtype=np.float32)
    recording = np.pad(recording, (0, max(0, size - len(recording))))
    slices = recording[rng.integers(len(recording) - size + 1, size=(length // size + 1, 1)) + np.arange(size)]
    slices[:, : len(fade)] *= fade
    slices[:, -len(fade) :] *= fade[::-1]
    return np.ravel(slices)[:length]
