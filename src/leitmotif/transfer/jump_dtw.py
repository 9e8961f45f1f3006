"""Subsequence DTW, plain and with jumps: for each frame of the new recording a frame of the reference, or none.

Frames are rows of (frames, dimensions), compared by their dot product. The path may jump anywhere at a price,
which is how excerpts, cuts, repeats and foreign music come out.
"""

from collections.abc import Sequence

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.kernels import compiled
from leitmotif.transfer.settings import COARSE

UNMATCHED = -1
ENTERED = 4
PAD = 3
"""The most reference frames that one step covers."""
BLOCK_ROWS, BLOCK_COLUMNS = 128, 2048
WALL = 10
"""The cost of each frame between two references, which keeps a path from running across."""


def joined(references: Sequence[Floats]) -> tuple[Floats, Ints]:
    """(rows, dimensions + 1): all end to end, with a column for the walls between them; and where each starts."""
    walled = [np.pad(rows, ((0, PAD), (0, 1))) for rows in references]
    for rows in walled:
        rows[-PAD:, -1] = -WALL
    return np.concatenate(walled), np.cumsum([0, *map(len, walled)])[:-1]


def subsequence_dtw(windows: Floats, reference: Floats) -> Floats:
    """For each frame of a joined reference: the mean similarity along the best unbroken path that ends there.

    Several windows of one length, along a first axis, share one pass through the reference.
    """
    length, rows = windows.shape[-2], _with_ones(windows.reshape(-1, windows.shape[-1]))
    scores = np.empty((len(rows) // length, len(reference)), np.float32)
    # In pieces that stay in the processor's cache. They overlap by the longest path.
    for first in range(0, len(reference), BLOCK_COLUMNS):
        start = max(0, first - PAD * length)
        similarity = rows @ reference[start : first + BLOCK_COLUMNS].T
        _accumulate(similarity, length, *_step_costs())
        scores[:, first : first + BLOCK_COLUMNS] = similarity[length - 1 :: length, first - start :]
    return np.reshape(scores / length, (*windows.shape[:-2], -1))


def jump_dtw(
    target: Floats, reference: Floats, chance: float, jump: float, favours: Sequence[tuple[Ints, float]] = ()
) -> Ints:
    """Maximises the similarity above `chance`, less `jump` for each segment but one that starts at once.

    The reference is joined. A favour gives for each frame a (first, end) of reference frames, and what they gain.
    """
    moves = np.empty((len(target), len(reference)), np.uint8)
    exits = np.empty(len(target), np.int64)
    scores, outside = np.pad(np.zeros(len(reference), np.float32), (PAD, 0), constant_values=-np.inf), np.float32(0)
    strengths = np.linalg.norm(target, axis=1)
    tolls = (chance * strengths + COARSE.idle_cost).astype(np.float32)
    for first in range(0, len(target), BLOCK_ROWS):
        rows = slice(first, first + BLOCK_ROWS)
        rewards = _with_ones(target[rows]) @ reference.T - tolls[rows, None]
        for ranges, gain in favours:
            for row, (low, high), strength in zip(rewards, ranges[rows], strengths[rows], strict=True):
                row[low:high] += gain * strength
        scores -= outside  # keeps the sums small enough for float32
        outside = np.float32(_advance(rewards, scores, jump, moves[rows], exits[rows], *_step_costs()))
    return _backtrack(moves, exits)


def _step_costs() -> Floats:
    return np.array([COARSE.hold_cost, COARSE.skip_cost, COARSE.leap_cost], np.float32)


def _with_ones(rows: Floats) -> Floats:
    return np.pad(rows, ((0, 0), (0, 1)), constant_values=1)


@compiled
def _accumulate(similarity: Floats, length: int, hold_cost: float, skip_cost: float, leap_cost: float) -> None:
    """Sums along the best paths, in place, anew every `length` rows. `max` would not run in vector registers."""
    scores = np.full(PAD + similarity.shape[1], -np.inf, np.float32)
    for n in range(len(similarity)):
        row = similarity[n]
        for m in range(len(row) * (n % length > 0)):
            hold, step, skip, leap = (
                scores[m + 3] - hold_cost,
                scores[m + 2],
                scores[m + 1] - skip_cost,
                scores[m] - leap_cost,
            )
            slow, fast = hold if hold > step else step, skip if skip > leap else leap
            row[m] += slow if slow > fast else fast
        for m in range(len(row)):
            scores[m + PAD] = row[m]


@compiled
def _advance(
    rewards: Floats,
    scores: Floats,
    jump: float,
    moves: Ints,
    exits: Ints,
    hold_cost: float,
    skip_cost: float,
    leap_cost: float,
) -> float:
    """`exits[n]` is where the best path is at frame n if that beats being outside; returns that best score."""
    outside, last = np.float32(0), scores.copy()
    for n in range(len(rewards)):
        row, move, entry = rewards[n], moves[n], outside - np.float32(jump)
        for m in range(len(row)):
            best, step = last[m + 2], 1
            best, step = (last[m + 3] - hold_cost, 0) if last[m + 3] - hold_cost > best else (best, step)
            best, step = (last[m + 1] - skip_cost, 2) if last[m + 1] - skip_cost > best else (best, step)
            best, step = (last[m] - leap_cost, 3) if last[m] - leap_cost > best else (best, step)
            best, step = (entry, ENTERED) if entry > best else (best, step)
            scores[m + PAD], move[m] = best + row[m], step
        exits[n] = UNMATCHED
        for m in range(len(row)):
            last[m + PAD] = scores[m + PAD]
            if scores[m + PAD] > outside:
                outside, exits[n] = scores[m + PAD], m
    return float(outside)


@compiled
def _backtrack(moves: Ints, exits: Ints) -> Ints:
    path, place = np.empty(len(moves), np.int64), UNMATCHED
    for n in range(len(moves) - 1, -1, -1):
        place = exits[n] if place == UNMATCHED else place
        path[n] = place
        if place != UNMATCHED:
            place = UNMATCHED if moves[n, place] == ENTERED else place - moves[n, place]
    return path
