"""`singers`, for Python and as a batch job."""

import os
from dataclasses import astuple, dataclass
from functools import partial
from pathlib import Path

import numpy as np

from leitmotif.batch.receipts import Product
from leitmotif.batch.runner import Item, Job
from leitmotif.core.arrays import Floats
from leitmotif.core.events import Event
from leitmotif.io.audio.playable import SAMPLE_RATE
from leitmotif.io.files import value_digest
from leitmotif.io.text import format_table
from leitmotif.report.outputs import Outputs
from leitmotif.report.result import Result
from leitmotif.singer_id.gallery import Gallery, read_gallery
from leitmotif.singer_id.watching import THRESHOLD, Watching, watch

VOTE_SUFFIX = ".vote.csv"


def singers(video: str | os.PathLike[str], gallery: str | os.PathLike[str]) -> list[Event]:
    """Who sings when in a video, in time order. `gallery` has a folder of pictures for each singer.

    A face that is far from all of them is labelled `"unknown"`. Only the cache is written to.
    """
    return watch(Path(video), read_gallery(Path(gallery)), Watching()).events


@dataclass(frozen=True)
class Singers:
    gallery: Gallery
    settings: Watching
    outputs: Outputs
    second_process: bool

    def job(self) -> Job:
        faces = [self.gallery.labels, self.gallery.owners.tolist(), self.gallery.embeddings.round(4).tolist()]
        signature = value_digest(["singers", faces, astuple(self.settings)])
        return Job(self._make, (*self.outputs.suffixes, VOTE_SUFFIX), signature, self.outputs.digests)

    def _make(self, item: Item) -> Product:
        seen = watch(item.audio, self.gallery, self.settings, self.second_process)
        shares = ", ".join(f"{name} {share:.0%}" for name, share in list(seen.vote.items())[:3])
        vote = f"the vote: {shares}" if shares else "no mouth is open, so there is no vote (see --mouth)"
        result = Result(
            seen.events,
            seen.video.seconds,
            lambda: seen.activity,
            dict.fromkeys(self.gallery.labels, THRESHOLD),
            sound=None if seen.video.has_sound else partial(_silence, seen.video.seconds),
            remarks=[vote[0].upper() + vote[1:]],
        )
        table = format_table(["Singer", "Share"], [(name, round(share, 3)) for name, share in seen.vote.items()])
        files = {**self.outputs.render(item, result), VOTE_SUFFIX: table.encode(errors="replace")}
        return Product(files, f"{len(seen.events)} events; {vote}")


def _silence(seconds: float) -> list[Floats]:
    """The page needs something to play."""
    return [np.zeros(SAMPLE_RATE, np.float32)] * int(np.ceil(seconds))
