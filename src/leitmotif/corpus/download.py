"""Fetching the archives of a Zenodo record, with resume and a checksum."""

import hashlib
import json
import shutil
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError

from filelock import FileLock
from tqdm import tqdm

from leitmotif.core.errors import LeitmotifError, file_error, require
from leitmotif.corpus.archives import BLOCK_BYTES, unpack
from leitmotif.corpus.remote import request

MAX_RECORD_BYTES = 1 << 24
UNPACKED_SIZE = 1.35
"""Times an archive's: WAV files hardly shrink."""


def download_record(record_url: str, folder: Path) -> list[Path]:
    """Downloads and unpacks each zip archive of the record. A second run does only what is left."""
    archives = record_archives(record_url)
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / ".download.lock"):
        _require_room(folder, {name: size for name, _, size, _ in archives})
        for name, url, size, checksum in archives:
            fetch(url, folder / name, size, checksum)
            unpack(folder / name, folder)
    return [folder / name for name, *_ in archives]


def _require_room(folder: Path, sizes: dict[str, int]) -> None:
    """For the archives and for what they hold, less what an earlier run has left."""
    there = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
    needed, free = (1 + UNPACKED_SIZE) * sum(sizes.values()) - there, shutil.disk_usage(folder).free
    if needed > free and not all((folder / name).exists() for name in sizes):
        raise file_error(
            folder, f"the download and its content need {needed / 1e9:.1f} GB, and {free / 1e9:.1f} GB are free"
        )


def fetch(url: str, path: Path, size: int, checksum: str) -> None:
    """`checksum` is like `md5:0a1b...`. Bytes gather in `path.part`, which is renamed once they match it."""
    if path.exists():
        if not _matches(path, checksum):
            raise file_error(path, "exists but is not the published file (its checksum differs); move it away")
        return
    partial = path.with_name(f"{path.name}.part")
    partial.touch()
    if (have := partial.stat().st_size) < size:
        free = shutil.disk_usage(path.parent).free
        require(size - have < free, f"{path}: needs {(size - have) / 1e9:.1f} GB, and {free / 1e9:.1f} GB are free")
        try:
            _append(url, partial, have, size)
        except (OSError, HTTPException) as error:
            raise LeitmotifError(f"{url}: the download stopped ({error}); run the command again to resume") from error
    have = partial.stat().st_size
    require(have >= size, f"{url}: the download stopped at {have:,} of {size:,} bytes; run the command again to resume")
    if not _matches(partial, checksum):
        partial.unlink()
        raise file_error(path, "the download does not match its checksum and was discarded; run the command again")
    partial.replace(path)


def record_archives(record_url: str) -> list[tuple[str, str, int, str]]:
    """The name, address, size and checksum of each."""
    try:
        with request(record_url, {"Accept": "application/json"}) as response:
            files = json.loads(response.read(MAX_RECORD_BYTES))["files"]
        archives = [
            (Path(file["key"]).name, file["links"]["self"], int(file["size"]), file["checksum"])
            for file in files
            if file["key"].endswith(".zip")
        ]
    except (OSError, HTTPException) as error:
        cause = error if isinstance(error, HTTPError) else getattr(error, "reason", error)
        raise LeitmotifError(f"{record_url}: cannot be reached ({cause})") from error
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise LeitmotifError(f"{record_url}: the answer is not a Zenodo record") from error
    require(bool(archives), f"{record_url}: the record holds no zip archive")
    for name, _, _, checksum in archives:
        require(str(checksum).startswith(("md5:", "sha256:")), f"{record_url}: no usable checksum for {name}")
    return archives


def _append(url: str, partial: Path, have: int, size: int) -> None:
    with request(url, {"Range": f"bytes={have}-"} if have else {}) as response:
        if not response.headers.get("Content-Range", "").startswith(f"bytes {have}-"):
            have = 0  # the server sends the whole file
        progress = tqdm(desc=partial.stem, total=size, initial=have, unit="B", unit_scale=True, disable=None)
        with partial.open("ab" if have else "wb") as file, progress:
            while have < size and (block := response.read1(BLOCK_BYTES)):
                have += file.write(block)
                progress.update(len(block))


def _matches(path: Path, checksum: str) -> bool:
    algorithm, _, expected = checksum.partition(":")
    with path.open("rb") as file:
        return hashlib.file_digest(file, lambda: hashlib.new(algorithm, usedforsecurity=False)).hexdigest() == expected
