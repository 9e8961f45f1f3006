"""Repeated sung phrases: segmentation, distances and clustering (Kroher's thesis, chapter 5)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
import scipy

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.errors import require, unknown
from leitmotif.core.notes import Notes
from leitmotif.melody.alignment import score_grid, warping_cost

FRAME_SECONDS = 0.01
MAX_PHRASES = 500
LENGTH_SPREAD = 0.3
BOUNDARY_SPREAD = 1.0
"""The thesis's sigma: how far a boundary may lie from its even share, in seconds."""
SILENCE_FLOOR = 0.03
SHAPE_TIME_WEIGHT = 0.5


@dataclass(frozen=True)
class PhraseSettings:
    shortest: float = 1.5
    longest: float = 8.0
    """Seconds of singing in a typical phrase."""
    distance: str = "dtw"
    even: bool = False
    """The thesis's segmentation, in place of ours."""

    def __post_init__(self) -> None:
        require(0.2 <= self.shortest <= self.longest <= 120, "phrase lengths must rise from 0.2 to at most 120 s")
        if self.distance not in DISTANCES:
            raise unknown("distance", self.distance, DISTANCES)


def segment(notes: Notes, settings: PhraseSettings) -> list[int]:
    """The first note of each phrase, and the number of notes."""
    silences = np.maximum(notes.starts[1:] - notes.ends[:-1], 0)
    sung = np.concatenate([[0], np.cumsum(notes.ends - notes.starts)])
    if len(notes) < 4 or sung[-1] < 2 * settings.shortest:
        return [0, len(notes)]
    require(
        sung[-1] <= MAX_PHRASES * settings.longest, f"the limit is about {MAX_PHRASES} phrases; split the recording"
    )
    return (_even_phrases if settings.even else _likeliest_phrases)(silences, sung, settings)


def _even_phrases(silences: Floats, sung: Floats, settings: PhraseSettings) -> list[int]:
    """Algorithms 5.1 and 5.2."""
    candidates = []
    for count in range(max(2, math.ceil(sung[-1] / settings.longest)), int(sung[-1] / settings.shortest) + 1):
        edges = [0]
        for number in range(1, count):
            fitness = np.log(silences + 1e-9) - (sung[1:-1] - number * sung[-1] / count) ** 2 / (2 * BOUNDARY_SPREAD**2)
            if edges[-1] < len(fitness):
                edges.append(edges[-1] + int(fitness[edges[-1] :].argmax()) + 1)
        between = np.isin(np.arange(1, len(silences) + 1), edges)
        ratio = (silences[~between].sum() / max((~between).sum(), 1) + 1e-9) / (silences[between].mean() + 1e-9)
        candidates.append((ratio * np.diff(sung[[*edges, -1]]).std(), [*edges, len(silences) + 1]))
    return min(candidates, default=(0, [0, len(silences) + 1]))[1]


def _likeliest_phrases(silences: Floats, sung: Floats, settings: PhraseSettings) -> list[int]:
    """The best boundaries of all: long breaths after long notes, with phrases near one typical length.

    Unlike even shares, an early long or short phrase does not put the later boundaries off.
    """
    lengths = np.diff(sung)
    cue = np.log(silences + SILENCE_FLOOR) + 0.5 * np.log(lengths[:-1])
    rewards = np.concatenate([[0], (cue - cue.mean()) / max(cue.std(), 0.1) - 1.5, [0]])
    results = []
    for typical in np.geomspace(settings.shortest, settings.longest, 9):
        best, previous = np.zeros(len(sung)), np.zeros(len(sung), int)
        for end in range(1, len(sung)):
            first = min(int(np.searchsorted(sung, sung[end] - 3 * typical)), end - 1)
            totals = best[first:end] - np.log((sung[end] - sung[first:end]) / typical) ** 2 / (2 * LENGTH_SPREAD**2)
            best[end], previous[end] = totals.max() + rewards[end], first + totals.argmax()
        edges = [len(sung) - 1]
        while edges[-1]:
            edges.append(int(previous[edges[-1]]))
        results.append((best[-1], edges[::-1]))
    return max(results)[1]


