"""Discovering the album's motifs. Each becomes a motif of one's own, with its clearest statement as its clip."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from itertools import count
from typing import Any

from leitmotif.app.indexing import Indexer
from leitmotif.app.records import OwnMotif
from leitmotif.app.tasks import Task
from leitmotif.app.wishes import CLIPS
from leitmotif.core.errors import LeitmotifError
from leitmotif.discovery.album.groups import TOP, album_groups
from leitmotif.discovery.album.recordings import Recordings
from leitmotif.discovery.album.results import clips
from leitmotif.io.files import write_bytes
from leitmotif.search.collection import default_threads
from leitmotif.search.dictation import dictated, typed_words


def discover(indexer: Indexer, add: Callable[[Any], None], task: Task) -> str:
    """It accepts no statement: that is the listener's word."""
    album, tracks = indexer.album, []
    for number, track in enumerate(album.tracks):
        task.report("Waiting for the index", number / len(album.tracks))
        with suppress(LeitmotifError):
            indexer.rows(track)
            tracks.append(track)
    recordings = Recordings([partial(indexer.rows, track) for track in tracks])
    examples = [group.examples[0] for group in album_groups(recordings, TOP, default_threads(), task.report)]
    sounds = clips(examples, [track.audio for track in tracks])
    known, motifs = album.ledger.own_motifs(), list[OwnMotif]()
    taken = {" ".join(motif.label.casefold().split()) for motif in known}
    names = (name for number in count(1) if (name := f"Motif {number}").casefold() not in taken)
    for example in examples:
        if (clip := hashlib.sha256(sounds[example]).hexdigest()[:16]) not in {motif.clip for motif in known}:
            write_bytes(album.home / CLIPS / clip, sounds[example])
            steps, tempo = dictated(example.pattern)
            motifs.append(OwnMotif(next(names), "", len(known) + len(motifs), typed_words(steps), tempo, clip=clip))
    task.report("", 1)
    if not motifs:
        return "No further motif was found." if examples else "Nothing was found to return."
    add({"motifs": [{"after": asdict(motif)} for motif in motifs]})
    return f"{len(motifs)} found. Name, merge or delete each on its own page."
