"""Euclidean distances between stretches of a curve, as stumpy's `mass` and `aamp` give them without normalising."""

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.kernels import compiled


def distances_to(query: Floats, curve: Floats) -> Floats:
    """From the query to the stretch that starts at each place."""
    squares = np.append(0, np.square(curve).cumsum())
    own = squares[len(query) :] - squares[: -len(query)]
    return np.asarray(np.sqrt(np.maximum(own - 2 * np.correlate(curve, query) + query @ query, 0)))


@compiled
def nearest_distances(curve: Floats, length: int) -> Floats:
    """The matrix profile: from each stretch to its nearest one that starts over a quarter of its length away."""
    count = len(curve) - length + 1
    nearest, sums = np.full(count, np.inf), np.zeros(len(curve) + 1)
    for lag in range(-(-length // 4) + 1, count):
        later = curve[lag:]
        for at in range(len(later)):
            sums[at + 1] = sums[at] + (later[at] - curve[at]) ** 2
        for own in (nearest, nearest[lag:]):
            ends = sums[length:]
            for at in range(count - lag):
                own[at] = min(own[at], ends[at] - sums[at])
    return np.asarray(np.sqrt(nearest))
