"""A folder that opens with no server, wherever it is moved: one page for the album, and perhaps its audio."""

import base64
import re
import shutil
from pathlib import Path
from typing import Any

from leitmotif.app.album import Album
from leitmotif.app.contents import Contents
from leitmotif.app.proposals import ProposalStore
from leitmotif.app.sounds import mp3_copy, outline, playable
from leitmotif.app.tasks import Task
from leitmotif.app.tracks import Track, lies_in
from leitmotif.core.errors import LeitmotifError, describe, file_error, require
from leitmotif.core.events import Event, same_statement
from leitmotif.features.cache import content_digest
from leitmotif.io.files import atomic_file, is_hidden, write_json, write_text
from leitmotif.report.assets import page
from leitmotif.report.contents import OWN_THRESHOLD

PAGE, MARKER = "index.html", ".leitmotif-shared"
AUDIO_FILE = re.compile(r"audio/[0-9a-f]{16}\.\w+")
COMPRESSED = (".mp3", ".m4a", ".ogg", ".oga", ".opus")
WAVE_POINTS = 2000


def usual_place(album: Album) -> Path:
    return album.folder.resolve().parent / f"{album.title}-shared"


def require_free(album: Album, out: Path) -> None:
    if lies_in(album.folder, out):
        raise file_error(out, "lies among the recordings, where its audio would be taken for more of them")
    empty = not out.exists() or (out.is_dir() and all(is_hidden(path.name) for path in out.iterdir()))
    if not (empty or (out / MARKER).exists()):
        raise file_error(out, "exists and holds other things; choose a new or empty folder")


def share(album: Album, proposals: ProposalStore, out: Path, audio: bool, unreviewed: bool, task: Task) -> str:
    """Replaces what was shared there before. The page names no path of this computer.

    A track that cannot be read is left out, and named among the task's faults.
    """
    require_free(album, out)
    write_json(out / MARKER, {"format_version": 1})
    contents, tracks = Contents(album.ledger, proposals), []
    for number, track in enumerate(album.tracks):
        task.report(track.title, number / len(album.tracks))
        try:
            wave, seconds = outline(track.audio, WAVE_POINTS)
        except LeitmotifError as error:
            task.faults.append(f"{describe(error)}, so it is left out")
            continue
        sound = {"wave": base64.b64encode(wave).decode(), "duration": seconds}
        sound |= {"audioUrl": _copy_audio(track, out, task)} if audio else {}
        tracks.append({**_corrected(contents.track_fields(track), contents.labels, unreviewed), **sound})
    require(bool(tracks), f"{album.folder}: none of its recordings can be read")
    staves, glyphs = contents.staves(tracks)
    motifs = [{key: value for key, value in own.items() if key != "own"} for own in contents.motif_fields()]
    data = {"shared": True, "labels": contents.labels, "motifs": motifs, "staves": staves, "tracks": tracks}
    write_text(out / PAGE, page(album.title, data, "".join(glyphs.values())))
    used = {track.get("audioUrl") for track in tracks}
    for path in list((out / "audio").glob("*")):
        if AUDIO_FILE.fullmatch(name := f"audio/{path.name}") and name not in used:
            path.unlink()
    count = sum(len(own["finds"]) + len(own["decisions"]) for own in tracks)
    unread = " The others cannot be read." * (len(tracks) < len(album.tracks))
    held = f"{count} statement(s), and {len(tracks)} of the {len(album.tracks)} track(s)"
    return f"The page has {held}.{unread} Open index.html, and pass on the whole folder."


def _corrected(track: dict[str, Any], labels: list[str], unreviewed: bool) -> dict[str, Any]:
    """With no trace of what was rejected, or too weak to list."""
    decided = [Event(own["label"], own["start"], own["end"]) for own in track["decisions"]]
    finds = [
        row
        for row in (track["finds"] if unreviewed else ())
        if row[4] >= OWN_THRESHOLD and not any(same_statement(Event(labels[row[0]], *row[1:3]), e) for e in decided)
    ]
    remarks = track.get("remarks", []) if track.get("place") else []  # a fault would name a path
    return {
        **track,
        "finds": finds,
        "decisions": [own for own in track["decisions"] if own["right"]],
        "remarks": remarks,
    }


def _copy_audio(track: Track, out: Path, task: Task) -> str:
    """What is not compressed yet goes as MP3."""
    source = (playable if track.audio.suffix.lower() in COMPRESSED else mp3_copy)(track.audio, task)
    name = f"audio/{content_digest(track.audio)[:16]}{source.suffix.lower()}"
    if not (out / name).exists():
        with source.open("rb") as original, atomic_file(out / name) as copy:
            shutil.copyfileobj(original, copy)
    return name
