"""A collection's search frames on disk, made once for each recording."""

from pathlib import Path

from leitmotif.baselines.search.chroma import ChromaSearch
from leitmotif.baselines.search.notes import NoteSearch
from leitmotif.core.errors import file_error
from leitmotif.features.cache import FrameCache, cache_folder
from leitmotif.io.audio import stream_audio
from leitmotif.io.files import read_record, write_json

Method = NoteSearch | ChromaSearch

FORMAT_VERSION = 1
RECORD_FILE = "index.json"


def open_index(method: Method, folder: Path | None = None) -> FrameCache:
    """With no folder it lives in the cache. A folder of its own is tied to the settings that it was made with."""
    settings = method.index_settings()
    if folder:
        record = read_record(folder / RECORD_FILE)
        if not record:
            if folder.exists() and (not folder.is_dir() or any(not p.name.startswith(".") for p in folder.iterdir())):
                raise file_error(folder, "exists and is not an index; choose a new or empty folder")
            write_json(folder / RECORD_FILE, {"format_version": FORMAT_VERSION, "settings": settings})
        elif record.get("format_version") != FORMAT_VERSION:
            raise file_error(folder, "the index was made by a newer leitmotif; upgrade, or choose another folder")
        elif (stored := record.get("settings")) != settings:
            advice = "search with those, or choose another --index"
            raise file_error(folder, f"the index was made with {_words(stored)}, not {_words(settings)}; {advice}")
    sample_rate = method.feature_settings.sample_rate
    return FrameCache(
        folder or cache_folder(),
        settings,
        method.layout,
        lambda audio: method.index_audio(stream_audio(audio, sample_rate)),
    )


def _words(settings: object) -> str:
    return (
        " ".join(f"{key}={value}" for key, value in settings.items())
        if isinstance(settings, dict)
        else "unknown settings"
    )
