"""Whether the input is the single line that a method needs."""

import logging
from pathlib import Path

import numpy as np

from leitmotif.core.note_maps import LAYERS, PITCHES, SOUNDING
from leitmotif.core.notes import Notes
from leitmotif.features.extract import compute_features
from leitmotif.features.pitch import vocal_stem
from leitmotif.frontend.maps import front_end
from leitmotif.io.audio.decoding import Samples, Sound, read_audio
from leitmotif.io.endings import is_audio
from leitmotif.melody.sources import MelodyReader

log = logging.getLogger(__name__)

HEARD_SECONDS, MOST_CHORDS = 120, 0.25


def is_sound(source: Sound) -> bool:
    return isinstance(source, Samples) or is_audio(source)


def warn_unless_solo(reader: MelodyReader, source: Sound, notes: Notes) -> None:
    if not is_sound(source):
        share = written_chords(notes)
    elif reader.separate or reader.tracker == "melodia" or (isinstance(source, Path) and vocal_stem(source)):
        return
    else:
        share = heard_chords(source)
    if share > MOST_CHORDS:
        advice = "Try --separate for a singer with a band, `discover themes` on the score, or `find` with a clip"
        cause = f"several notes sound at once {share:.0%} of the time, but this method follows a solo melody"
        log.warning("%s: %s, so its groups may mean little. %s", source, cause, advice)


def written_chords(notes: Notes) -> float:
    """The share of notes that are joined by another before their middle."""
    middles = (notes.starts + notes.ends) / 2
    held = np.searchsorted(np.sort(notes.starts), middles) - np.searchsorted(np.sort(notes.ends), middles)
    return float((held > 1).sum() / max(len(notes), 1))


def heard_chords(sound: Sound) -> float:
    """The share of sounding frames with two notes that are neither neighbours nor an octave apart."""
    front = front_end()
    features = compute_features(read_audio(sound, front.spectrum.sample_rate, HEARD_SECONDS), front.spectrum)
    maps = front.maps(features).reshape(-1, LAYERS, PITCHES // 12, 12)
    classes = np.asarray(maps[:, SOUNDING].max(axis=1) > 255 * 0.5**0.5)  # more likely than not
    apart = np.any([classes & np.roll(classes, step, axis=1) for step in range(2, 7)], axis=(0, 2))
    return float(apart.sum() / max(classes.any(axis=1).sum(), 1))
