"""Training data from themes alone.

The themes are planted in generated music, and sought in the user's unlabelled recordings.
"""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
from filelock import FileLock
from tqdm import tqdm

from leitmotif.core.errors import require
from leitmotif.core.notes import Notes
from leitmotif.corpus.generated.build import GENERATOR_VERSION
from leitmotif.corpus.generated.plant import planted_track
from leitmotif.corpus.generated.synth import SAMPLE_RATE
from leitmotif.corpus.recordings import Passage, Recording
from leitmotif.features.cache import cache_folder
from leitmotif.io.audio.decoding import read_audio, write_audio
from leitmotif.io.files import file_digest, value_digest, write_text
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.labels.writers import format_csv
from leitmotif.io.scores.catalogues import written_themes
from leitmotif.search.pattern import MIN_NOTES
from leitmotif.training.self_labels import self_labelled
from leitmotif.training.settings import ThemeSettings

log = logging.getLogger(__name__)

STATEMENTS_A_TRACK = 30
VALIDATION_SHARE = 0.15
BACKGROUND_RECORDINGS, BACKGROUND_SECONDS = 8, 600


def theme_passages(
    folder: Path, audio: Sequence[Path], settings: ThemeSettings, seed: int
) -> tuple[list[Passage], list[Passage]]:
    """Passages for training and for validation."""
    themes = written_themes(folder)
    for name in [name for name, notes in themes.items() if len(notes.top_line()) < MIN_NOTES]:
        log.warning("the theme '%s' has fewer than %d notes, which tell nothing apart; it is left out", name, MIN_NOTES)
        del themes[name]
    require(bool(themes), f"{folder}: no theme has {MIN_NOTES} notes or more")
    found = [Passage(recording) for recording in self_labelled(themes, audio, settings)]
    planted = [Passage(recording) for recording in _planted(themes, audio, settings, seed)]
    held = max(1, round(VALIDATION_SHARE * len(planted)))
    return [*planted[held:], *found], planted[:held]


def _planted(themes: Mapping[str, Notes], audio: Sequence[Path], settings: ThemeSettings, seed: int) -> list[Recording]:
    """Kept in the cache as audio and labels, where they can be listened to."""
    statements = max(settings.statements * len(themes), settings.min_statements, 2 * STATEMENTS_A_TRACK)
    beneath = audio[:: -(-len(audio) // BACKGROUND_RECORDINGS) or 1]
    notes = {name: [column.tolist() for column in asdict(theme).values()] for name, theme in themes.items()}
    identity = [GENERATOR_VERSION, notes, [file_digest(path) for path in beneath], seed]
    folder = cache_folder() / "planted" / value_digest(identity)[:16]
    folder.mkdir(parents=True, exist_ok=True)
    items, backgrounds, recordings = list(themes.items()), None, []
    with FileLock(folder / ".lock"):
        for track in tqdm(range(statements // STATEMENTS_A_TRACK), "Planting", unit="track", disable=None, leave=False):
            sound, labels = folder / f"{track}.flac", folder / f"{track}.csv"
            if not (sound.exists() and labels.exists()):
                if backgrounds is None:
                    backgrounds = [read_audio(path, SAMPLE_RATE, BACKGROUND_SECONDS) for path in beneath]
                rng = np.random.default_rng([seed, track])
                order = track * STATEMENTS_A_TRACK + rng.permutation(STATEMENTS_A_TRACK)
                samples, events = planted_track([items[number % len(items)] for number in order], backgrounds, rng)
                write_audio(sound, samples, SAMPLE_RATE)
                write_text(labels, format_csv(events))
            recordings.append(
                Recording(f"planted-{track}", "", sound, tuple(read_events(labels)), label_file=labels, planted=True)
            )
    log.info("Planted %d themes in %d generated tracks: %s", len(themes), len(recordings), folder)
    return recordings
