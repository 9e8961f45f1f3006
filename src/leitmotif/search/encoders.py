"""Embeddings of recordings and of queries, whose product is the evidence that a note of the query sounds."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from leitmotif.core.arrays import Floats, Ints, overlapping_chunks
from leitmotif.core.note_maps import LAYERS, PITCHES
from leitmotif.runtime.networks import OnnxNetwork, network
from leitmotif.search.evidence import Salience
from leitmotif.search.local_alignment import Lattice
from leitmotif.search.pattern import Pattern
from leitmotif.search.steps import Steps

RECORDING_FILE, QUERY_FILE = "recording_encoder.onnx", "query_encoder.onnx"
STRIDE, CHANNELS, LINE_CHANNELS, SCALE = 2, 8, 6, 127
CLASS_WIDTH, WIDTH = 12 * CHANNELS, 12 * CHANNELS + PITCHES * LINE_CHANNELS
"""A frame of embeddings stands for `STRIDE` of the note maps, and is int8 (WIDTH,): classes, then pitches."""
CHUNK_FRAMES, CONTEXT_FRAMES = 1024, 64


@dataclass(frozen=True, eq=False)
class EncodedQuery:
    pattern: Pattern
    steps: Steps
    harmony: Floats
    """(steps, 12, CHANNELS), each from its own pitch class on."""
    line: Floats
    """(steps, LINE_CHANNELS)"""
    lattice: Lattice


@dataclass(frozen=True, eq=False)
class EncodedMaps:
    """A part of a recording, ready for many queries."""

    salience: Salience
    classes: Floats
    """(frames, 12, CHANNELS)"""
    voices: Floats
    """(PITCHES, LINE_CHANNELS, frames)"""

    @classmethod
    def of(cls, salience: Salience, embeddings: Ints) -> "EncodedMaps":
        classes, voices = embeddings[:, :CLASS_WIDTH], np.ascontiguousarray(embeddings[:, CLASS_WIDTH:].T)
        scale = np.float32(1 / SCALE)
        return cls(
            salience, scale * classes.reshape(-1, 12, CHANNELS), scale * voices.reshape(PITCHES, LINE_CHANNELS, -1)
        )


@dataclass(frozen=True)
class Encoders:
    recording: OnnxNetwork
    query: OnnxNetwork

    def embeddings(self, maps: Ints) -> Ints:
        padded = np.pad(maps.reshape(-1, LAYERS, PITCHES), ((0, len(maps) % STRIDE), (0, 0), (0, 0)))
        blocks = []
        for chunk, first, end in overlapping_chunks([padded / np.float32(255)], CHUNK_FRAMES, CONTEXT_FRAMES):
            parts = (own[0, first // STRIDE : end // STRIDE] for own in self.recording.outputs(maps=chunk[None]))
            blocks.append(np.rint(SCALE * np.column_stack([own.reshape(len(own), -1) for own in parts])))
        return np.concatenate(blocks).astype(np.int8)

    def encoded(self, pattern: Pattern) -> EncodedQuery:
        steps = Steps.of(pattern)
        harmony, line, costs = self.query.outputs(cues=steps.cues, owners=np.zeros(len(steps), np.int64))
        return EncodedQuery(pattern, steps, harmony, line, Lattice.of(steps.lengths / STRIDE, costs))


def bundled_encoders() -> Encoders:
    return _encoders(network(RECORDING_FILE), network(QUERY_FILE))


_encoders = cache(Encoders)
