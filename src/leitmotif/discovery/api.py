"""`discover` for Python."""

from collections.abc import Sequence
from pathlib import Path

from leitmotif.core.errors import require, unknown
from leitmotif.core.events import Event, in_time_order
from leitmotif.discovery import matrix_profile, themes
from leitmotif.discovery.job import pitch_motifs, score_themes, sung_phrases
from leitmotif.discovery.phrases import PhraseSettings
from leitmotif.io.audio.decoding import Audio, as_sound
from leitmotif.io.endings import is_score
from leitmotif.melody.sources import MelodyReader

METHODS = ("themes", "phrases", "pitch")


def discover(
    source: Audio,
    method: str | None = None,
    *,
    sample_rate: int | None = None,
    length: float | Sequence[float] = (2, 3, 4),
    tracker: str = "swift",
    paper: bool = False,
) -> list[Event]:
    """What recurs in a piece, in time order; events with one label belong together. Nothing is written.

    `method` is `"themes"` (the default for a score), or for a solo melody `"phrases"` (the default) or `"pitch"`,
    which seeks contours of `length` seconds. `source` is a file, or an array of samples at `sample_rate`.
    """
    sound, reader = as_sound(source, sample_rate), MelodyReader(tracker)
    method = method or ("themes" if isinstance(sound, Path) and is_score(sound) else "phrases")
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    if method == "themes":
        found = score_themes(reader, themes.PAPER if paper else themes.ThemeRules(), sound)
    elif method == "phrases":
        found = sung_phrases(reader, PhraseSettings(even=paper), sound)
    else:
        lengths = list(length) if isinstance(length, Sequence) else [length]
        require(bool(lengths), "length must hold a number of seconds")
        settings = matrix_profile.PAPER if paper else matrix_profile.ProfileSettings()
        found = pitch_motifs(reader, lengths, settings, None, sound)
    return in_time_order(found.events)
