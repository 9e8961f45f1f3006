"""The rough path: for each frame of the new recording a frame of the reference, or none.

The path may jump anywhere at a price, which is how excerpts, cuts, repeats and foreign music come out.
"""

from collections.abc import Sequence

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.kernels import compiled

UNMATCHED = -1
ENTERED = 4
# The cost of moving on by 0, 1, 2 or 3 reference frames.
HOLD, SKIP, LEAP = np.float32(0.15), np.float32(0.1), np.float32(0.25)
PAD = 3
BLOCK_ROWS, BLOCK_COLUMNS = 128, 2048
# Frames with no pitch say nothing either way; this small cost keeps the path out of them at its ends.
IDLE = 0.03
WALL = 10
"""The cost of each frame between two references, which keeps a path from running across."""


def joined(references: Sequence[Floats]) -> tuple[Floats, Ints]:
    """Their rows end to end, with one more column for the walls between them; and where each starts."""
    walled = [np.pad(rows, ((0, PAD), (0, 1))) for rows in references]
    for rows in walled:
        rows[-PAD:, -1] = -WALL
    return np.concatenate(walled), np.cumsum([0, *map(len, walled)])[:-1]


def ending_scores(windows: Floats, reference: Floats) -> Floats:
    """For each frame of a joined reference: the mean similarity along the best unbroken path that ends there.

    Several windows of one length, along a first axis, share one pass through the reference.
    """
    length, rows = windows.shape[-2], _with_ones(windows.reshape(-1, windows.shape[-1]))
    scores = np.empty((len(rows) // length, len(reference)), np.float32)
    # In pieces that stay in the processor's cache. They overlap by the longest path.
    for first in range(0, len(reference), BLOCK_COLUMNS):
        start = max(0, first - PAD * length)
        similarity = rows @ reference[start : first + BLOCK_COLUMNS].T
        _unbroken(similarity, length)
        scores[:, first : first + BLOCK_COLUMNS] = similarity[length - 1 :: length, first - start :]
    return np.reshape(scores / length, (*windows.shape[:-2], -1))


def rough_path(
    target: Floats, reference: Floats, chance: float, jump: float, favours: Sequence[tuple[Ints, float]] = ()
) -> Ints:
    """Maximises the similarity above `chance`, less `jump` for each stretch but one that starts at once.

    The reference is joined. A favour gives for each frame a (first, end) of reference frames, and what they gain.
    """
    moves = np.empty((len(target), len(reference)), np.uint8)
    exits = np.empty(len(target), np.int64)
    scores, outside = np.pad(np.zeros(len(reference), np.float32), (PAD, 0), constant_values=-np.inf), np.float32(0)
    strengths = np.linalg.norm(target, axis=1)
    tolls = (chance * strengths + IDLE).astype(np.float32)
    for first in range(0, len(target), BLOCK_ROWS):
        rows = slice(first, first + BLOCK_ROWS)
        rewards = _with_ones(target[rows]) @ reference.T - tolls[rows, None]
        for ranges, gain in favours:
            for row, (low, high), strength in zip(rewards, ranges[rows], strengths[rows], strict=True):
                row[low:high] += gain * strength
        scores -= outside  # keeps the sums small enough for float32
        outside = np.float32(_advance(rewards, scores, jump, moves[rows], exits[rows]))
    return _trace(moves, exits)


def _with_ones(rows: Floats) -> Floats:
    return np.pad(rows, ((0, 0), (0, 1)), constant_values=1)


@compiled
def _unbroken(similarity: Floats, length: int) -> None:
    """Sums along the best paths, in place, anew every `length` rows. `max` would not run in vector registers."""
    scores = np.full(PAD + similarity.shape[1], -np.inf, np.float32)
    for n in range(len(similarity)):
        row = similarity[n]
        for m in range(len(row) * (n % length > 0)):
            hold, step, skip, leap = scores[m + 3] - HOLD, scores[m + 2], scores[m + 1] - SKIP, scores[m] - LEAP
            slow, fast = hold if hold > step else step, skip if skip > leap else leap
            row[m] += slow if slow > fast else fast
        for m in range(len(row)):
            scores[m + PAD] = row[m]


@compiled
def _advance(rewards: Floats, scores: Floats, jump: float, moves: Ints, exits: Ints) -> float:
    """`exits[n]` is where the best path is at frame n if that beats being outside; returns that best score."""
    outside, last = np.float32(0), scores.copy()
    for n in range(len(rewards)):
        row, move, entry = rewards[n], moves[n], outside - np.float32(jump)
        for m in range(len(row)):
            best, step = last[m + 2], 1
            best, step = (last[m + 3] - HOLD, 0) if last[m + 3] - HOLD > best else (best, step)
            best, step = (last[m + 1] - SKIP, 2) if last[m + 1] - SKIP > best else (best, step)
            best, step = (last[m] - LEAP, 3) if last[m] - LEAP > best else (best, step)
            best, step = (entry, ENTERED) if entry > best else (best, step)
            scores[m + PAD], move[m] = best + row[m], step
        exits[n] = UNMATCHED
        for m in range(len(row)):
            last[m + PAD] = scores[m + PAD]
            if scores[m + PAD] > outside:
                outside, exits[n] = scores[m + PAD], m
    return float(outside)


@compiled
def _trace(moves: Ints, exits: Ints) -> Ints:
    path, place = np.empty(len(moves), np.int64), UNMATCHED
    for n in range(len(moves) - 1, -1, -1):
        place = exits[n] if place == UNMATCHED else place
        path[n] = place
        if place != UNMATCHED:
            place = UNMATCHED if moves[n, place] == ENTERED else place - moves[n, place]
    return path
