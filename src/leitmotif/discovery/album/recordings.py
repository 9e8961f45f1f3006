"""The recordings of an album, laid end to end so that one number names a place in any of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from leitmotif.core.arrays import Ints
from leitmotif.core.note_maps import RATE
from leitmotif.search.encoders import EncodedMaps

GAP_FRAMES = 1024
PART_SECONDS, FEWEST_PARTS = 60, 4


@dataclass(frozen=True, eq=False)
class Recordings:
    openers: Sequence[Callable[[], Ints]]
    """Each gives a recording's index. They are not kept open, since macOS allows a process only 256 files."""

    def __len__(self) -> int:
        return len(self.openers)

    @cached_property
    def frames(self) -> Ints:
        return np.array([len(opened()) for opened in self.openers], np.int64)

    @cached_property
    def offsets(self) -> Ints:
        return np.append(0, (self.frames + GAP_FRAMES).cumsum())

    def track_at(self, places: Ints) -> Ints:
        return np.asarray(np.searchsorted(self.offsets, places, "right") - 1)

    def owner_at(self, places: Ints) -> Ints:
        """What a motif must return between: the recordings, or the parts of a single one."""
        if len(self) > 1:
            return self.track_at(places)
        return np.asarray(places // max(1, min(round(PART_SECONDS * RATE), -(-self.frames[0] // FEWEST_PARTS))))

    @property
    def hours(self) -> float:
        return float(self.frames.sum() / RATE / 3600)

    @property
    def owners(self) -> int:
        return int(self.owner_at(self.offsets[-1:] - GAP_FRAMES)[0]) + 1

    def rows(self, first: int, end: int) -> Ints:
        """Of the recording in which `first` lies."""
        track = int(self.track_at(np.array(first)))
        return np.array(self.openers[track]()[first - self.offsets[track] : end - self.offsets[track]])

    def maps(self, first: int, end: int) -> Ints:
        return EncodedMaps.of_rows(self.rows(first, end)).maps
