"""The index of a folder of results: the pages of its recordings, gathered into one album."""

import base64
import hashlib
import logging
import posixpath
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from leitmotif.batch.receipts import RECEIPTS, Product, save_results
from leitmotif.batch.runner import Item
from leitmotif.core.errors import LeitmotifError
from leitmotif.core.events import Event
from leitmotif.io.files import natural_order, visible_files, write_bytes
from leitmotif.io.labels.annotations import read_events
from leitmotif.report.assets import page, url
from leitmotif.report.contents import Row, event_row
from leitmotif.report.saved import read_page

log = logging.getLogger(__name__)

TAKEN_OVER = ("key", "measures", "remarks", "carried", "place", "passages", "audioHome")
COPIES = Path(RECEIPTS, "index-audio")
"""A page cannot play what another page holds, so the index gets that audio as files."""


@dataclass
class Gathering:
    out: Path
    motifs: dict[str, dict[str, Any]] = field(default_factory=dict)
    staves: dict[str, str] = field(default_factory=dict)
    glyphs: dict[str, str] = field(default_factory=dict)
    tracks: list[dict[str, Any]] = field(default_factory=list)

    def add(self, path: Path, table: Path) -> None:
        """The events are those of the CSV file, which the user may have corrected."""
        data, glyphs = read_page(path) if table.is_file() else ({}, {})
        if not data:
            return
        self.glyphs |= glyphs
        alike = self._add_motifs(data)
        known = {(data["labels"][row[0]], *row[1:3]): row for row in data["events"]}
        rows = []
        for event in _events(table):
            row = known.get((event.label, event.start, event.end)) or event_row(event, 0)
            # A key and a tempo mean nothing against other notes than those that were sought.
            rows.append([self._lane(event.label), *row[1 : None if event.label in alike else 5]])
        name = path.relative_to(self.out).with_suffix("").as_posix()
        group = data["place"][2] if data.get("place") else name.rpartition("/")[0]
        self.tracks.append(
            {
                **{key: data[key] for key in TAKEN_OVER if key in data},
                "name": name,
                "title": name if data.get("place") else name.rpartition("/")[2],
                "group": group,
                "page": url(path, self.out),
                "keyLabels": data.get("keyLabels", data["labels"]),
                "duration": max([data["duration"], 1, *(row[2] for row in rows)]),
                "events": rows,
                "truth": self._in_own_lanes(data.get("truth"), data["labels"]),
                "audioUrl": self._audio(path, data),
            }
        )

    def _add_motifs(self, data: dict[str, Any]) -> set[str]:
        """Returns the labels that mean the same here as on the first page that had them."""
        own = dict(zip(data["labels"], data.get("motifs", ()), strict=False))
        alike = {label for label, motif in own.items() if self.motifs.setdefault(label, motif) == motif}
        for key, staff in data.get("staves", {}).items():
            lane, _, rest = key.partition(" ")
            if (label := data["labels"][int(lane)]) in alike:
                self.staves[f"{self._lane(label)} {rest}"] = staff
        return alike

    def _lane(self, label: str) -> int:
        self.motifs.setdefault(label, {"names": [], "forms": []})
        return list(self.motifs).index(label)

    def _in_own_lanes(self, rows: list[Row] | None, labels: list[str]) -> list[Row] | None:
        return rows and [[self._lane(labels[row[0]]), *row[1:4]] for row in rows]

    def _audio(self, path: Path, data: dict[str, Any]) -> str:
        if link := data.get("audioUrl"):
            return str(link if link.startswith("file:") else posixpath.join(url(path.parent, self.out), link))
        sound = base64.b64decode(data.get("audioMp3", ""))
        copy = self.out / COPIES / f"{hashlib.sha256(sound).hexdigest()[:16]}.mp3"
        if not copy.exists():
            write_bytes(copy, sound)
        return url(copy, self.out)


def write_index(items: Sequence[Item], out: Path) -> Path:
    """Of every page in the folder, earlier ones too: in the order of the music if that is known, else by name."""
    tables, album = {item.output(".html"): item.output(".csv") for item in items}, Gathering(out)
    for path in sorted((path for path in visible_files(out) if path.suffix == ".html"), key=natural_order):
        album.add(path, tables.get(path, path.with_suffix(".csv")))
    if all(track.get("place") for track in album.tracks):
        album.tracks.sort(key=lambda track: track["place"])
    name, taken = "index", {path.relative_to(out).with_suffix("").as_posix().casefold() for path in tables}
    while name in taken or any(track["name"].casefold() == name for track in album.tracks):
        name = f"_{name}"
    data = {"labels": [*album.motifs], "motifs": [*album.motifs.values()], "staves": album.staves}
    text = page(out.absolute().name, {**data, "tracks": album.tracks}, "".join(album.glyphs.values()))
    save_results(out / name, [".html"], ["index"], lambda: Product({".html": text.encode(errors="replace")}), True)
    return out / f"{name}.html"


def _events(table: Path) -> list[Event]:
    try:
        return read_events(table)
    except LeitmotifError as error:
        log.warning("%s, so the index shows no finds for it", error)
        return []
