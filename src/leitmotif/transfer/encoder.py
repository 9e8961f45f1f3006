"""The encoder: a contrastively trained network that embeds heard and written notes in one space."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from leitmotif.core.arrays import Bools, Ints, overlapping_chunks
from leitmotif.core.note_maps import RATE, SOUNDING
from leitmotif.runtime.networks import OnnxNetwork, network
from leitmotif.transfer.rolls import PLANES, REGISTERS, folded

LIKENESS_FILE = "likeness.onnx"
HARMONY, NOTES = range(2)
CHANNELS = 4
WIDTH = 12 * CHANNELS
CONTEXT_FRAMES, CHUNK_FRAMES = 80, 2048
SCALE = 127
"""Vectors are kept as signed bytes."""
PAUSE_FRAMES, FAINTEST_NOTE = round(0.9 * RATE) | 1, 100
"""A pause is this long with no note at that level of the maps, which is a probability of 0.15."""


def encoder() -> OnnxNetwork:
    return network(LIKENESS_FILE)


def embedded(maps: Ints, written: bool) -> Iterator[Ints]:
    return stream_embedded((maps[first : first + CHUNK_FRAMES] for first in range(0, len(maps), CHUNK_FRAMES)), written)


def stream_embedded(maps: Iterable[Any], written: bool) -> Iterator[Ints]:
    """Blocks of frames by (`HARMONY`, `NOTES`) by `WIDTH`, from note maps, or from a piano roll if it is `written`."""
    for planes, first, end in overlapping_chunks(map(folded, maps), CHUNK_FRAMES, CONTEXT_FRAMES):  # type: ignore[arg-type]
        yield vectors(planes, written)[first:end]


def vectors(planes: Any, written: bool) -> Ints:
    own = np.pad(planes, ((0, len(planes) % 2), (0, 0), (0, 0)))[None] / np.float32(255)
    unused = np.zeros((1, 2, PLANES, 12), np.float32)
    outputs = encoder().outputs(heard=unused if written else own, written=own if written else unused)
    paused = maximum_filter1d(minimum_filter1d(silent(planes), PAUSE_FRAMES), PAUSE_FRAMES)
    return np.asarray(np.rint(SCALE * outputs[written][0, : len(planes)] * ~paused[:, None, None]), np.int8)


def silent(planes: Ints) -> Bools:
    return np.asarray(planes[:, SOUNDING * REGISTERS].max(axis=1) < FAINTEST_NOTE)
