"""Tonal pieces in 4/4: motifs and free melody over harmony that is fitted to them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from leitmotif.core.events import Event
from leitmotif.core.notes import Notes
from leitmotif.corpus.generated.motifs import MOTIFS, Line, decoy, length, varied

BEATS = 4
PHRASE_BEATS = 8
SECTION_MEASURES = 8
CHORD_BEATS = 2
MAJOR, MINOR = (0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 11)
MODULATIONS = (-7, -5, -4, -3, -2, 2, 3, 5, 7)
RHYTHMS = ((1, 1), (2,), (1, 0.5, 0.5), (0.5, 0.5, 1), (1.5, 0.5), (0.5, 0.5, 0.5, 0.5), (0.75, 0.25, 1))
# Two beats of accompaniment: each step names the chord tones that it strikes, counted from the bottom.
FIGURES: tuple[tuple[tuple[int, ...], ...], ...] = (
    ((0, 1, 2),),
    ((), (0, 1, 2)),
    ((0, 1, 2),) * 4,
    ((0,), (2,), (1,), (2,)),
    ((0,), (1,), (2,), (3,), (2,), (1,)),
    ((0,), (1, 2), (3,), (1, 2)),
)
# How readily each degree's triad is used, the tonic and the dominant above all.
CHORD_PREFERENCE = np.array([0.5, 0.2, 0.0, 0.35, 0.45, 0.25, -0.3])

Placed = list[tuple[float, float, float]]
"""Rows of (start, end, scale degree), in beats."""


@dataclass(frozen=True)
class Score:
    """Notes and occurrences in measures counted from 1."""

    voices: dict[str, Notes]
    occurrences: list[Event]
    measures: int
    beats_per_minute: float


def compose(rng: np.random.Generator, sections: int, motifs: Mapping[str, Line] = MOTIFS) -> Score:
    """With no motifs, the piece is free melody throughout."""
    rows: dict[str, list[tuple[float, float, float, float]]] = {"melody": [], "tenor": [], "chords": [], "bass": []}
    occurrences: list[Event] = []
    names = _endless_shuffle(list(motifs), rng)
    tonic = int(rng.integers(12))
    for section in range(sections):
        scale = MINOR if rng.random() < 0.4 else MAJOR
        figure = FIGURES[rng.integers(len(FIGURES))]
        loudness = rng.uniform(0.65, 1.0)
        for beat in range(section * SECTION_MEASURES * BEATS, (section + 1) * SECTION_MEASURES * BEATS, PHRASE_BEATS):
            closing = (beat + PHRASE_BEATS) % (SECTION_MEASURES * BEATS) == 0
            melody, tenor, stated = _phrase(rng, motifs, names, closing)
            occurrences += [Event(name, _measure(beat + start), _measure(beat + end)) for name, start, end in stated]
            chords, bass = _accompany(melody + tenor, figure, rng, closing)
            top = 60 + tonic + 12 * int(rng.random() < 0.3 and tonic < 6)
            lines = {"melody": (melody, top), "tenor": (tenor, 48 + tonic), "chords": (chords, 48 + tonic)}
            for voice, (placed, root) in {**lines, "bass": (bass, 36 + tonic)}.items():
                rows[voice] += [
                    (_measure(beat + start), _measure(beat + end), root + _semitones(degree, scale), loudness)
                    for start, end, degree in placed
                ]
        tonic = (tonic + int(rng.choice(MODULATIONS))) % 12
    voices = {voice: Notes.from_rows(notes) for voice, notes in rows.items()}
    return Score(voices, occurrences, sections * SECTION_MEASURES, rng.uniform(96, 132))


def _phrase(
    rng: np.random.Generator, motifs: Mapping[str, Line], names: Iterator[str], closing: bool
) -> tuple[Placed, Placed, list[tuple[str, float, float]]]:
    """Two measures of melody and tenor, with the motifs that they state."""
    stated: list[tuple[str, float, float]] = []

    def statement() -> tuple[Placed, float, float]:
        name = next(names)
        line = varied(motifs[name], rng)
        start = 2.0 * rng.integers(int(PHRASE_BEATS - length(line)) // 2 + 1)
        stated.append((name, start, start + length(line)))
        return _place(line, start, int(rng.choice([0, 0, 0, 3, -3]))), start, start + length(line)

    if closing:
        return [*_wander(rng, 0, 4), (4, 5, 2), (5, 6, 1), (6, 7.5, 0)], [], []
    melody: Placed = []
    start = end = 0.0
    kind = rng.random() if motifs else 1.0
    if kind < 0.7:
        melody, start, end = statement()
    elif kind < 0.88:
        line = decoy(motifs[str(rng.choice(list(motifs)))], rng)
        melody, end = _place(line, 0, 0), length(line)
    tenor = statement()[0] if motifs and rng.random() < 0.25 else []
    return [*_wander(rng, 0, start), *melody, *_wander(rng, end, PHRASE_BEATS)], tenor, stated


def _place(line: Line, start: float, step: int) -> Placed:
    ends = start + np.cumsum([beats for _, beats in line])
    return [(end - beats, end, degree + step) for (degree, beats), end in zip(line, ends.tolist(), strict=True)]


def _wander(rng: np.random.Generator, start: float, end: float) -> Placed:
    """Free melody, mostly by step."""
    notes: Placed = []
    degree = int(rng.choice([0, 2, 4]))
    for beat in range(CHORD_BEATS * int(np.ceil(start / CHORD_BEATS)), int(end), CHORD_BEATS):
        line: Line = []
        for beats in RHYTHMS[rng.integers(len(RHYTHMS))]:
            degree = int(np.clip(degree + rng.choice([-3, -2, -1, -1, -1, 0, 1, 1, 1, 2, 3]), -2, 8))
            line.append((degree, beats))
        notes += _place(line, beat, 0)
    return notes


def _accompany(
    tune: Placed, figure: tuple[tuple[int, ...], ...], rng: np.random.Generator, closing: bool
) -> tuple[Placed, Placed]:
    """For each half measure, the triad that shares most with the tune; a section closes with a cadence."""
    chords: Placed = []
    bass: Placed = []
    for beat in range(0, PHRASE_BEATS, CHORD_BEATS):
        weights = np.zeros(7)
        for start, end, degree in tune:
            weights[int(degree) % 7] += max(0, min(end, beat + CHORD_BEATS) - max(start, beat))
        fit = weights + np.roll(weights, -2) + np.roll(weights, -4) + CHORD_PREFERENCE + rng.uniform(0, 0.3, 7)
        root = {4: 4, 6: 0}.get(beat, int(fit.argmax())) if closing else int(fit.argmax())
        tones = sorted((root + third) % 7 for third in (0, 2, 4))
        tones.append(tones[0] + 7)
        step = CHORD_BEATS / len(figure)
        for index, struck in enumerate(figure):
            chords += [(beat + index * step, beat + (index + 1) * step, tones[tone]) for tone in struck]
        bass.append((beat, beat + CHORD_BEATS, root - 7 * (root > 4)))
    return chords, bass


def _semitones(degree: float, scale: tuple[int, ...]) -> int:
    octave, step = divmod(int(np.floor(degree)), 7)
    return 12 * octave + scale[step] + (degree % 1 > 0)


def _measure(beat: float) -> float:
    return round(1 + beat / BEATS, 6)


def _endless_shuffle(names: list[str], rng: np.random.Generator) -> Iterator[str]:
    while names:
        yield from rng.permutation(names).tolist()
