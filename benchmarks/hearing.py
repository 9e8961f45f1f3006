"""How often the note maps have a real singer's note, beside the pitch trackers that might teach them."""

from pathlib import Path

import numpy as np

from leitmotif.core.detector import frequency
from leitmotif.core.note_maps import LAYERS, LEADING, LOWEST, PITCHES, RATE
from leitmotif.features.pitch import track_pitch
from leitmotif.frontend.cache import MapCache
from leitmotif.frontend.maps import QUICK_MAPS_FILE, front_end
from leitmotif.io.audio.decoding import audio_files
from leitmotif.search.quotes import QUOTE_MAPS_FILE

from harness import Bench, report

EARLY_SECONDS = 0.07
"""Karaoke authors set their notes so early."""
TRACKERS = ("melodia", "swift")


def _sung(table: Path) -> np.ndarray:
    """Rows of (seconds, pitch), one for each frame of a pitched note."""
    rows = np.loadtxt(table, delimiter=";", skiprows=1)
    notes = rows[rows[:, 3] == 1, :3].tolist()
    return np.array(
        [(t + EARLY_SECONDS, pitch) for start, end, pitch in notes for t in np.arange(start, end, 1 / RATE)]
    )


def _at(values: np.ndarray, rate: float, seconds: np.ndarray) -> np.ndarray:
    return values[np.rint(rate * seconds).astype(int).clip(0, len(values) - 1)]


def _leading(network: str, audio: Path, seconds: np.ndarray) -> np.ndarray:
    maps = MapCache(front_end(network), 1).get(audio).open().reshape(-1, LAYERS, PITCHES)
    return _at(LOWEST + maps[:, LEADING].argmax(axis=1), RATE, seconds)


def _tracked(tracker: str, audio: Path, seconds: np.ndarray) -> np.ndarray:
    """NaN where it hears no voice."""
    track = track_pitch(audio, tracker)
    hertz = _at(track.hertz, track.rate, seconds)
    return np.rint(12 * np.log2(np.where(hertz > 0, hertz, np.nan) / frequency(0)))


def sung_pitch(bench: Bench) -> None:
    if not bench.data:
        return report("needs --data")
    errors = []
    for audio in audio_files(bench.data / "songs/audio"):
        seconds, pitches = _sung(bench.data / f"songs/notes/{audio.stem}.csv").T
        heard = [_leading(network, audio, seconds) for network in (QUICK_MAPS_FILE, QUOTE_MAPS_FILE)]
        errors.append((np.array([*heard, *(_tracked(name, audio, seconds) for name in TRACKERS)]) - pitches) % 12)
    trained, searched, *tracked = np.hstack(errors)
    report(f"the maps of train: {np.mean(trained == 0):.2f}; those of find: {np.mean(searched == 0):.2f}")
    for name, own in zip(TRACKERS, tracked, strict=True):
        voiced = np.isfinite(own)
        there = f"it has {np.mean(own[voiced] == 0):.2f}, and the maps of find {np.mean(searched[voiced] == 0):.2f}"
        report(f"{name}: {np.mean(own == 0):.2f}; in the {voiced.mean():.0%} where it hears a voice {there}")


BENCHMARKS = {work.__name__: work for work in (sung_pitch,)}
