"""Queries over many recordings."""

import logging
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from leitmotif.baselines.search.index import Method
from leitmotif.baselines.search.query import Match, Query
from leitmotif.core.errors import LeitmotifError, describe, file_error, require
from leitmotif.features.cache import FrameCache

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Findings:
    """One recording's matches by query, best first; or why it could not be searched."""

    frames: int
    matches: dict[str, list[Match]]
    error: str | None = None


def prepare_queries(method: Method, queries: Sequence[Query]) -> dict[str, Any]:
    """In a folder of themes, one that cannot be searched for is named and passed over."""
    prepared = {}
    for query in queries:
        try:
            prepared[query.name] = method.prepare(query)
        except LeitmotifError as error:
            if len(queries) == 1:
                raise
            log.warning("%s, so it is left out", error)
    require(bool(prepared), "none of the themes can be searched for")
    return prepared


def search_collection(
    method: Method, prepared: dict[str, Any], recordings: Sequence[Path], index: FrameCache, threads: int | None = None
) -> Iterator[Findings]:
    """Each recording is searched by itself, so no match runs from one into the next."""

    def search(audio: Path) -> Findings:
        try:
            frames = index.get(audio).open()
            seconds = len(frames) / method.rate
            fitting = {name: query for name, query in prepared.items() if method.shortest_match(query) <= seconds}
            if not fitting:
                raise file_error(audio, f"the query is longer than this recording ({seconds:.1f} s) at any tempo tried")
            return Findings(len(frames), {name: method.search(query, frames) for name, query in fitting.items()})
        except (LeitmotifError, OSError) as error:
            return Findings(0, {}, describe(error))

    pool = ThreadPoolExecutor(threads or min(os.cpu_count() or 1, 8))
    try:
        with threadpool_limits(1 if len(recordings) > 1 else None):
            yield from pool.map(search, recordings)
    finally:
        pool.shutdown(cancel_futures=True)
