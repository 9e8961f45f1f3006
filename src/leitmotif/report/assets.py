"""The templates, styles and scripts that pages are put together from."""

import os
import re
from pathlib import Path
from urllib.parse import quote

FOLDER = Path(__file__).with_name("page")


def asset(name: str) -> str:
    return (FOLDER / name).read_text(encoding="utf-8")


def filled(template: str, **fields: str) -> str:
    fields["style"] = asset("style.css")
    return re.sub(r"\{\{(\w+)\}\}", lambda match: fields[match[1]], asset(template))


def url(path: Path, folder: Path) -> str:
    try:
        return quote(os.fsencode(Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()))
    except ValueError:  # another drive
        return path.resolve().as_uri()
