"""Embeddings of recordings and of queries, whose product is the evidence that a note of the query sounds."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from leitmotif.core.arrays import Floats, Ints, overlapping_chunks
from leitmotif.core.note_maps import LAYERS, PITCHES
from leitmotif.core.threads import in_parallel
from leitmotif.runtime.networks import OnnxNetwork, network
from leitmotif.search.local_alignment import Lattice, in_every_key
from leitmotif.search.pattern import PATTERNS_KEPT, Pattern
from leitmotif.search.steps import Steps

RECORDING_FILE, QUERY_FILE = "recording_encoder.onnx", "query_encoder.onnx"
STRIDE, CHANNELS, SCALE = 2, 12, 127
WIDTH = 12 * CHANNELS
"""A frame of embeddings stands for `STRIDE` of the note maps, and is int8 (WIDTH,): each pitch class's channels."""
ROW_WIDTH = LAYERS * PITCHES + WIDTH
CHUNK_FRAMES, CONTEXT_FRAMES = 1024, 48


@dataclass(frozen=True, eq=False)
class EncodedQuery:
    pattern: Pattern
    steps: Steps
    embeddings: Floats
    """(steps, 12, CHANNELS), each from its own pitch class on."""
    keyed: Floats
    """(steps * KEYS, WIDTH)"""
    lattice: Lattice


@dataclass(frozen=True, eq=False)
class EncodedMaps:
    rows: Ints
    """uint8 (frames, ROW_WIDTH). Each has the embedding of its pair of frames, so they can be cut anywhere."""

    @classmethod
    def of_rows(cls, rows: Ints) -> "EncodedMaps":
        """Without a copy. Read-only like an index on disk, so that each inner loop is compiled once."""
        rows = np.ascontiguousarray(rows).view()
        rows.flags.writeable = False
        return cls(rows)

    @property
    def maps(self) -> Ints:
        """(frames, LAYERS, PITCHES)"""
        return self.rows[:, :-WIDTH].reshape(-1, LAYERS, PITCHES)

    @property
    def embeddings(self) -> Ints:
        """(frames / STRIDE, WIDTH)"""
        return self.rows[::STRIDE, -WIDTH:].view(np.int8)


@dataclass(frozen=True)
class Encoders:
    recording: OnnxNetwork
    query: OnnxNetwork

    def rows(self, maps: Iterable[Any], threads: int = 1) -> Iterator[Ints]:
        """From blocks of maps to blocks of uint8 (frames, ROW_WIDTH)."""
        return in_parallel(self._tile, overlapping_chunks(maps, CHUNK_FRAMES, CONTEXT_FRAMES), threads)

    def heard(self, maps: Ints) -> EncodedMaps:
        return EncodedMaps.of_rows(np.concatenate(list(self.rows([maps]))))

    def _tile(self, tile: tuple[Any, int, int]) -> Ints:
        chunk, first, end = tile
        levels = np.pad(chunk.reshape(-1, LAYERS, PITCHES), ((0, len(chunk) % STRIDE), (0, 0), (0, 0))) / np.float32(
            255
        )
        embeddings = np.rint(SCALE * self.recording.run(maps=levels[None])[0]).astype(np.int8).view(np.uint8)
        return np.hstack(
            [chunk[first:end].reshape(end - first, -1), embeddings.reshape(-1, WIDTH).repeat(STRIDE, axis=0)[first:end]]
        )

    def encoded(self, pattern: Pattern) -> EncodedQuery:
        return _encoded(self.query, pattern)


@lru_cache(PATTERNS_KEPT)
def _encoded(encoder: OnnxNetwork, pattern: Pattern) -> EncodedQuery:
    steps = Steps.of(pattern)
    embeddings, costs = encoder.outputs(cues=steps.cues, owners=np.zeros(len(steps), np.int64))
    keyed = in_every_key(embeddings, steps.classes)
    return EncodedQuery(pattern, steps, embeddings, keyed, Lattice.of(steps.lengths / STRIDE, costs))


def bundled_encoders() -> Encoders:
    return _encoders(network(RECORDING_FILE), network(QUERY_FILE))


_encoders = cache(Encoders)
