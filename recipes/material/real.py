"""The real recordings that a bundled model may learn from, with their aligned notes and a teacher's maps."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter1d

from leitmotif.core.arrays import Floats
from leitmotif.core.detector import FeatureSettings
from leitmotif.core.note_maps import LOWEST, PITCHES, RATE
from leitmotif.features.extract import compute_features, file_tuning
from leitmotif.io.audio.decoding import read_audio, resample
from leitmotif.rendering import rooms
from leitmotif.rendering.rows import END, PITCH, START
from leitmotif.rendering.tones import SAMPLE_RATE
from leitmotif.runtime.sessions import open_session

from material.takes import FEATURES, Take

SPEEDS = (0, -4, -2, 1, 3)
"""In semitones: each recording is also played slower and faster, in other rooms."""
TEACHER_WINDOW, TEACHER_HOP, TEACHER_EDGE, TEACHER_FRAMES, TEACHER_LOWEST = 43844, 256, 14, 144, 21
SHIFTS = np.arange(-5, 6) / 2
"""In frames: how far an aligned note may be moved."""
SHIFT_COST = 0.15


def free_recordings(data: Path) -> list[Path]:
    with (data / "credits.csv").open(encoding="utf-8") as file:
        return [
            data / row["File"] for row in csv.DictReader(file, delimiter=";") if row["MayTrainBundledModel"] == "yes"
        ]


def concert_pieces(data: Path, fold: str) -> list[str]:
    """Fold 0 or 1 is every other piece by name, and `all` is both."""
    names = sorted(path.stem for path in (data / "concert/notes").glob("*.csv"))
    return names if fold == "all" else names[int(fold) :: 2]


def prepare_recording(audio: Path, data: Path, teacher: Path, folder: Path, seed: int) -> None:
    if (folder / f"{audio.stem}_0_{len(SPEEDS) - 1}.npz").exists():
        return
    samples, tuning = read_audio(audio, SAMPLE_RATE), file_tuning(audio, FeatureSettings())
    table = data / "concert/notes" / f"{audio.stem}.csv"
    notes = np.loadtxt(table, delimiter=";", skiprows=1) if table.exists() else np.zeros((0, 3))
    notes = np.pad(notes[np.argsort(notes[:, START], kind="stable")], ((0, 0), (0, 2)))
    taught = _taught(_at_speed(samples, -tuning), teacher)
    for number, semitones in enumerate(SPEEDS):
        rng, speed = np.random.default_rng([seed, number]), 2 ** (semitones / 12)
        sound = rooms.recorded(_at_speed(samples, semitones), rng, 0.5 * rng.random()) if number else samples
        features = compute_features(sound, FEATURES).astype(np.float16)
        rows = np.rint(np.arange(len(features)) / RATE * speed * 2 ** (tuning / 12) * SAMPLE_RATE / TEACHER_HOP)
        maps = taught[rows.astype(int).clip(0, len(taught) - 1), :, LOWEST - TEACHER_LOWEST - semitones :]
        moved = notes / [speed, speed, 1, 1, 1] + [0, 0, semitones, 0, 0]
        timing = np.array([[0, 0], [1e4, 1e4 * speed]])
        Take(features, moved, maps[..., :PITCHES], timing, semitones).save(folder / f"{audio.stem}_0_{number}.npz")


def realigned(take: Take, onsets: Floats) -> Take:
    """Chords move to where a network hears their onsets, and neighbours move alike."""
    notes = take.notes[(take.notes[:, PITCH] >= LOWEST) & (take.notes[:, PITCH] < LOWEST + PITCHES)]
    times, chord = np.unique(notes[:, START], return_inverse=True)
    at = (notes[:, START, None] * RATE + SHIFTS).clip(0, len(onsets) - 2)
    before, pitch = at.astype(int), notes[:, PITCH, None].astype(int) - LOWEST
    heard = np.zeros((len(times), len(SHIFTS)))
    np.add.at(heard, chord, (before + 1 - at) * onsets[before, pitch] + (at - before) * onsets[before + 1, pitch])
    heard = heard / np.sqrt(np.bincount(chord))[:, None] - 0.01 * SHIFTS**2
    total, came_from = heard[0], []
    for gap, row in zip(np.diff(times) * RATE, heard[1:], strict=True):
        options = total - SHIFT_COST * (SHIFTS - SHIFTS[:, None]) ** 2 / gap
        came_from.append(options.argmax(axis=1))
        total = options.max(axis=1) + row
    path = [total.argmax()]
    for steps in reversed(came_from):
        path.append(steps[path[-1]])
    notes = take.notes.copy()
    notes[:, [START, END]] += np.interp(notes[:, [START, END]], times, SHIFTS[path[::-1]] / RATE)
    return replace(take, notes=notes[np.argsort(notes[:, START], kind="stable")])


def _at_speed(samples: Floats, semitones: float) -> Floats:
    return np.concatenate(list(resample([samples], SAMPLE_RATE * 2 ** (semitones / 12), SAMPLE_RATE)))


def _taught(samples: Floats, teacher: Path) -> Floats:
    """basic-pitch's note and onset maps. Each window is placed from its own start, so that no error adds up."""
    session, step = open_session(teacher.read_bytes(), threads=1), TEACHER_FRAMES * TEACHER_HOP
    padded, maps = np.pad(samples, (TEACHER_EDGE * TEACHER_HOP, TEACHER_WINDOW)), []
    for first in range(0, len(samples), step):
        window = {session.get_inputs()[0].name: padded[None, first : first + TEACHER_WINDOW, None]}
        outputs = session.run(["StatefulPartitionedCall:1", "StatefulPartitionedCall:2"], window)
        maps.append(np.stack(outputs, axis=2)[0, TEACHER_EDGE : TEACHER_EDGE + TEACHER_FRAMES])
    taught = np.concatenate(maps)
    taught[:, 1] = maximum_filter1d(taught[:, 1], 5, axis=0)
    return taught.astype(np.float16)
