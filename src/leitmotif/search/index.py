"""A collection's search frames on disk, made once for each recording."""

import logging
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from leitmotif.core.errors import file_error
from leitmotif.core.threads import ahead
from leitmotif.features.cache import FrameCache, cache_folder
from leitmotif.io.audio.decoding import Sound, stream_audio
from leitmotif.io.files import read_record, unless_read_only, write_json
from leitmotif.search.chroma import ChromaSearch
from leitmotif.search.notes import NoteSearch

log = logging.getLogger(__name__)

Method = NoteSearch | ChromaSearch

FORMAT_VERSION = 1
RECORD_FILE = "index.json"


def open_index(method: Method, folder: Path | None = None, threads: int = 1) -> FrameCache:
    """With no folder it lives in the cache."""
    settings, sample_rate = method.index_settings(), method.feature_settings.sample_rate
    if folder:
        _claim(folder, settings, method.front_end.record if isinstance(method, NoteSearch) else None)
    return FrameCache(
        folder or cache_folder(),
        settings,
        method.layout,
        lambda audio: method.index_audio(stream_audio(audio, sample_rate), threads),
    )


def heard(method: Method, sound: Sound, threads: int) -> Any:
    """The frames that an index would hold, kept in memory alone."""
    samples = ahead(stream_audio(sound, method.feature_settings.sample_rate), 8)
    return np.concatenate([block.reshape(len(block), -1) for block in method.index_audio(samples, threads)])


def _claim(folder: Path, settings: dict[str, Any], front_end: dict[str, Any] | None) -> None:
    """The chroma methods need the folder's own settings. Note maps may join any index: clips once went by chroma."""
    record = read_record(folder / RECORD_FILE)
    stored = record.get("settings")
    if not record:
        if folder.exists() and (not folder.is_dir() or any(not p.name.startswith(".") for p in folder.iterdir())):
            raise file_error(folder, "exists and is not an index; choose a new or empty folder")
    elif record.get("format_version") != FORMAT_VERSION:
        raise file_error(folder, "the index was made by a newer leitmotif; upgrade, or choose another folder")
    elif stored == settings:
        return
    elif settings["method"] != "notes" or not isinstance(stored, dict):
        advice = "search with those, or choose another --index"
        raise file_error(folder, f"the index was made with {_words(stored)}, not {_words(settings)}; {advice}")
    elif stored.get("method") != "notes":
        return
    else:
        log.info("%s was made with an earlier network; each recording is indexed again as it is searched", folder)
    with unless_read_only() if record else nullcontext():
        for entry in (folder / "features").glob("*.f16"):
            entry.unlink(missing_ok=True)
        described = {"front_end": front_end} if front_end else {}
        write_json(folder / RECORD_FILE, {"format_version": FORMAT_VERSION, "settings": settings, **described})


def _words(settings: object) -> str:
    return (
        " ".join(f"{key}={value}" for key, value in settings.items())
        if isinstance(settings, dict)
        else "unknown settings"
    )