def _frames(notes: Notes) -> Floats:
    return notes.pitches.repeat(np.maximum(1, np.rint((notes.ends - notes.starts) / FRAME_SECONDS)).astype(int))


def _edit(one: Notes, other: Notes) -> float:
    a, b = _frames(one), _frames(other)
    return float(-score_grid(-1.0 * (np.abs(a[:, None] - b) >= 0.5), 1.0, False)[-1, -1] / max(len(a), len(b)))


def _earth_mover(one: Notes, other: Notes) -> float:
    points = [np.column_stack([(n.starts - n.starts[0]) / (n.duration - n.starts[0]), n.pitches]) for n in (one, other)]
    return float(scipy.stats.wasserstein_distance_nd(*points, one.ends - one.starts, other.ends - other.starts))


def _shape(one: Notes, other: Notes) -> float:
    """After Urbano: each three notes are a quadratic spline, compared by their slopes and aligned locally.

    The result is a negated similarity; `distance_matrix` scales it.
    """

    def slopes(notes: Notes) -> Floats:
        lengths, share = np.log2(notes.ends - notes.starts), np.linspace(0, 1, 5)
        steps = np.stack([np.diff(notes.pitches), SHAPE_TIME_WEIGHT * np.diff(lengths)], axis=1)
        return (steps[:-1, :, None] * (1 - share) + steps[1:, :, None] * share).reshape(-1, 10)

    if min(len(one), len(other)) < 3:
        return 0.0
    area = 2 * np.abs(slopes(one)[:, None] - slopes(other)).mean(axis=2)
    return -float(score_grid(1 - area, 1.0, True).max()) / (max(len(one), len(other)) - 2)


DISTANCES: dict[str, Callable[[Notes, Notes], float]] = {
    "dtw": lambda one, other: warping_cost(_frames(one), _frames(other)),
    "edit": _edit,
    "emd": _earth_mover,
    "shape": _shape,
}


def distance_matrix(phrases: list[Notes], name: str) -> Floats:
    values = np.array([DISTANCES[name](one, other) for one, other in combinations(phrases, 2)])
    if name == "shape":
        values = (values - values.min()) / max(np.ptp(values), 1e-9)
    matrix = np.zeros((len(phrases), len(phrases)))
    matrix[np.triu_indices(len(phrases), 1)] = values.clip(0)
    return matrix + matrix.T


def k_medoids(distances: Floats, k: int) -> Ints:
    """Each item's medoid, by greedy choice and then swaps."""
    medoids: list[int] = []

    def costs_with(others: list[int]) -> Floats:
        nearest = distances[others].min(axis=0, initial=np.inf)
        return np.where(np.isin(np.arange(len(distances)), others), np.inf, np.minimum(distances, nearest).sum(axis=1))

    while len(medoids) < k:
        medoids.append(int(costs_with(medoids).argmin()))
    improved = True
    while improved:
        improved = False
        for place in range(k):
            costs = costs_with(medoids[:place] + medoids[place + 1 :])
            if costs.min() < costs[medoids[place]] - 1e-12:
                medoids[place], improved = int(costs.argmin()), True
    return np.asarray(np.take(medoids, distances[medoids].argmin(axis=0)))


def repeated_phrases(notes: Notes, settings: PhraseSettings) -> tuple[list[Notes], list[list[int]]]:
    """All phrases, and the groups of them that repeat. The silhouette chooses the number of groups."""
    from sklearn.metrics import silhouette_score

    phrases = [notes.select(np.arange(*edges)) for edges in pairwise(segment(notes, settings)) if edges[1]]
    if len(phrases) < 3:
        return phrases, []
    distances = distance_matrix(phrases, settings.distance)
    choices = [k_medoids(distances, k) for k in range(2, min(len(phrases) - 1, 40) + 1)]
    labels = max(choices, key=lambda c: silhouette_score(distances, c, metric="precomputed") if np.ptp(c) else -1)
    groups = [np.flatnonzero(labels == medoid).tolist() for medoid in dict.fromkeys(labels.tolist())]
    return phrases, [group for group in groups if len(group) > 1]
