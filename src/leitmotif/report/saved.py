"""A recording's page that an earlier run wrote: what it holds, and mending its link to the audio."""

import json
import re
from pathlib import Path
from typing import Any

from leitmotif.batch.receipts import amend_result
from leitmotif.batch.runner import Item
from leitmotif.report.assets import embedded, url

DATA = re.compile(r'<script id="data" type="application/json">([^<]*)</script>')
GLYPHS = re.compile(r'<svg id="glyphs"[^>]*><defs>(.*?)</defs>', re.DOTALL)


def page_data(path: Path) -> dict[str, Any]:
    """Empty if it is missing, or is some other page."""
    return read_page(path)[0]


def read_page(path: Path) -> tuple[dict[str, Any], dict[str, str]]:
    """Its data, and the glyphs of its staves by name."""
    try:
        text = path.read_text("utf-8", "replace")
        data = json.loads(found[1]) if (found := DATA.search(text)) else {}
    except (OSError, ValueError):
        return {}, {}
    if not (isinstance(data, dict) and {"key", "labels", "duration"} <= data.keys()):
        return {}, {}
    defined = "".join(GLYPHS.findall(text))
    return data, {glyph[2]: glyph[0] for glyph in re.finditer(r'<(g|symbol) id="(\w+)".*?</\1>', defined, re.DOTALL)}


def audio_links(item: Item) -> dict[str, str]:
    """The first holds if the audio moves along with the page, and the second if it stays behind."""
    return {"audioUrl": url(item.audio, item.stem.parent), "audioHome": item.audio.resolve().as_uri()}


def relink(item: Item) -> bool:
    """Whether the page or its audio had moved, so that the page was written anew."""
    path, links = item.output(".html"), audio_links(item)
    data = page_data(path)
    if "audioUrl" not in data or all(data.get(key, link) == link for key, link in links.items()):
        return False
    page = path.read_text("utf-8", "replace")
    page = DATA.sub(lambda found: found[0].replace(found[1], embedded({**data, **links})), page, count=1)
    return amend_result(item.stem, ".html", page.encode())
