"""Placing the tracks of a disc in the references."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from leitmotif.core.errors import LeitmotifError, describe, file_error
from leitmotif.core.threads import in_parallel
from leitmotif.io.audio.containers import stated_seconds
from leitmotif.io.files import natural_order
from leitmotif.search.collection import shared_threads
from leitmotif.transfer.align import Alignment, Hint, hinted_reading, readings, rivals
from leitmotif.transfer.embeddings import Embeddings
from leitmotif.transfer.hearing import hear_once
from leitmotif.transfer.order import settled_readings
from leitmotif.transfer.retrieval import Library

QUICK_FROM_HOURS = 5
"""A longer run is heard at half the frame rate. That saves a quarter of the time, but is less exact on a noisy disc."""


@dataclass(frozen=True)
class Placed:
    heard: Embeddings | None
    """None if there is an `error`."""
    alignment: Alignment
    """It has no segments if the recording is other music."""
    rivals: Sequence[Alignment] = ()
    error: str | None = None

    @property
    def frames(self) -> int:
        return len(self.heard or ())


def place_tracks(library: Library, recordings: Sequence[Path], threads: int) -> dict[Path, Placed]:
    """Their names give their order."""
    recordings = sorted(recordings, key=natural_order)
    at_once, each = shared_threads(len(recordings), threads)
    half_rate = sum(map(stated_seconds, recordings)) > 3600 * QUICK_FROM_HOURS

    def reread(track: int, hint: Hint) -> Alignment:
        target = alone[track][0]
        return Alignment([]) if isinstance(target, str) else hinted_reading(target, library, hint)

    with threadpool_limits(1):
        results = in_parallel(partial(_alone, library, each, half_rate), recordings, at_once)
        alone = list(tqdm(results, "Placing", len(recordings), unit="file", disable=None, delay=1, leave=False))
        settled = settled_readings([own for _, own in alone], reread)
    return {
        path: Placed(None, Alignment([]), error=target)
        if isinstance(target, str)
        else Placed(target, chosen or Alignment([]), rivals(chosen, own) if chosen else ())
        for path, (target, _), own, chosen in zip(recordings, alone, *settled, strict=True)
    }


def _alone(library: Library, threads: int, half_rate: bool, audio: Path) -> tuple[Embeddings | str, list[Alignment]]:
    """The recording and its readings; or why it has none."""
    try:
        target = hear_once(audio, threads, half_rate)
    except (LeitmotifError, OSError) as error:
        return describe(error), []
    try:
        return target, readings(target, library)
    except LeitmotifError as error:
        return str(file_error(audio, str(error))), []
