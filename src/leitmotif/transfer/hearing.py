"""From files to descriptors, by way of the cache."""

import zlib
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from leitmotif.core.arrays import Ints
from leitmotif.core.notes import Notes
from leitmotif.core.threads import ahead
from leitmotif.features.cache import FrameCache, cache_folder
from leitmotif.features.extract import stream_features
from leitmotif.io.audio import Sound, stream_audio
from leitmotif.search.maps import FEATURES, HALF_RATE_FEATURES, stream_maps, upsampled
from leitmotif.search.networks import QUICK_MAPS_FILE, Network, network
from leitmotif.transfer.descriptors import Descriptors
from leitmotif.transfer.likeness import WIDTH, embedded, likeness_network, stream_embedded
from leitmotif.transfer.rolls import piano_roll

LAYOUT = 2 * WIDTH, "i1"
CLIP_SECONDS = 60
"""A longer recording has context enough to be heard at half the frame rate, which takes half the time."""


def front_end() -> Network:
    return network(QUICK_MAPS_FILE)


def hearing_identity() -> list[str]:
    return [front_end().digest, likeness_network().digest]


def hear_anew(sound: Sound, threads: int) -> Descriptors:
    """Nothing is written."""
    return Descriptors(np.concatenate(list(_vectors(sound, threads))))


def hear_once(audio: Path, threads: int) -> Descriptors:
    cache = FrameCache(cache_folder(), hearing_identity(), LAYOUT, lambda path: _vectors(path, threads))
    return Descriptors(cache.get(audio))


def read_once(score: Path, notes: Notes) -> Descriptors:
    """`notes` are those of the file, whose times may come from another."""
    identity = [likeness_network().digest, zlib.crc32(np.append(notes.starts, notes.ends).tobytes())]
    cache = FrameCache(cache_folder(), identity, LAYOUT, lambda _: embedded(piano_roll(notes), written=True))
    return Descriptors(cache.get(score), written=True)


def _vectors(sound: Sound, threads: int) -> Iterator[Ints]:
    samples = stream_audio(sound, FEATURES.sample_rate)
    samples = ahead(samples, 8) if threads > 1 else samples
    opening, length = [], 0
    while length <= CLIP_SECONDS * FEATURES.sample_rate and (block := next(samples, None)) is not None:
        opening.append(block)
        length += len(block)
    is_clip = length <= CLIP_SECONDS * FEATURES.sample_rate
    features = stream_features(chain(opening, samples), FEATURES if is_clip else HALF_RATE_FEATURES)
    maps = stream_maps(features, front_end(), threads)
    return stream_embedded(maps if is_clip else upsampled(maps), written=False)
