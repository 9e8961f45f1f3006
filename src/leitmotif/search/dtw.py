"""Subsequence dynamic time warping that keeps three columns, so memory does not grow with the recording."""

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.kernels import compiled

BLOCK_FRAMES = 4096
# Two rows of infinity above the first spare the loop its boundary checks.
PAD = 2

Weights = tuple[float, float, float]


def matching_function(query: Floats, recording: Floats, steps: int, weights: Weights) -> tuple[Floats, Ints]:
    """For each frame: the cost per query frame of the best match that ends there, and where that match starts.

    Rows are unit vectors and the cost is their cosine distance. Step set 1 is (1, 0), (0, 1), (1, 1); set 2 is
    (2, 1), (1, 2), (1, 1). `weights` are for the diagonal step, the one along the recording, and the one along
    the query.
    """
    totals = np.full((3, len(query) + PAD), np.inf, np.float32)
    origins = np.zeros(totals.shape, np.int32)
    costs, starts = np.empty(len(recording), np.float32), np.empty(len(recording), np.int32)
    columns = np.ascontiguousarray(query.T, dtype=np.float32)
    for first in range(0, len(recording), BLOCK_FRAMES):
        similarity = recording[first : first + BLOCK_FRAMES].astype(np.float32, copy=False) @ columns
        _advance(similarity, first, steps, np.array(weights, np.float32), totals, origins, costs, starts)
    return costs / len(query), starts


@compiled
def _advance(
    similarity: Floats,
    first: int,
    steps: int,
    weights: Floats,
    totals: Floats,
    origins: Ints,
    costs: Floats,
    starts: Ints,
) -> None:
    diagonal, along_recording, along_query = weights[0], weights[1], weights[2]
    one, length = np.float32(1), similarity.shape[1]
    for index in range(len(similarity)):
        frame, column = first + index, similarity[index]
        now, last, earlier = totals[frame % 3], totals[(frame - 1) % 3], totals[(frame - 2) % 3]
        start, last_start, earlier_start = origins[frame % 3], origins[(frame - 1) % 3], origins[(frame - 2) % 3]
        now[PAD], start[PAD] = one - column[0], frame
        # Views shifted so that index n holds the predecessor of query frame n + 1.
        if steps == 2:
            beside, beside_start, below, below_start = earlier[PAD:], earlier_start[PAD:], last[1:], last_start[1:]
        else:
            beside, beside_start = last[PAD + 1 :], last_start[PAD + 1 :]
            below, below_start = now[PAD:], start[PAD:]
        for n in range(length - 1):
            cost = one - column[n + 1]
            best, origin = last[PAD + n] + diagonal * cost, last_start[PAD + n]
            other, other_origin = beside[n] + along_recording * cost, beside_start[n]
            best, origin = (other, other_origin) if other < best else (best, origin)
            other, other_origin = below[n] + along_query * cost, below_start[n]
            now[PAD + n + 1], start[PAD + n + 1] = (other, other_origin) if other < best else (best, origin)
        costs[frame], starts[frame] = now[-1], start[-1]
