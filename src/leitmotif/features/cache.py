"""Features on disk, keyed by the audio's content and the settings, and read through memory maps.

An entry is raw frames followed by their CRC-32. It can always be rebuilt, so the folder may be deleted.
"""

import logging
import os
import zlib
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock
from platformdirs import user_cache_path

from leitmotif.core.detector import FeatureSettings
from leitmotif.core.errors import file_error
from leitmotif.features.cqt import ConstantQ
from leitmotif.features.extract import Backend, stream_file_features
from leitmotif.io.audio.headers import PAGE, has_unfinished_header, ogg_links
from leitmotif.io.endings import is_sound_alone
from leitmotif.io.files import atomic_file, file_digest, read_record, unless_read_only, value_digest, write_json

log = logging.getLogger(__name__)

# Raise this whenever the same audio and settings would give other features.
FEATURE_VERSION = 1
CHECKSUM_BYTES = 4


def cache_folder() -> Path:
    return Path(os.environ.get("LEITMOTIF_CACHE") or user_cache_path("leitmotif"))


def content_digest(audio: Path, *folders: Path) -> str:
    """The content's hash, remembered while the file is untouched: the Ring is too large to read each run."""
    try:
        status = audio.stat()
        identity = [str(audio.resolve()), status.st_size, status.st_mtime_ns, status.st_ctime_ns]
        notes = [folder / "digests" / f"{value_digest(identity)[:32]}.json" for folder in folders or [cache_folder()]]
        for note in notes:
            if known := read_record(note).get("sha256"):
                return str(known)
        digest = file_digest(audio)
    except OSError as error:
        raise file_error(audio, error.strerror or str(error)) from error
    for note in notes:
        with unless_read_only():
            write_json(note, {"sha256": digest})
            break
    return digest


@dataclass(frozen=True)
class CachedFeatures:
    """A handle that is cheap to send to another process."""

    path: Path
    frames: int
    bins: int
    dtype: str = "<f2"

    def __len__(self) -> int:
        return self.frames

    def __getitem__(self, frames: slice) -> Any:
        """A copy. Unlike a memory map it keeps no file open, and macOS allows a process only 256."""
        (first, end, _), width = frames.indices(self.frames), self.bins * np.dtype(self.dtype).itemsize
        count = max(0, end - first) * self.bins
        return np.fromfile(self.path, self.dtype, count, offset=first * width).reshape(-1, self.bins)

    def open(self) -> Any:
        return np.asarray(np.memmap(self.path, self.dtype, "r", shape=(self.frames, self.bins)))


class FrameCache:
    """Frames of any kind. `identity` must change whenever `compute` would give other frames for the same audio."""

    def __init__(
        self, folder: Path, identity: Any, layout: tuple[int, str], compute: Callable[[Path], Iterable[Any]]
    ) -> None:
        self.folder, self.identity, self.compute = folder, identity, compute
        self.bins, self.dtype = layout
        self._verified: dict[Path, CachedFeatures] = {}

    def get(self, audio: Path) -> CachedFeatures:
        if audio not in self._verified:
            key = value_digest([FEATURE_VERSION, self.digest(audio), self.identity, *_reading(audio)])[:32]
            entry = self._entry(audio, f"{key}.f16")
            frames = (entry.stat().st_size - CHECKSUM_BYTES) // (np.dtype(self.dtype).itemsize * self.bins)
            self._verified[audio] = CachedFeatures(entry, frames, self.bins, self.dtype)
        return self._verified[audio]

    def digest(self, audio: Path) -> str:
        return content_digest(audio, *self._folders)

    @property
    def _folders(self) -> list[Path]:
        """What a read-only folder lacks goes to the user's cache."""
        return list(dict.fromkeys([self.folder, cache_folder()]))

    def _entry(self, audio: Path, name: str) -> Path:
        own, *spare = (folder / "features" / name for folder in self._folders)
        if _is_whole(own):
            return own
        with unless_read_only() if spare else nullcontext():
            self._build(audio, own)
            return own
        log.warning("%s cannot be written, so what it lacks is kept in %s", self.folder, cache_folder())
        self._build(audio, spare[0])
        return spare[0]

    def _build(self, audio: Path, entry: Path) -> None:
        entry.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(entry.with_suffix(".lock")):
            if _is_whole(entry):
                return  # another process built it while this one waited
            if entry.exists():
                log.warning("%s: its cached features were damaged and are rebuilt", audio)
            checksum = 0
            with atomic_file(entry, locked=True) as file:
                for block in self.compute(audio):
                    content = block.astype(self.dtype).tobytes()
                    checksum = zlib.crc32(content, checksum)
                    file.write(content)
                file.write(checksum.to_bytes(CHECKSUM_BYTES, "little"))


class FeatureCache(FrameCache):
    def __init__(self, settings: FeatureSettings, folder: Path | None = None, backend: Backend = ConstantQ) -> None:
        super().__init__(
            folder or cache_folder(),
            asdict(settings),
            (settings.bins, "<f2"),
            lambda audio: stream_file_features(audio, settings, backend),
        )
        self.settings = settings

    def duration(self, audio: Path) -> float:
        return self.get(audio).frames / self.settings.rate


def _reading(audio: Path) -> list[str]:
    """The first release could give these files other times than a player does, so its entries for them are not used."""
    with audio.open("rb") as file:
        plain = (is_sound_alone(audio) or file.read(len(PAGE)) == PAGE) and not has_unfinished_header(file)
        return [] if plain and len(ogg_links(file)) == 1 else ["as played"]


def _is_whole(entry: Path) -> bool:
    try:
        with entry.open("rb") as file:
            remaining, checksum = entry.stat().st_size - CHECKSUM_BYTES, 0
            if remaining <= 0:
                return False
            while content := file.read(min(remaining, 1 << 22)):
                checksum, remaining = zlib.crc32(content, checksum), remaining - len(content)
            return file.read() == checksum.to_bytes(CHECKSUM_BYTES, "little")
    except FileNotFoundError:
        return False
