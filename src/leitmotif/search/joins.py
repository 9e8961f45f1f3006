"""Statements that begin on one track and end on the next. They are added to what each track gives by itself."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from leitmotif.core.errors import LeitmotifError
from leitmotif.core.threads import in_parallel
from leitmotif.features.cache import FrameCache
from leitmotif.io.audio.albums import JOIN_SECONDS, crosses
from leitmotif.search.collection import Prepared, SearchResult, search_frames
from leitmotif.search.index import Method
from leitmotif.search.matches import Match, distinct


def across_joins(
    method: Method,
    prepared: Prepared,
    findings: Mapping[Path, SearchResult],
    pairs: Iterable[tuple[Path, Path]],
    index: FrameCache,
    threads: int,
) -> dict[Path, SearchResult]:
    """Each of the two tracks gets its own part of such a statement."""
    joined, reach = dict(findings), round(JOIN_SECONDS * method.rate)

    def parts(pair: tuple[Path, Path]) -> list[tuple[Path, str, Match]]:
        try:
            earlier, later = (index.get(path).open() for path in pair)
        except (LeitmotifError, OSError):
            return []  # the track's own search reports it
        tail = earlier[:-1][-reach:]  # its last frame is the instant at which the next track starts
        join, end = len(tail) / method.rate, (len(earlier) - 1) / method.rate
        return [
            (path, name, part)
            for name, matches in search_frames(method, prepared, np.concatenate([tail, later[:reach]])).items()
            for match in matches
            if crosses(match.start, match.end, join)
            for path, part in (
                (pair[0], replace(match, start=match.start - join + end, end=end)),
                (pair[1], replace(match, start=0.0, end=match.end - join, continued=True)),
            )
        ]

    with threadpool_limits(1):
        for path, name, part in (row for rows in in_parallel(parts, pairs, threads) for row in rows):
            if (own := joined.get(path)) and not own.error:
                matches = distinct([*own.matches.get(name, ()), part])
                joined[path] = replace(own, matches={**own.matches, name: matches})
    return joined
