"""Note onsets and sustain at every pitch, from a bundled network that was trained on generated music."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

import numpy as np

from leitmotif.core.arrays import Floats, Ints, overlapping_chunks
from leitmotif.core.detector import FeatureSettings
from leitmotif.inference.network import open_session
from leitmotif.io.files import file_digest
from leitmotif.io.resources import bundled

FEATURES = FeatureSettings(level_seconds=0.5)
POOLING = 2
RATE = FEATURES.rate / POOLING
CONTEXT, CHUNK_FRAMES = 12, 256
NETWORK = bundled("checkpoints") / "salience.onnx"


def stream_salience(features: Iterable[Floats]) -> Iterator[Ints]:
    """Frames by (onsets at each bin, then sustain at each bin), as 255 times the square root of a probability."""
    for chunk, first, end in overlapping_chunks(features, CHUNK_FRAMES, CONTEXT):
        (maps,) = _session().run(None, {"features": np.ascontiguousarray(chunk[None], dtype=np.float32)})
        maps = maps[0, first // POOLING : -(-end // POOLING)].transpose(0, 2, 1).reshape(-1, 2 * FEATURES.bins)
        yield np.rint(255 * np.sqrt(maps.clip(0))).astype(np.uint8)


@cache
def network_digest() -> str:
    return file_digest(NETWORK)


@cache
def _session() -> Any:
    return open_session(NETWORK.read_bytes(), threads=1)
