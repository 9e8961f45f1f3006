"""From files to embeddings, by way of the cache."""

import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from leitmotif.core.arrays import Ints
from leitmotif.core.notes import Notes
from leitmotif.core.threads import ahead
from leitmotif.features.cache import FrameCache, cache_folder
from leitmotif.frontend.maps import QUICK_MAPS_FILE, FrontEnd, front_end
from leitmotif.io.audio.decoding import Sound, stream_audio
from leitmotif.transfer.embeddings import Embeddings
from leitmotif.transfer.encoder import WIDTH, embedded, encoder, stream_embedded
from leitmotif.transfer.rolls import piano_roll

LAYOUT = 2 * WIDTH, "i1"


def quick_front_end() -> FrontEnd:
    return front_end(QUICK_MAPS_FILE)


def hearing_identity() -> list[object]:
    return [quick_front_end().identity, encoder().digest]


def hear_anew(sound: Sound, threads: int) -> Embeddings:
    """Nothing is written."""
    return Embeddings(np.concatenate(list(_vectors(sound, threads))))


def hear_once(audio: Path, threads: int, half_rate: bool = False) -> Embeddings:
    identity = hearing_identity() + ["half rate"] * half_rate
    cache = FrameCache(cache_folder(), identity, LAYOUT, lambda path: _vectors(path, threads, half_rate))
    return Embeddings(cache.get(audio))


def read_once(score: Path, notes: Notes) -> Embeddings:
    """`notes` are those of the file, whose times may come from another."""
    identity = [encoder().digest, zlib.crc32(np.append(notes.starts, notes.ends).tobytes())]
    cache = FrameCache(cache_folder(), identity, LAYOUT, lambda _: embedded(piano_roll(notes), written=True))
    return Embeddings(cache.get(score), written=True)


def _vectors(sound: Sound, threads: int, half_rate: bool = False) -> Iterator[Ints]:
    front = quick_front_end()
    samples = stream_audio(sound, front.spectrum.sample_rate)
    return stream_embedded(front.hear(ahead(samples, 8) if threads > 1 else samples, threads, half_rate), written=False)
