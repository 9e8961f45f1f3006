"""The steady path: straight pieces whose slope, the ratio of the two tempos, changes only at a price.

In an ostinato every bar fits every other. Only the tempo tells which is which.
"""

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.kernels import compiled

BLOCK = 8
STEPS = np.array([*range(21), 22, 24, 28, 34, 44, 64, 96])
"""Reference frames that one block of the recording may cover. The extremes are pauses on either side."""
SLACK = 3
CHANGE, SOFT_CHANGE, SUDDEN = 6.0, 0.25, 0.7
"""The price of a change of tempo, by its logarithm: it is soft for small ones, and grows no further past `SUDDEN`."""
PULL = 1.2
"""The price, in each block, of straying from the tempo that prevails."""


def steady_path(target: Floats, reference: Floats, lows: Ints, width: int, slopes: Floats) -> Ints:
    """A reference frame for each edge of a block. Edge n may lie from `lows[n]` up to `lows[n] + width`.

    `target` has whole blocks, and `slopes` gives each block's prevailing one. The path may leave the reference.
    """
    changes, pulls = prices(slopes)
    totals = np.zeros((len(STEPS), width), np.float32)
    came_from = np.empty((len(slopes), len(STEPS), width), np.uint8)
    for block, low in enumerate(lows[:-1].tolist()):
        end = max(low, lows[block + 1]) + width
        first, last = np.clip([low, end], 0, len(reference))
        similarity = np.zeros((BLOCK, end - low), np.float32)
        similarity[:, first - low : last - low] = target[block * BLOCK :][:BLOCK] @ reference[first:last].T
        totals = _advance(totals, similarity, lows[block + 1] - low, changes, pulls[block], came_from[block])
    step, place = np.unravel_index(totals.argmax(), totals.shape)
    path = [int(lows[-1] + place)]
    for block in reversed(range(len(slopes))):
        path.append(path[-1] - int(STEPS[step]))
        step = came_from[block, step, path[-2] - lows[block + 1]]
    return np.array(path[::-1])


def prices(slopes: Floats) -> tuple[Floats, Floats]:
    """Steps by steps, for going from one to the other; and blocks by steps."""
    logs = np.log(STEPS + SLACK)
    changes = CHANGE * (np.hypot(np.abs(logs - logs[:, None]).clip(0, SUDDEN), SOFT_CHANGE) - SOFT_CHANGE)
    pulls = PULL * np.abs(logs - np.log(BLOCK * slopes + SLACK)[:, None])
    return changes.astype(np.float32), pulls.astype(np.float32)


@compiled
def _advance(totals: Floats, similarity: Floats, moved: int, changes: Floats, pulls: Floats, came_from: Ints) -> Floats:
    """Totals are by the last step and the place in the band, which has moved on by `moved` frames."""
    width, peak = totals.shape[1], totals.max()
    following = np.full(totals.shape, -np.inf, np.float32)
    for step, length in enumerate(STEPS):
        first, end = max(0, length - moved), min(width, width + length - moved)
        if first >= end:
            continue
        best, chosen, start = following[step, first:end], came_from[step, first:end], first + moved - length
        for last in range(len(STEPS)):
            row, price = totals[last, start:], changes[last, step]
            for at in range(len(best)):
                chosen[at] = np.uint8(last) if row[at] - price > best[at] else chosen[at]
                best[at] = max(best[at], row[at] - price)
        for frame in range(BLOCK):
            row, toll = (
                similarity[frame, start + (frame * length + BLOCK // 2) // BLOCK :],
                (peak + pulls[step]) / BLOCK,
            )
            for at in range(len(best)):
                best[at] += row[at] - toll
    return following
