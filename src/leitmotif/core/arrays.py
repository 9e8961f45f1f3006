"""Array aliases and the few array helpers that several layers need."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
T = TypeVar("T")


def runs(active: Bools) -> Ints:
    """Rows of (first, end) indices, one for each stretch of true values."""
    return np.flatnonzero(np.diff(active, prepend=False, append=False)).reshape(-1, 2)


class StreamStage(Generic[T]):
    """Applies `work(chunk, first, end)` along a stream. `chunk[first:end]` tile it, with `context` rows either side.

    Context is shorter only at the stream's two ends. A tile has `size` rows; with `step`, any multiple of that
    up to `size`, as soon as it is there.
    """

    def __init__(self, work: Callable[[Floats, int, int], T], size: int, context: int, step: int | None = None) -> None:
        self.work, self.size, self.context, self.step = work, size, context, step or size
        self._pending: list[Floats] = []
        self._count = self._first = 0

    def push(self, block: Floats) -> Iterator[T]:
        self._pending.append(block)
        self._count += len(block)
        while (ready := self._count - self._first - self.context) >= self.step:
            held = self._pending[0] if len(self._pending) == 1 else np.concatenate(self._pending)
            first, end = self._first, self._first + min(ready - ready % self.step, self.size)
            self._first = min(end, self.context)
            self._pending = [held[end - self._first :]]
            self._count = len(self._pending[0])
            yield self.work(held[: end + self.context], first, end)

    def finish(self) -> list[T]:
        return [self.work(np.concatenate(self._pending), self._first, self._count)] if self._count > self._first else []

    def run(self, blocks: Iterable[Floats]) -> Iterator[T]:
        for block in blocks:
            yield from self.push(block)
        yield from self.finish()


def overlapping_chunks(blocks: Iterable[Floats], size: int, context: int) -> Iterator[tuple[Floats, int, int]]:
    """The (chunk, first, end) of a `StreamStage`."""
    return StreamStage(lambda chunk, first, end: (chunk, first, end), size, context).run(blocks)
