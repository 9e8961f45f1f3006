"""The one page that a recording, a folder of results, a shared album and the app are all shown in."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import quote

FOLDER = Path(__file__).with_name("page")
STYLES = ("base.css", "frame.css", "desk.css", "motifs.css")
SCRIPTS = (
    *("dom.js", "album.js", "shelf.js", "motifs.js", "playback.js", "timeline.js", "lanes.js", "editing.js"),
    *("stage.js", "lists.js", "overview.js", "statements.js", "controls.js"),
)


@dataclass(frozen=True)
class Additions:
    """What a page with a server behind it has besides."""

    markup: Sequence[Path] = ()
    styles: Sequence[Path] = ()
    scripts: Sequence[Path] = ()


def page(title: str, data: Mapping[str, Any], glyphs: str, more: Additions | None = None) -> str:
    """`data` is an album, with `tracks`; or one track, with the album's fields among its own."""
    own = more or Additions()
    fields = {
        "title": escape(title),
        "connect": "'self'" if more else "'none'",
        "style": _joined([*(FOLDER / name for name in STYLES), *own.styles]),
        "markup": _joined([FOLDER / "icons.html", *own.markup]),
        "data": embedded(data),
        "glyphs": glyphs,
        "script": _joined([*(FOLDER / name for name in SCRIPTS), *own.scripts]),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda match: fields[match[1]], _joined([FOLDER / "page.html"]))


def embedded(data: Mapping[str, Any]) -> str:
    """With no "<" left in it, no label can end the element that holds the data."""
    return json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")


def url(path: Path, folder: Path) -> str:
    try:
        return quote(os.fsencode(Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()))
    except ValueError:  # another drive
        return path.resolve().as_uri()


def _joined(files: Sequence[Path]) -> str:
    return "\n".join(file.read_text(encoding="utf-8") for file in files)
