"""What has changed since a page last asked."""

import threading
from collections.abc import Iterable

from leitmotif.app.tracks import Track


class Changes:
    def __init__(self) -> None:
        self.revision, self._touched, self._lock = 0, dict[Track, int](), threading.Lock()

    def touch(self, tracks: Iterable[Track]) -> None:
        """After the change is made."""
        with self._lock:
            self._touched |= dict.fromkeys(tracks, self.revision + 1)
            self.revision += 1

    def since(self, revision: int) -> list[Track]:
        with self._lock:
            return [track for track, own in self._touched.items() if own > revision]
