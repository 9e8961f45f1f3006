"""Indexing the tracks one by one, the one in view first. Each can be searched as soon as it is done."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from leitmotif.app.album import Album
from leitmotif.app.sounds import playable, stoppable
from leitmotif.app.tasks import Stopped, Task, explained
from leitmotif.app.tracks import Track
from leitmotif.core.arrays import Ints
from leitmotif.core.errors import LeitmotifError
from leitmotif.core.note_maps import LEADING, RATE, SOUNDING
from leitmotif.search.collection import default_threads
from leitmotif.search.encoders import EncodedMaps
from leitmotif.search.index import open_index
from leitmotif.search.quotes import QuoteSearch


class Indexer:
    def __init__(self, album: Album, method: QuoteSearch) -> None:
        self.album, self.method, self.index = album, method, open_index(method, None, default_threads())
        self.on_ready: list[Callable[[], None]] = []
        self.digests: dict[Track, str] = {}
        """Of the tracks that are ready."""
        self.seconds = {track: track.stated_seconds for track in album.tracks}
        self.faults: dict[Track, str] = {}
        self.wanted: Track | None = None
        self.task, self._heard = Task(), dict[Path, float]()
        self._compute, self.index.compute = self.index.compute, self._watched

    def run(self, task: Task) -> str:
        while waiting := self.waiting():
            with suppress(LeitmotifError):
                self.rows(self.wanted if self.wanted and self.wanted in waiting else waiting[0])
        # A copy takes seconds, which nobody should wait for between two matches.
        for track in stoppable(list(self.digests), task):
            with suppress(LeitmotifError, OSError):
                playable(track.audio, task)
        return ""

    def waiting(self) -> list[Track]:
        return [track for track in self.album.tracks if track not in self.digests and track not in self.faults]

    def status(self) -> dict[str, Any] | None:
        if not (waiting := self.waiting()):
            return None
        left = sum(max(self.seconds[track] - self._heard.get(track.audio, 0), 0) for track in waiting)
        total = len(self.album.tracks)
        return {"done": total - len(waiting), "total": total, "share": 1 - left / max(sum(self.seconds.values()), 1)}

    def rows(self, track: Track) -> Ints:
        """The track's index, made now if need be."""
        self.task.report("")
        try:
            rows: Ints = self.index.get(track.audio).open()
            digest = self.digests.get(track) or self.index.digest(track.audio)
        except Stopped:
            raise
        except Exception as error:
            self.faults[track] = explained(error)
            self._announce(track)
            raise LeitmotifError(self.faults[track]) from error
        if track not in self.digests:
            self.seconds[track], self.digests[track] = len(rows) / RATE, digest
            self.faults.pop(track, None)
            self._announce(track)
        return rows

    def note_map(self, track: Track) -> bytes:
        """A byte for each frame and pitch: how clearly it leads in the upper four bits, and sounds in the lower."""
        maps = EncodedMaps.of_rows(self.rows(track)).maps
        return np.asarray((maps[:, LEADING] & 0xF0) | (maps[:, SOUNDING] >> 4)).tobytes()

    def _announce(self, track: Track) -> None:
        for listener in self.on_ready:
            listener()
        self.album.changes.touch([track])

    def _watched(self, audio: Path) -> Iterator[Any]:
        self._heard[audio] = 0
        for block in stoppable(self._compute(audio), self.task):
            self._heard[audio] += len(block) / RATE
            yield block
