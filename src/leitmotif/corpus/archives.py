"""Taking files out of a zip archive that may come from anyone."""

import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from tqdm import tqdm

from leitmotif.core.errors import file_error
from leitmotif.io.files import atomic_file

BLOCK_BYTES = 1 << 20


@contextmanager
def opened_archive(source: Any, name: object) -> Iterator[zipfile.ZipFile]:
    """Also turns a fault in reading its members into an error that names it."""
    try:
        with zipfile.ZipFile(source) as archive:
            yield archive
    except (zipfile.BadZipFile, NotImplementedError, zlib.error, EOFError, RuntimeError) as error:
        raise file_error(name, f"cannot be unpacked ({error})") from error


def member_path(member: zipfile.ZipInfo) -> PurePosixPath:
    return PurePosixPath(member.filename.replace("\\", "/"))


def unpack(archive: Path, folder: Path) -> None:
    with opened_archive(archive, archive) as content:
        members = [member for member in content.infolist() if not member.is_dir()]
        for member in members:
            if (name := member_path(member)).is_absolute() or ".." in name.parts or ":" in name.parts[0]:
                raise file_error(archive, f"holds '{member.filename}', which lies outside the folder")
        extract(content, [(member, folder / member.filename) for member in members])


def extract(
    archive: zipfile.ZipFile,
    targets: Sequence[tuple[zipfile.ZipInfo, Path]],
    before: Callable[[zipfile.ZipInfo], None] = lambda member: None,
) -> None:
    """Files that exist are kept: they are whole, since each is written atomically, or they are the user's."""
    for member, path in tqdm(targets, "Unpacking", unit="file", disable=None, leave=False):
        if not path.exists():
            before(member)
            with archive.open(member) as source, atomic_file(path) as target:
                shutil.copyfileobj(source, target, BLOCK_BYTES)
