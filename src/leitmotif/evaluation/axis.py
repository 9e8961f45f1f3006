"""The axis that results are scored on: each measure, or each second, cut into equal cells."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from leitmotif.core.arrays import Bools, Floats
from leitmotif.core.errors import require
from leitmotif.core.events import Event, clipped
from leitmotif.corpus.recordings import Passage

# Files hold three decimals, so an event that grazes a cell by less than this does not cover it.
SLACK = 0.002


@dataclass(frozen=True)
class Resolution:
    """B and K of the paper: cells in a measure, and the length in cells of the forgiving maximum filter."""

    cells_per_measure: int = 16
    tolerance: int = 16

    def __post_init__(self) -> None:
        require(1 <= self.cells_per_measure <= 256, "evaluation.cells_per_measure must be from 1 to 256")
        require(1 <= self.tolerance <= 4096, "evaluation.tolerance must be from 1 (none) to 4096 cells")


@dataclass(frozen=True, eq=False)
class Reference:
    """The truth for one passage. `positions` and `seconds` are the same cell edges on the two time axes."""

    name: str
    unit: str
    labels: tuple[str, ...]
    positions: Floats
    seconds: Floats
    active: Bools
    instances: tuple[Event, ...]
    tolerance: int
    doubted: Bools | None = None
    """Like `active`: the cells in which a detection counts neither way."""

    @classmethod
    def of(cls, passage: Passage, duration: float, labels: Sequence[str], resolution: Resolution) -> "Reference":
        recording, cells = passage.recording, resolution.cells_per_measure
        grid = recording.grid
        first, last = passage.span(duration)
        if grid:
            first, last = passage.measures or (grid.first, grid.last)
            lowest, highest = grid.to_measures(passage.seconds or (-math.inf, math.inf))
            first, last = max(first, lowest), min(last, highest)
        first_edge = math.ceil(first * cells - 1e-6)
        positions = np.arange(first_edge, max(first_edge, math.floor(last * cells + 1e-6)) + 1) / cells
        seconds = grid.to_seconds(positions) if grid else positions
        if grid and recording.occurrences is not None:
            active = cover(recording.occurrences, positions, labels)
        else:
            active = cover(recording.instances, seconds, labels)
        cut = np.zeros((len(active), 1), bool)
        if grid:
            cut[:, 0] = ~grid.played[np.searchsorted(grid.measures, positions[:-1] + 0.5 / cells) - 1]
        active = widen(active & ~cut, resolution.tolerance) & ~cut
        doubted = (widen(cover(recording.doubts(labels), seconds, labels), resolution.tolerance) | cut) & ~active
        return cls(
            name=recording.name,
            unit="measures" if grid else "seconds",
            labels=tuple(labels),
            positions=positions,
            seconds=seconds,
            active=active,
            instances=tuple(clipped(recording.instances, seconds[0], seconds[-1])),
            tolerance=resolution.tolerance,
            doubted=doubted if doubted.any() else None,
        )

    def estimate(self, events: Iterable[Event]) -> Bools:
        """Detected events as a matrix like `active`."""
        found = widen(cover(events, self.seconds, self.labels), self.tolerance)
        return found if self.doubted is None else found & ~self.doubted

    def counts(self, event: Event) -> bool:
        """Not if it lies mostly in an unsure stretch."""
        if self.doubted is None:
            return True
        first, end = np.searchsorted(self.seconds, [event.start, event.end]).tolist()
        return bool(2 * self.doubted[first:end, self.labels.index(event.label)].sum() <= end - first)

    def stretched(self, factor: float) -> "Reference":
        """The same passage in a recording that lasts `factor` times as long."""
        instances = tuple(replace(e, start=e.start * factor, end=e.end * factor) for e in self.instances)
        return replace(self, seconds=self.seconds * factor, instances=instances)


def cover(events: Iterable[Event], edges: Floats, labels: Sequence[str]) -> Bools:
    """Cells by labels: true where an event reaches into the cell."""
    columns = {label: column for column, label in enumerate(labels)}
    active = np.zeros((len(edges) - 1, len(labels)), dtype=bool)
    for event in events:
        first = np.searchsorted(edges[1:], event.start + SLACK, side="right")
        active[first : np.searchsorted(edges[:-1], event.end - SLACK), columns[event.label]] = True
    return active


def widen(active: Bools, tolerance: int) -> Bools:
    return np.asarray(scipy.ndimage.maximum_filter1d(active, tolerance, axis=0))


def cell_maxima(scores: Floats, rate: float, reference: Reference) -> Floats:
    """Cells by labels: the highest score of the frames that reach into each cell, after the tolerance."""
    first = np.floor((reference.seconds[:-1] + SLACK) * rate).astype(int)
    last = np.maximum(np.ceil((reference.seconds[1:] - SLACK) * rate).astype(int) - 1, first)
    padded = np.pad(scores, ((0, 1), (0, 0)))
    bounds = np.minimum(np.column_stack([first, last]), len(scores))
    maxima = np.maximum(np.maximum.reduceat(padded, bounds.ravel())[::2], padded[bounds[:, 1]])
    return np.asarray(scipy.ndimage.maximum_filter1d(maxima, reference.tolerance, axis=0))
