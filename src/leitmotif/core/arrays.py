"""Array aliases and the few array helpers that several layers need."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def runs(active: Bools) -> Ints:
    """Rows of (first, end) indices, one for each stretch of true values."""
    return np.flatnonzero(np.diff(active, prepend=False, append=False)).reshape(-1, 2)


def overlapping_chunks(blocks: Iterable[Floats], size: int, context: int) -> Iterator[tuple[Floats, int, int]]:
    """Regroup a stream as (chunk, first, end): `chunk[first:end]` tile it, with `context` rows on either side.

    Context is shorter only at the two ends of the stream.
    """
    pending: list[Floats] = []
    count = first = 0
    for block in blocks:
        pending.append(block)
        count += len(block)
        while count >= first + size + context:
            held = pending[0] if len(pending) == 1 else np.concatenate(pending)
            end = first + size
            yield held[: end + context], first, end
            first = min(end, context)
            pending = [held[end - first :]]
            count = len(pending[0])
    if count > first:
        yield np.concatenate(pending), first, count
