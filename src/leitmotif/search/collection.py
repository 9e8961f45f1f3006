"""Queries over many recordings."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from leitmotif.core.errors import LeitmotifError, describe, file_error, require
from leitmotif.core.finds import Find
from leitmotif.core.motifs import Motif
from leitmotif.core.threads import in_parallel, usable_cpus
from leitmotif.features.cache import FrameCache
from leitmotif.io.audio.decoding import Sound
from leitmotif.search.index import Method
from leitmotif.search.matches import Match
from leitmotif.search.pattern import Pattern
from leitmotif.search.query import Query
from leitmotif.search.relatives import suppress_relatives

log = logging.getLogger(__name__)


Learned = Callable[[Mapping[str, list[Match]], Sequence[str], Any, int], dict[str, list[Match]]]
"""A model that revises the matches, given the labels that are sought, the frames, and a number of threads."""


@dataclass(frozen=True)
class Prepared:
    forms: dict[str, list[Any]]
    """Of each theme, as a method has made them ready."""
    catalogue: dict[str, Motif] = field(default_factory=dict)
    learned: Learned | None = None

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(name for name in self.forms if not self.catalogue or self.catalogue[name].reported)


@dataclass(frozen=True)
class SearchResult:
    """One recording's matches by query, best first; or why it could not be searched."""

    frames: int
    matches: dict[str, list[Match]]
    error: str | None = None


def prepare_queries(method: Method, queries: Sequence[Query]) -> Prepared:
    """In a folder, a theme or a form that cannot be searched for is named and passed over."""
    forms: dict[str, list[Any]] = {}
    for query in queries:
        for place, form in enumerate(query.forms):
            try:
                ready = method.prepare(form, query.name)
            except LeitmotifError as error:
                if len(queries) == len(query.forms) == 1:
                    raise
                log.warning("%s, so it is left out", error)
            else:
                if query.entry and isinstance(ready, Pattern):
                    ready = replace(ready, form=query.entry.forms[place])
                forms.setdefault(query.name, []).append(ready)
    prepared = Prepared(forms, {query.name: query.entry for query in queries if query.entry})
    require(bool(prepared.labels), "none of the themes can be searched for")
    return prepared


def search_frames(method: Method, prepared: Prepared, frames: Any, threads: int = 1) -> dict[str, list[Match]]:
    """Forms too long to fit are not sought."""
    seconds = len(frames) / method.rate
    forms = ((name, [f for f in own if method.shortest_match(f) <= seconds]) for name, own in prepared.forms.items())
    fitting = {name: own for name, own in forms if own}
    found = dict(zip(fitting, method.search(list(fitting.values()), frames, threads), strict=True))
    found = suppress_relatives(found, prepared.catalogue) if prepared.catalogue else found
    return prepared.learned(found, prepared.labels, frames, threads) if prepared.learned else found


def search_recording(
    method: Method, prepared: Prepared, sound: Sound, frames: Any, threads: int
) -> dict[str, list[Match]]:
    if not (matches := search_frames(method, prepared, frames, threads)):
        seconds = len(frames) / method.rate
        raise file_error(sound, f"the query is longer than this recording ({seconds:.1f} s) at any tempo tried")
    return matches


def finds(found: Mapping[str, Sequence[Match]]) -> list[Find]:
    """The matches as a page lists them."""
    return [
        Find(
            match.event(name),
            match.transposition,
            match.tempo,
            match.pattern.form if match.pattern else None,
            match.notes,
        )
        if match.compared
        else Find(match.event(name))
        for name, matches in found.items()
        for match in matches
    ]


def default_threads() -> int:
    return min(usable_cpus(), 8)


def shared_threads(recordings: int, threads: int | None) -> tuple[int, int]:
    """How many recordings are worked on at once, and with how many threads each."""
    threads = threads or default_threads()
    at_once = max(1, min(recordings, threads))
    return at_once, threads // at_once


def search_collection(
    method: Method, prepared: Prepared, recordings: Sequence[Path], index: FrameCache, threads: int | None = None
) -> Iterator[SearchResult]:
    """Each recording is searched by itself, so no match runs from one into the next."""
    at_once, each = shared_threads(len(recordings), threads)

    def search(audio: Path) -> SearchResult:
        try:
            frames = index.get(audio).open()
            return SearchResult(len(frames), search_recording(method, prepared, audio, frames, each))
        except (LeitmotifError, OSError) as error:
            return SearchResult(0, {}, describe(error))

    with threadpool_limits(1):
        yield from in_parallel(search, recordings, at_once)
