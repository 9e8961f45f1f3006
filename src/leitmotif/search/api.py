"""`find` for Python."""

import os

from threadpoolctl import threadpool_limits

from leitmotif.core.events import Event, in_time_order
from leitmotif.io.audio.decoding import Audio, as_sound
from leitmotif.search.collection import SearchResult, default_threads, prepare_queries, search_recording
from leitmotif.search.index import heard
from leitmotif.search.job import choose_method, listing_method, relisted
from leitmotif.search.query import TYPED_NAME, Query, read_queries


def find(
    query: Audio,
    audio: Audio,
    *,
    sample_rate: int | None = None,
    threshold: float | None = None,
    method: str = "notes",
    part: int | str | None = None,
) -> list[Event]:
    """The statements of a theme in a recording, in time order. Nothing is written.

    `query` is typed notes, a score, a clip, a folder of them, a catalogue or `"ring"`, as for the command.
    The recording, and a clip, may also be an array of samples at `sample_rate`.
    `part` names the melody of a score by number or name, or is `"top"` for its highest notes.
    """
    search, sound = listing_method(choose_method(method, {}), threshold, None), as_sound(audio, sample_rate)
    if isinstance(query, str | os.PathLike):
        prepared = prepare_queries(search, read_queries(os.fspath(query), part=None if part is None else str(part)))
    else:
        prepared = prepare_queries(search, [Query(TYPED_NAME, (as_sound(query, sample_rate),))])
    with threadpool_limits(1):
        frames = heard(search, sound, default_threads())
        findings = SearchResult(len(frames), search_recording(search, prepared, sound, frames, default_threads()))
    found = relisted(findings, threshold, None).matches
    return in_time_order(match.event(name) for name, matches in found.items() for match in matches if match.listed)
