"""The alignments that all melody methods share."""

from dataclasses import dataclass

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.errors import require
from leitmotif.core.kernels import compiled
from leitmotif.core.notes import Notes
from leitmotif.melody.transcribe import tempered

PITCHES = 140
MAX_NOTES = 5000


@dataclass(frozen=True, eq=False)
class Line:
    """A melody in whole semitones. Onsets run from 0 to 1, with the silences taken out."""

    pitches: Floats
    onsets: Floats
    lengths: Floats
    """In seconds."""

    @classmethod
    def of(cls, notes: Notes, name: str = "the melody") -> "Line":
        line = notes.top_line()
        require(2 <= len(line) <= MAX_NOTES, f"{name} has {len(line)} note(s); 2 to {MAX_NOTES} are needed")
        lengths = np.minimum(line.ends - line.starts, np.diff(line.starts, append=np.inf))
        return cls(tempered(line.pitches), (lengths.cumsum() - lengths) / lengths.sum(), lengths)

    def histogram(self) -> Floats:
        return pitch_histogram(self.pitches, self.lengths)


def pitch_histogram(pitches: Floats, weights: Floats | None = None) -> Floats:
    return np.bincount(np.rint(pitches).astype(int).clip(0, PITCHES - 1), weights, PITCHES).astype(float)


def key_shifts(fixed: Floats, moved: Floats, count: int = 1) -> Ints:
    """The semitones to add to the second melody so that the pitch histograms correlate best, best first."""
    return np.argsort(-np.correlate(fixed, moved, "full"), kind="stable")[:count] - (PITCHES - 1)


@compiled
def warping_cost(one: Floats, other: Floats) -> float:
    """The mean absolute difference along the cheapest DTW path."""
    costs, steps = np.full(len(other) + 1, np.inf), np.zeros(len(other) + 1)
    costs[0] = 0
    for value in one:
        corner, corner_steps, costs[0] = costs[0], steps[0], np.inf
        for j in range(len(other)):
            best, count = corner, corner_steps
            corner, corner_steps = costs[j + 1], steps[j + 1]
            best, count = (corner, corner_steps) if corner < best else (best, count)
            best, count = (costs[j], steps[j]) if costs[j] < best else (best, count)
            costs[j + 1], steps[j + 1] = best + abs(value - other[j]), count + 1
    return float(costs[-1] / steps[-1])


@compiled
def score_grid(scores: Floats, gap: float, local: bool) -> Floats:
    """Needleman-Wunsch totals for pairing items at `scores`; with `local`, Smith-Waterman's."""
    floor = 0 if local else -np.inf
    grid = np.empty((scores.shape[0] + 1, scores.shape[1] + 1))
    grid[0] = np.maximum(-gap * np.arange(grid.shape[1]), floor)
    for i in range(scores.shape[0]):
        left = grid[i + 1, 0] = max(-gap * (i + 1), floor)
        for j in range(scores.shape[1]):
            left = max(max(max(grid[i, j] + scores[i, j], grid[i, j + 1] - gap), floor), left - gap)
            grid[i + 1, j + 1] = left
    return grid


def global_alignment(scores: Floats, gap: float) -> tuple[float, list[tuple[int, int]]]:
    """The best total, and the pairs of indices that it aligns."""
    grid, pairs = score_grid(scores, gap, False), []
    i, j = scores.shape
    while i and j:
        diagonal, up, left = grid[i - 1, j - 1] + scores[i - 1, j - 1], grid[i - 1, j] - gap, grid[i, j - 1] - gap
        if diagonal >= max(up, left):
            i, j = i - 1, j - 1
            pairs.append((i, j))
        else:
            i, j = (i - 1, j) if up >= left else (i, j - 1)
    return float(grid[-1, -1]), pairs[::-1]
