"""`find` for Python."""

import os
from pathlib import Path

from leitmotif.core.errors import LeitmotifError
from leitmotif.core.events import Event, in_time_order
from leitmotif.search.collection import default_threads, prepare_queries, search_collection
from leitmotif.search.index import open_index
from leitmotif.search.job import listing_method, relisted
from leitmotif.search.notes import NoteSearch
from leitmotif.search.query import read_queries


def find(
    query: str | os.PathLike[str], audio: str | os.PathLike[str], *, threshold: float | None = None
) -> list[Event]:
    """The statements of a theme in an audio file, in time order.

    `query` is typed notes, a score, a clip, a folder of them, a catalogue or `"ring"`, as for the command.
    Only the cache is written to.
    """
    method = listing_method(NoteSearch(), threshold, None)
    prepared = prepare_queries(method, read_queries(os.fspath(query)))
    (findings,) = search_collection(method, prepared, [Path(audio)], open_index(method, None, default_threads()))
    if findings.error:
        raise LeitmotifError(findings.error)
    found = relisted(findings, threshold, None).matches
    return in_time_order(match.event(name) for name, matches in found.items() for match in matches if match.listed)
