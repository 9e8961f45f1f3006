"""The exact path: dynamic time warping at the full frame rate, within a band about the rough path."""

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.kernels import compiled

ONSET_WEIGHT = np.float32(3.0)
# Paid for every step off the diagonal, so that the path does not slip by a beat in repeated chords.
BEND = np.float32(1.0)
DIAGONAL, DOWN, RIGHT = 0, 1, 2


@compiled
def frame_cost(one: Floats, other: Floats) -> float:
    """The cosine distance of the chroma, plus the Euclidean distance of the onsets."""
    harmony, onsets = np.float32(1), np.float32(0)
    for index in range(12):
        harmony -= one[index] * other[index]
    for index in range(len(one) - 12):
        difference = one[12 + index] - other[12 + index]
        onsets += difference * difference
    return harmony + ONSET_WEIGHT * np.sqrt(onsets)  # type: ignore[no-any-return]


@compiled
def banded_path(target: Floats, reference: Floats, lows: Ints, highs: Ints) -> Ints:
    """Rows of (target frame, reference frame), from (0, lows[0]) to the last frame and highs[-1] - 1.

    Frame n may pair with lows[n] up to highs[n]; both bounds never fall. A diagonal step counts its cost twice.
    """
    offsets = np.concatenate((np.zeros(1, np.int64), np.cumsum(highs - lows)))
    moves = np.empty(offsets[-1], np.uint8)
    last, now = np.full(len(reference) + 1, np.inf), np.full(len(reference) + 1, np.inf)
    last[lows[0]] = 0  # index m + 1 holds frame m
    for n in range(len(target)):
        now[lows[n]] = np.inf
        for m in range(lows[n], highs[n]):
            cost = frame_cost(target[n], reference[m])
            best, move = last[m] + 2 * cost, DIAGONAL
            if last[m + 1] + cost + BEND < best:
                best, move = last[m + 1] + cost + BEND, DOWN
            if now[m] + cost + BEND < best:
                best, move = now[m] + cost + BEND, RIGHT
            now[m + 1], moves[offsets[n] + m - lows[n]] = best, move
        last, now = now, last
    path = np.empty((len(target) + highs[-1] - lows[0], 2), np.int64)
    n, m, count = len(target) - 1, highs[-1] - 1, len(path)
    while n >= 0:
        count -= 1
        path[count, 0], path[count, 1] = n, m
        move = moves[offsets[n] + m - lows[n]]
        n, m = n - (move != RIGHT), m - (move != DOWN)
    return path[count:]
