"""Motifs keep company. Where only those of another piece are heard, a doubtful statement is probably chance."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d

from leitmotif.core.arrays import Floats
from leitmotif.search.judging import LOGIT, START

NEAR_SECONDS, SURE, PENALTY = 90, 4.0, 4.0
ENOUGH = 2
"""This many sure motifs settle which piece it is."""


def shared_recordings(labels: Sequence[str], recordings: Iterable[Collection[str]]) -> Floats:
    """Motifs by motifs: of the recordings with the first, the share that hold the second. 1 if either is in none."""
    held = np.array([[label in own for label in labels] for own in recordings], float).reshape(-1, len(labels))
    counts = held.sum(axis=0)
    return np.where(np.outer(counts, counts) > 0, held.T @ held / np.maximum(counts, 1)[:, None], 1)


def penalties(found: Sequence[Floats], company: Floats) -> list[Floats]:
    """For each motif's rows of (start, end, logit), what is taken off their log odds. Silence around costs nothing."""
    seconds = [rows[:, START].astype(int) for rows in found]
    sureness = np.zeros((max(own.max(initial=0) for own in seconds) + 1, len(found)))
    for column, (rows, own) in enumerate(zip(found, seconds, strict=True)):
        np.maximum.at(sureness[:, column], own, np.minimum(rows[:, LOGIT] / SURE, 1))
    sureness = maximum_filter1d(sureness, 2 * NEAR_SECONDS + 1, axis=0)
    return [
        PENALTY
        * np.minimum(sureness[own] @ (1 - shares) / ENOUGH, 1)
        * np.maximum(1 - sureness[own] @ shares / min(ENOUGH, shares.sum()), 0)
        for own, shares in zip(seconds, company, strict=True)
    ]
