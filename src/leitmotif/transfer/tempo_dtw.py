"""Banded DTW with the tempo in its state: straight pieces whose slope changes only at a price.

In an ostinato every bar fits every other. Only the tempo tells which is which.
"""

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.kernels import compiled
from leitmotif.transfer.embeddings import sounding
from leitmotif.transfer.settings import FINE

BLOCK = 8
STEPS = np.array([*range(21), 22, 24, 28, 34, 44, 64, 96])
"""Reference frames that one block of the recording may cover. The extremes are pauses on either side."""
UNIT, HOPELESS, TAGS = np.float32(2**-15), np.float32(-900), 32


def tempo_dtw(target: Floats, reference: Floats, lows: Ints, width: int, slopes: Floats) -> Ints:
    """A reference frame for each edge of a block. Edge n may lie from `lows[n]` up to `lows[n] + width`.

    Both recordings are (frames, dimensions). `target` has whole blocks, and `slopes` gives the tempo ratio that
    prevails in each. The path may leave the reference.
    """
    changes, pulls = prices(slopes)
    pulls[~sounding(target[: BLOCK * len(slopes)]).reshape(-1, BLOCK).all(axis=1)] = 0  # a pause has no tempo
    totals = np.zeros((len(STEPS), width), np.float32)
    came_from = np.empty((len(slopes), len(STEPS), width), np.uint8)
    for block, low in enumerate(lows[:-1].tolist()):
        end = max(low, lows[block + 1]) + width
        first, last = (min(max(0, edge), len(reference)) for edge in (low, end))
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
    logs = np.log(STEPS + FINE.slack_frames)
    changes = FINE.change_cost * (
        np.hypot(np.abs(logs - logs[:, None]).clip(0, FINE.sudden_change), FINE.soft_change) - FINE.soft_change
    )
    pulls = FINE.pull * np.abs(logs - np.log(BLOCK * slopes + FINE.slack_frames)[:, None])
    return changes.astype(np.float32), pulls.astype(np.float32)


@compiled
def _best_changes(totals: Floats, changes: Floats) -> Ints:
    """For each step and place: the best total after a change to that step, in `UNIT`s, tagged with the step before.

    As one integer, both are found by a plain maximum, which runs in vector registers.
    """
    tagged, offers = np.empty(totals.shape, np.int32), np.full(totals.shape, -(1 << 30), np.int32)
    for last in range(len(totals)):
        for at in range(totals.shape[1]):
            tagged[last, at] = np.int32(max(totals[last, at], HOPELESS) / UNIT) * TAGS + last
    for step in range(len(totals)):
        for last in range(len(totals)):
            _raise(offers[step], tagged[last], np.int32(np.int32(changes[last, step] / UNIT) * TAGS))
    return offers


@compiled
def _raise(best: Ints, offered: Ints, price: np.int32) -> None:
    for at in range(len(best)):
        best[at] = max(best[at], np.int32(offered[at] - price))


@compiled
def _advance(totals: Floats, similarity: Floats, moved: int, changes: Floats, pulls: Floats, came_from: Ints) -> Floats:
    """Totals are by the last step and the place in the band, which has moved on by `moved` frames."""
    width, peak = totals.shape[1], totals.max()
    following, offers = np.full(totals.shape, -np.inf, np.float32), _best_changes(totals, changes)
    for step, length in enumerate(STEPS):
        first, end = max(0, length - moved), min(width, width + length - moved)
        if first >= end:
            continue
        best, start = following[step, first:end], first + moved - length
        offered, chosen = offers[step, start:], came_from[step, first:end]
        for at in range(len(best)):
            best[at], chosen[at] = np.float32(offered[at] // TAGS) * UNIT, offered[at] % TAGS
        for frame in range(BLOCK):
            row, toll = (
                similarity[frame, start + (frame * length + BLOCK // 2) // BLOCK :],
                (peak + pulls[step]) / BLOCK,
            )
            for at in range(len(best)):
                best[at] += row[at] - toll
    return following
