"""Several files that change together. A kill between two of them is made good at the next start."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from leitmotif.app.tracks import lies_in
from leitmotif.io.files import read_record, write_bytes, write_text

FORMAT_VERSION = 1


def content_of(path: Path) -> bytes | None:
    return path.read_bytes() if path.is_file() else None


def _digest(content: bytes | None) -> str | None:
    return None if content is None else hashlib.sha256(content).hexdigest()


class Journal:
    def __init__(self, folder: Path, path: Path) -> None:
        self.folder, self.path = folder, path

    def write(self, texts: Mapping[Path, str]) -> None:
        """In the given order. If one cannot be written, the others are put back."""
        earlier = {path: content_of(path) for path in texts}
        changed = {path: text for path, text in texts.items() if text.encode(errors="replace") != earlier[path]}
        files = [[path.relative_to(self.folder).as_posix(), _digest(earlier[path]), changed[path]] for path in changed]
        write_text(self.path, json.dumps({"format_version": FORMAT_VERSION, "files": files}))
        try:
            for path, text in changed.items():
                write_text(path, text)
        except OSError:
            for path in changed:
                with suppress(OSError):
                    _put_back(path, earlier[path])
            self.path.unlink()
            raise
        self.path.unlink()

    def finish(self) -> None:
        """A file that somebody has changed since the kill stays as it is."""
        record = read_record(self.path)
        for name, digest, text in record.get("files", ()) if record.get("format_version") == FORMAT_VERSION else ():
            if lies_in(self.folder, path := self.folder / name) and _digest(content_of(path)) == digest:
                write_text(path, text)
        self.path.unlink(missing_ok=True)


def _put_back(path: Path, content: bytes | None) -> None:
    if content is None:
        path.unlink(missing_ok=True)
    elif content_of(path) != content:
        write_bytes(path, content)
