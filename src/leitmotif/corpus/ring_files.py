"""Getting the Ring's notes out of the dataset's archive on its server, and its labels out of their authors' archive."""

import zipfile
from pathlib import Path

from filelock import FileLock

from leitmotif.core.errors import LeitmotifError, file_error, listing, require
from leitmotif.corpus.archives import extract, member_path, opened_archive
from leitmotif.corpus.download import record_archives
from leitmotif.corpus.remote import RangesRefused, RemoteFile
from leitmotif.corpus.ring import (
    ACTS,
    ANNOTATIONS_PAGE,
    DATASET_IDS,
    MEASURE_FOLDER,
    NOTE_FOLDER,
    annotation_members,
    dataset_name,
)

HEADER_BYTES = 1024
"""More than a member's own header takes, apart from its name."""
MAX_TABLE_BYTES = 64 << 20


def download_notes(record_url: str, folder: Path) -> int:
    """The notes and measure times of one performance of each act. Returns the number of acts."""
    archives, acts = record_archives(record_url), set[str]()
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / ".download.lock"):
        try:
            for _, url, size, _ in archives:
                acts |= _fetch_tables(RemoteFile(url, size), folder)
        except RangesRefused as error:
            whole = f"{sum(size for _, _, size, _ in archives) / 1e9:.1f} GB"
            advice = f"try from another network, or leave out --notes to download all of it ({whole})"
            raise LeitmotifError(f"{error}; {advice}") from error
    require(bool(acts), f"{record_url}: its archive holds no notes with measure times, in {NOTE_FOLDER}")
    return len(acts)


def _fetch_tables(remote: RemoteFile, folder: Path) -> set[str]:
    def prefetch(member: zipfile.ZipInfo) -> None:
        start = member.header_offset
        remote.prefetch(start, start + HEADER_BYTES + len(member.filename.encode()) + member.compress_size)

    with opened_archive(remote, remote.url) as archive:
        members = {"/".join(member_path(member).parts[-3:]): member for member in archive.infolist()}
        chosen = {act: next((own for own in _candidates(act) if {*own} <= members.keys()), ()) for act in ACTS}
        names = [name for own in chosen.values() for name in own]
        if large := [
            name for name in names if max(members[name].file_size, members[name].compress_size) > MAX_TABLE_BYTES
        ]:
            raise file_error(remote.url, f"{listing(large)} is too large to be a table of notes")
        extract(archive, [(members[name], folder / name) for name in names], prefetch)
    return {act for act, own in chosen.items() if own}


def _candidates(act: str) -> list[tuple[str, str]]:
    """First the performances on whose times `transfer` was measured."""
    first = "P-Ke" if act.startswith("B") else "P-Fu"
    names = (dataset_name(act, performance) for performance in (first, *DATASET_IDS))
    return [(f"{MEASURE_FOLDER}/{name}.csv", f"{NOTE_FOLDER}/{name}.csv") for name in names]


def add_annotations(source: Path, folder: Path) -> None:
    if not source.is_file():
        raise file_error(
            source,
            "is not a file; give the zip archive as it was downloaded"
            if source.exists()
            else "No such file or directory",
        )
    with opened_archive(source, source) as archive:
        if not (members := annotation_members(archive)):
            raise file_error(
                source, f"holds no Occurrences/A.csv or the like; it is to be the archive from {ANNOTATIONS_PAGE}"
            )
        extract(archive, [(member, folder / "Occurrences" / name) for name, member in members.items()])
