"""Which track of a ripped disc follows which, and the sound on both sides of their join."""

import re
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from itertools import pairwise
from pathlib import Path

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import LeitmotifError
from leitmotif.io.audio.containers import open_container
from leitmotif.io.audio.decoding import read_audio, stream_audio
from leitmotif.io.files import natural_order

JOIN_SECONDS = 20
"""Heard on each side of a join."""
EDGE_SECONDS = 0.15
"""A statement that reaches no further than this past a join does not cross it."""
GAP_SECONDS, GAP_LEVEL = 0.75, 0.01
"""Tracks do not run on if one is this far below the other's peak for so long beside the join."""


def successive_tracks(paths: Iterable[Path]) -> list[tuple[Path, Path]]:
    """Neighbours in one folder whose names count on by one, or else whose tags do. Other files are unrelated."""
    folders: dict[tuple[Path, str], list[Path]] = defaultdict(list)
    for path in sorted(paths, key=natural_order):
        folders[path.parent, path.suffix.lower()].append(path)
    pairs = []
    for files in (files for files in folders.values() if len(files) > 1):
        named = [pair for pair in pairwise(files) if _counts_on(*pair)]
        unsettled = files if len(named) < len(files) - 1 else []
        tagged = {place: path for path in unsettled if (place := place_on_disc(read_tags(path)))}
        if len(tagged) == len(files):
            following = ((path, tagged.get((album, disc, track + 1))) for (album, disc, track), path in tagged.items())
            named = [(path, later) for path, later in following if later]
        pairs += named
    return pairs


def _counts_on(earlier: Path, later: Path) -> bool:
    """The first thing in which the names differ is a number, as in `Act 1 - 09 Nothung` and `Act 1 - 10 Hoho`."""
    for one, other in zip(natural_order(earlier)[-1], natural_order(later)[-1], strict=False):
        if one != other:
            return isinstance(one, int) and other == one + 1
    return False


def read_tags(path: Path) -> dict[str, str]:
    """By their names in lower case; none if the file cannot be read."""
    try:
        with path.open("rb", buffering=0) as file, open_container(path, file) as container:
            holders = (*container.streams.audio, container)
            return {key.lower(): value for holder in holders for key, value in holder.metadata.items()}
    except (LeitmotifError, OSError):
        return {}


def place_on_disc(tags: Mapping[str, str]) -> tuple[str, str, int] | None:
    """Album, disc and track number."""
    track = re.match(r"\s*([0-9]{1,4})", tags.get("track", ""))
    return (tags.get("album", ""), tags.get("disc", ""), int(track[1])) if track else None


def joined_sound(earlier: Path, later: Path, sample_rate: int) -> tuple[Floats, float] | None:
    """The end of one track and the start of the next, and the second at which they join. None if a gap parts them."""
    head, gap = read_audio(later, sample_rate, JOIN_SECONDS), round(GAP_SECONDS * sample_rate)
    least = GAP_LEVEL * np.abs(head).max(initial=0)
    if np.abs(head[:gap]).max(initial=0) <= least:
        return None
    blocks: deque[Floats] = deque([np.zeros(0, np.float32)])
    for block in stream_audio(earlier, sample_rate):
        blocks.append(block)
        while sum(map(len, blocks)) - len(blocks[0]) >= JOIN_SECONDS * sample_rate:
            blocks.popleft()
    tail = np.concatenate(blocks)[-JOIN_SECONDS * sample_rate :]
    return (np.append(tail, head), len(tail) / sample_rate) if np.abs(tail[-gap:]).max(initial=0) > least else None


def crosses(start: float, end: float, join: float) -> bool:
    return start < join - EDGE_SECONDS and end > join + EDGE_SECONDS
