"""Queries over many recordings."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from leitmotif.core.errors import LeitmotifError, describe, file_error, require
from leitmotif.core.threads import in_parallel
from leitmotif.features.cache import FrameCache
from leitmotif.search.index import Method
from leitmotif.search.matches import Match, distinct
from leitmotif.search.query import Query

log = logging.getLogger(__name__)

Prepared = dict[str, list[Any]]
"""Each theme's forms, as a method has made them ready."""


@dataclass(frozen=True)
class Findings:
    """One recording's matches by query, best first; or why it could not be searched."""

    frames: int
    matches: dict[str, list[Match]]
    error: str | None = None


def prepare_queries(method: Method, queries: Sequence[Query]) -> Prepared:
    """In a folder, a theme or a form that cannot be searched for is named and passed over."""
    prepared: Prepared = {}
    for query in queries:
        for form in query.forms:
            try:
                ready = method.prepare(form, query.name)
            except LeitmotifError as error:
                if len(queries) == len(query.forms) == 1:
                    raise
                log.warning("%s, so it is left out", error)
            else:
                prepared.setdefault(query.name, []).append(ready)
    require(bool(prepared), "none of the themes can be searched for")
    return prepared


def search_frames(method: Method, prepared: Prepared, frames: Any, threads: int = 1) -> dict[str, list[Match]]:
    """Where several forms of a theme match, the best stands for them all. Forms too long to fit are not sought."""
    seconds = len(frames) / method.rate
    fitting = [(name, f) for name, forms in prepared.items() for f in forms if method.shortest_match(f) <= seconds]
    found: dict[str, list[Match]] = {}
    for (name, _), matches in zip(fitting, method.search([form for _, form in fitting], frames, threads), strict=True):
        found[name] = distinct([*found[name], *matches]) if name in found else matches
    return found


def default_threads() -> int:
    return min(os.cpu_count() or 1, 8)


def shared_threads(recordings: int, threads: int | None) -> tuple[int, int]:
    """How many recordings are worked on at once, and with how many threads each."""
    threads = threads or default_threads()
    at_once = max(1, min(recordings, threads))
    return at_once, threads // at_once


def search_collection(
    method: Method, prepared: Prepared, recordings: Sequence[Path], index: FrameCache, threads: int | None = None
) -> Iterator[Findings]:
    """Each recording is searched by itself, so no match runs from one into the next."""
    at_once, each = shared_threads(len(recordings), threads)

    def search(audio: Path) -> Findings:
        try:
            frames = index.get(audio).open()
            if not (matches := search_frames(method, prepared, frames, each)):
                seconds = len(frames) / method.rate
                raise file_error(audio, f"the query is longer than this recording ({seconds:.1f} s) at any tempo tried")
            return Findings(len(frames), matches)
        except (LeitmotifError, OSError) as error:
            return Findings(0, {}, describe(error))

    with threadpool_limits(1):
        yield from in_parallel(search, recordings, at_once)
