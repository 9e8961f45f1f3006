"""Near neighbours among many unit vectors, by an inverted file: each is compared only with the cells nearest to it."""

from typing import NamedTuple

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.kernels import compiled
from leitmotif.core.threads import in_parallel

CELL_SIZE, PROBED_CELLS = 800, 6
SAMPLE_PER_CELL, ROUNDS = 40, 5
ROWS_AT_ONCE = 2048


class Neighbours(NamedTuple):
    """Both (vectors, 2, count): of other owners and of its own, the likest first. Where there are too few, -1."""

    indices: Ints
    likeness: Floats


def nearest(vectors: Floats, owners: Ints, spans: Ints, count: int, threads: int = 1) -> Neighbours:
    """`spans` (vectors, 2) are their places. A neighbour that overlaps the vector, or a liker one, is passed over."""
    shape = len(vectors), 2, count
    found = Neighbours(np.full(shape, -1, np.int32), np.full(shape, -1, np.float32))
    if not len(vectors):
        return found
    centres = _centres(vectors)
    probed = np.concatenate(list(in_parallel(lambda rows: _nearest_cells(rows, centres), _blocks(vectors), threads)))
    members = _by_cell(probed[:, 0], len(centres))

    def compare(job: tuple[Ints, Ints]) -> None:
        asking, own = job
        held = vectors[own].astype(np.float32).T
        for rows in _blocks(asking):
            _keep_likest(vectors[rows].astype(np.float32) @ held, rows, own, owners, spans, *found)

    for cells in probed.T:  # in one round a vector asks only one cell, so that threads never write to the same row
        list(in_parallel(compare, zip(_by_cell(cells, len(centres)), members, strict=True), threads))
    return found


def _blocks(rows: np.ndarray) -> list[np.ndarray]:
    return [rows[first : first + ROWS_AT_ONCE] for first in range(0, len(rows), ROWS_AT_ONCE)]


def _by_cell(cells: Ints, count: int) -> list[Ints]:
    return np.split(np.argsort(cells, kind="stable"), np.bincount(cells, minlength=count).cumsum()[:-1])


def _centres(vectors: Floats) -> Floats:
    """Spherical k-means on a sample."""
    count, rng = max(1, len(vectors) // CELL_SIZE), np.random.default_rng(0)
    sample = vectors[rng.permutation(len(vectors))[: SAMPLE_PER_CELL * count]].astype(np.float32)
    centres = sample[:count].copy()
    for _ in range(ROUNDS):
        cells = np.concatenate([(rows @ centres.T).argmax(axis=1) for rows in _blocks(sample)])
        np.add.at(centres, cells, sample)
        centres /= np.linalg.norm(centres, axis=1, keepdims=True) + 1e-9
    return centres


def _nearest_cells(rows: Floats, centres: Floats) -> Ints:
    likeness, cells = rows.astype(np.float32) @ centres.T, []
    for _ in range(min(PROBED_CELLS, len(centres))):
        cells.append(likeness.argmax(axis=1))
        likeness[np.arange(len(rows)), cells[-1]] = -np.inf
    return np.column_stack(cells).astype(np.int32)


@compiled
def _keep_likest(
    products: Floats, rows: Ints, columns: Ints, owners: Ints, spans: Ints, indices: Ints, likeness: Floats
) -> None:
    last, theirs = indices.shape[2] - 1, owners[columns]
    for number, row in enumerate(rows):
        own, owner, abroad, at_home = products[number], owners[row], likeness[row, 0, last], likeness[row, 1, last]
        for column in range(len(columns)):
            home = theirs[column] == owner
            if own[column] <= (at_home if home else abroad):
                continue
            other, side, slot = columns[column], 1 if home else 0, 0
            if _overlap(spans, row, other):
                continue
            for kept in indices[row, side, :last]:
                if kept < 0 or _overlap(spans, kept, other):
                    break
                slot += 1
            if own[column] > likeness[row, side, slot]:
                while slot and likeness[row, side, slot - 1] < own[column]:
                    indices[row, side, slot] = indices[row, side, slot - 1]
                    likeness[row, side, slot] = likeness[row, side, slot - 1]
                    slot -= 1
                indices[row, side, slot], likeness[row, side, slot] = other, own[column]
                abroad, at_home = likeness[row, 0, last], likeness[row, 1, last]


@compiled
def _overlap(spans: Ints, one: int, other: int) -> bool:
    return bool(spans[one, 0] < spans[other, 1] and spans[other, 0] < spans[one, 1])
