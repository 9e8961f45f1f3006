"""Writing files whole or not at all, and finding and naming files."""

import hashlib
import json
import os
import re
import unicodedata
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO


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


def visible_files(folder: Path) -> list[Path]:
    """Every file below a folder, through links, without hidden files and folders."""
    found: list[Path] = []
    for parent, folders, names in os.walk(folder, followlinks=True):
        above = {path.resolve() for path in (Path(parent), *Path(parent).parents)}
        folders[:] = [
            name
            for name in folders
            if not name.startswith(".") and name != "__MACOSX" and Path(parent, name).resolve() not in above
        ]
        found += [Path(parent, name) for name in names if not name.startswith(".")]
    return sorted(found)


def natural_order(path: Path) -> list[list[str | int]]:
    """As a file browser sorts: track 2 before track 10."""
    parts = (re.split(r"([0-9]+)", part.casefold()) for part in path.parts)
    return [[int(word) if place % 2 else word for place, word in enumerate(words)] for words in parts]


def composed(text: str) -> str:
    """macOS stores `ü` as two code points and editors as one; names must compare equal either way."""
    return unicodedata.normalize("NFC", text)
