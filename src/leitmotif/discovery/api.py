"""`discover` for Python."""

import logging
from collections.abc import Sequence
from pathlib import Path

from leitmotif.core.errors import require, unknown
from leitmotif.core.events import AlbumEvent, Event, in_time_order
from leitmotif.discovery import matrix_profile, themes
from leitmotif.discovery.album.groups import TOP, album_groups
from leitmotif.discovery.album.job import AlbumDiscovery
from leitmotif.discovery.album.recordings import Recordings
from leitmotif.discovery.album.results import named
from leitmotif.discovery.job import pitch_motifs, score_themes, sung_phrases
from leitmotif.discovery.phrases import PhraseSettings
from leitmotif.io.audio.decoding import Audio, Sound, as_sound, audio_files
from leitmotif.io.endings import is_score
from leitmotif.melody.sources import MelodyReader
from leitmotif.search.collection import default_threads
from leitmotif.search.index import heard
from leitmotif.search.quotes import QuoteSearch

log = logging.getLogger(__name__)

METHODS = ("themes", "phrases", "pitch", "album")


def discover(
    source: Audio,
    method: str | None = None,
    *,
    sample_rate: int | None = None,
    length: float | Sequence[float] = (2, 3, 4),
    tracker: str = "swift",
    paper: bool = False,
    top: int = TOP,
) -> list[Event]:
    """What recurs in a piece, in time order; events with one label belong together. Nothing is written.

    `method` is `"themes"` (the default for a score), or for a solo melody `"phrases"` (the default) or `"pitch"`,
    which seeks contours of `length` seconds. `source` is a file, or an array of samples at `sample_rate`.

    `"album"` finds up to `top` motifs that return between the recordings of a folder, or the parts of one recording.
    Its events come recording by recording, and each has its file as `recording`. The index of a file is cached.
    """
    sound, reader = as_sound(source, sample_rate), MelodyReader(tracker)
    method = method or ("themes" if isinstance(sound, Path) and is_score(sound) else "phrases")
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    if method == "album":
        return _album_events(sound, top)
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


def _album_events(sound: Sound, top: int) -> list[Event]:
    require(isinstance(top, int) and top > 0, "top must be a positive whole number")
    paths: Sequence[Path | None]
    if isinstance(sound, Path):
        found = AlbumDiscovery(audio_files(sound), top)
        for fault in found.faults.values():
            require(bool(found.audio), fault)
            log.warning("%s, so it is left out", fault)
        paths, motifs = found.audio, found.motifs
    else:
        rows = heard(QuoteSearch(), sound, default_threads())
        paths, motifs = [None], named(album_groups(Recordings([lambda: rows]), top, default_threads()))
    return [
        AlbumEvent(event.label, event.start, event.end, event.score, path)
        for track, path in enumerate(paths)
        for event in in_time_order(own for motif in motifs for own in motif.events(track))
    ]
