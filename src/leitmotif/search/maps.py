"""Note maps: where notes sound, where they start, and which of them lead, from a bundled network."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from leitmotif.core.arrays import Floats, Ints, overlapping_chunks
from leitmotif.core.threads import in_parallel
from leitmotif.features.spectrum import SpectrumSettings
from leitmotif.search.networks import Network

FEATURES = SpectrumSettings()
RATE = FEATURES.rate
HALF_RATE_FEATURES = replace(FEATURES, hop=2 * FEATURES.hop)
CONTEXT, CHUNK_FRAMES = 20, 512


def stream_maps(features: Iterable[Floats], network: Network, threads: int = 1) -> Iterator[Ints]:
    """Frames by layers by pitches, as 255 times the square root of a probability. Digital silence gives zeros."""
    return in_parallel(partial(tile_maps, network), overlapping_chunks(features, CHUNK_FRAMES, CONTEXT), threads)


def tile_maps(network: Network, tile: tuple[Floats, int, int]) -> Ints:
    chunk, first, end = tile
    odds = network.run(features=np.ascontiguousarray(chunk[None], dtype=np.float32))[0, first:end]
    audible = np.reshape(chunk[first:end].any(axis=1), (-1, 1, 1))
    return np.asarray(np.rint(255 * np.sqrt(odds.clip(0, 1) * audible)), dtype=np.uint8)


def upsampled(blocks: Iterable[Ints]) -> Iterator[Ints]:
    """Maps at twice their frame rate, by linear interpolation: n frames become 2n - 1."""
    last: list[Ints] = []
    for block in blocks:
        frames = np.concatenate([*last, block]).repeat(2, axis=0).astype(np.uint16)
        yield ((frames[:-1] + frames[1:] + 1) // 2).astype(np.uint8)[len(last) :]
        last = [block[-1:]]
