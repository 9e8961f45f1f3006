"""The theme search, run only on the places whose sketches are most like a motif's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.note_maps import RATE
from leitmotif.discovery.album.recordings import Recordings
from leitmotif.search.encoders import STRIDE
from leitmotif.search.matches import MAX_OVERLAP, Match, non_max_suppression
from leitmotif.search.pattern import Pattern
from leitmotif.search.quotes import QuoteSearch

SKETCHES_FOR_A_PLACE, MARGIN_FRAMES = 100, (-24, 40)


def frames_of(matches: Sequence[Match]) -> Ints:
    seconds = np.array([(match.start, match.end) for match in matches]).reshape(-1, 2)
    return np.asarray(np.rint(RATE * seconds), np.int64)


def shortlist(spans: Ints, likeness: Floats, places: int) -> Ints:
    """The numbers of the likest passages that hardly overlap, in the album's order."""
    count = min(SKETCHES_FOR_A_PLACE * places, len(likeness))
    best = np.argpartition(-likeness, count - 1)[:count]
    best = best[non_max_suppression(spans[best, 0], spans[best, 1], likeness[best], MAX_OVERLAP)]
    return np.sort(best[np.argsort(-likeness[best], kind="stable")[:places]])


def sought(album: Recordings, patterns: Sequence[Pattern], spans: Ints) -> list[Match]:
    """Best first, in seconds of the album. The spans are searched at once, end to end."""
    excerpts = _excerpts(album, spans)
    (matches,) = QuoteSearch(0, quick=True).search([patterns], np.concatenate([album.rows(*own) for own in excerpts]))
    found, joins = [], np.append(0, np.diff(excerpts).cumsum()) / RATE
    for match in matches:
        number = min(int(np.searchsorted(joins, (match.start + match.end) / 2)), len(excerpts)) - 1
        within = np.clip([match.start, match.end], joins[number], joins[number + 1]) - joins[number]
        start, end = (within + excerpts[number][0] / RATE).tolist()
        found.append(replace(match, start=start, end=end))
    return found


def _excerpts(album: Recordings, spans: Ints) -> list[list[int]]:
    """Each is of whole pairs of frames, as embeddings are."""
    tracks, excerpts = album.track_at(spans[:, :1]), list[list[int]]()
    within = np.clip(spans - album.offsets[tracks] + MARGIN_FRAMES, 0, album.frames[tracks]) // STRIDE * STRIDE
    for first, end in (album.offsets[tracks] + within).tolist():
        if excerpts and first <= excerpts[-1][1]:
            excerpts[-1][1] = max(end, excerpts[-1][1])
        else:
            excerpts.append([first, end])
    return excerpts
