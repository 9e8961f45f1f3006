"""Writing files whole or not at all, and finding and naming files."""

import errno
import hashlib
import json
import logging
import os
import re
import sys
import unicodedata
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from leitmotif.core.errors import describe, listing
from leitmotif.io.notation import ADVICE, notation_program

log = logging.getLogger(__name__)

DOCUMENT = re.compile(
    r"(read.?me|licen[cs]e|copying|credits|sources|thumbs\.db|desktop\.ini)\b.*"
    r"|.*\.(pdf|html?|md|rtf|docx?|odt|jpe?g|png|gif|bmp|tiff?|svg|webp|json|ya?ml|log|nfo|m3u8?|md5|sfv|py|npz)",
    re.IGNORECASE,
)
"""What is plainly no sound, score or labels."""
DOTTED_TITLE = re.compile(r"\.(\.|(?![_~#]|trashed-|pending-).* )")
"""Such as `...und ewig` and `.38 Special`. What programs hide has one dot and no space, or a mark of its own."""
LONGEST_NAME = 255


@contextmanager
def atomic_file(path: Path, locked: bool = False) -> Iterator[BinaryIO]:
    """A hidden file that takes the name `path` only once it is complete.

    A caller that holds a lock on `path` reuses one hidden name, so a killed run's large leftover is replaced.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name if locked else uuid.uuid4().hex}.partial")
    try:
        with partial.open("w+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        if error.filename in (None, str(partial)):
            error.filename = str(path)
        raise
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def unless_read_only() -> Iterator[None]:
    """Skips the rest of a block that writes where it may not."""
    try:
        yield
    except OSError as error:
        if not isinstance(error, PermissionError) and error.errno != errno.EROFS:
            raise


def with_ending(stem: Path, suffix: str) -> Path:
    """A name that would be too long for the file system is cut, and a hash keeps it apart from others."""

    def fits(name: str) -> bool:
        return len(name if sys.platform in ("win32", "darwin") else os.fsencode(name)) <= LONGEST_NAME

    name, ending = stem.name, suffix
    while not fits(name + ending):
        name, ending = name[:-1], f"~{value_digest(stem.name)[:8]}{suffix}"
    return stem.parent / (name + ending)


def write_bytes(path: Path, content: bytes) -> None:
    with atomic_file(path) as file:
        file.write(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode("utf-8", errors="replace"))


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(value, indent=2, allow_nan=False) + "\n")


def read_record(path: Path) -> dict[str, Any]:
    """A JSON object that only saves work: missing or damaged, it reads as empty."""
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def value_digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def is_hidden(name: str) -> bool:
    return name.startswith(".") and not DOTTED_TITLE.match(name)


def visible_files(folder: Path) -> list[Path]:
    """Every file below a folder, through links, without hidden files and folders."""
    found: list[Path] = []
    for parent, folders, names in os.walk(folder, onerror=_name_unreadable, followlinks=True):
        above = {path.resolve() for path in (Path(parent), *Path(parent).parents)}
        folders[:] = [
            name
            for name in folders
            if not is_hidden(name) and name != "__MACOSX" and Path(parent, name).resolve() not in above
        ]
        found += [Path(parent, name) for name in names if not is_hidden(name)]
    return sorted(found)


def _name_unreadable(error: OSError) -> None:
    if isinstance(error, PermissionError):
        log.warning("%s, so that folder is passed over", describe(error))


def files_in(folder: Path, wanted: Callable[[Path], bool], kind: str) -> list[Path]:
    """The wanted files below a folder. Others are named."""
    files = visible_files(folder)
    name_passed_over(folder, (path for path in files if not wanted(path)), f"not {kind} by their endings")
    return list(filter(wanted, files))


def name_passed_over(folder: Path, files: Iterable[Path], reason: str) -> None:
    names = [path.relative_to(folder) for path in files if not DOCUMENT.fullmatch(path.name)]
    if scores := [name for name in names if notation_program(name)]:
        cause = f"scores in the format of {notation_program(scores[0])} or the like are not read"
        log.warning("%s: passed over, as %s (of each, %s): %s", folder, cause, ADVICE, listing(scores, 30))
    if others := [name for name in names if not notation_program(name)]:
        log.warning("%s: passed over, as %s: %s", folder, reason, listing(others, 30))


def without_namesakes(
    folder: Path, files: Sequence[Path], yields: Callable[[Path], bool], name: Callable[[Path], object]
) -> list[Path]:
    """A file that `yields` is named and left out if another kind has its name, as a video does beside its WAV."""
    taken = {name(path) for path in files if not yields(path)}
    left = {path: None for path in files if yields(path) and name(path) in taken}
    name_passed_over(folder, left, "another file has the same name")
    return [path for path in files if path not in left]


def natural_order(path: Path) -> list[list[str | int]]:
    """As a file browser sorts: track 2 before track 10."""
    parts = (re.split(r"([0-9]+)", part.casefold()) for part in path.parts)
    return [[int(word) if place % 2 else word for place, word in enumerate(words)] for words in parts]


def composed(text: str) -> str:
    """macOS stores `ü` as two code points and editors as one; names must compare equal either way."""
    return unicodedata.normalize("NFC", text)
