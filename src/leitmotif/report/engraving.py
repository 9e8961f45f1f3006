"""Staves as SVG, by Verovio."""

import re
import threading
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, NamedTuple

import verovio

OPTIONS = {
    "breaks": "none",
    "header": "none",
    "footer": "none",
    "adjustPageHeight": True,
    "scale": 38,
    "spacingStaff": 4,
    "spacingLinear": 0.2,
    "svgFormatRaw": True,
    "svgRemoveXlink": True,
    **{f"pageMargin{side}": 10 for side in ("Top", "Bottom", "Left", "Right")},
}
GLYPH = re.compile(r'<(g|symbol) id="(E[0-9A-F]{3})-\w+"(.*?</\1>)', re.DOTALL)
TOOLKIT_IN_USE = threading.Lock()


class Engraved(NamedTuple):
    svg: str
    glyphs: dict[str, str]
    """What `svg` refers to, by name. A page has hundreds of staves, and defines each glyph once."""


@cache
def toolkit() -> Any:
    verovio.enableLog(verovio.LOG_OFF)
    own = verovio.toolkit(False)
    own.setResourcePath(str(files("verovio") / "data"))  # its default holds only in the thread that imported it
    own.setOptions(OPTIONS)
    return own


@lru_cache(maxsize=1024)
def engraved(mei: str) -> Engraved:
    with TOOLKIT_IN_USE:
        toolkit().loadData(mei)
        svg = toolkit().renderToSVG(1)
    glyphs = {name: f'<{tag} id="{name}"{rest}' for tag, name, rest in GLYPH.findall(svg)}
    svg = re.sub(r"<g [^>]*\bplaceholder\b[^>]*><ellipse[^>]*></g>", "", svg)  # only its style sheet hides these
    svg = re.sub(r'<(defs|desc|style)\b.*?</\1>| id="[^"]*"| class="(?!note")[^"]*"', "", svg, flags=re.DOTALL)
    return Engraved(re.sub(r'(href="#E[0-9A-F]{3})-\w+', r"\1", svg).replace("<g />", "").replace("<g/>", ""), glyphs)
