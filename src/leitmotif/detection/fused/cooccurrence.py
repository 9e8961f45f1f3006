"""A prior from co-occurrence: among the motifs of another piece, a doubtful statement is probably chance."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d

from leitmotif.core.arrays import Floats
from leitmotif.detection.fused.settings import FusionSettings
from leitmotif.search.hypotheses import Hypotheses


def cooccurrence(labels: Sequence[str], recordings: Iterable[Collection[str]]) -> Floats:
    """(motifs, motifs): of the recordings with the first, the share that hold the second. 1 if either is in none."""
    held = np.array([[label in own for label in labels] for own in recordings], float).reshape(-1, len(labels))
    counts = held.sum(axis=0)
    return np.where(np.outer(counts, counts) > 0, held.T @ held / np.maximum(counts, 1)[:, None], 1)


def penalties(found: Sequence[Hypotheses], shares: Floats, settings: FusionSettings) -> list[Floats]:
    """For each motif's statements, what is taken off their logits. Silence around costs nothing."""
    seconds, enough = [own.starts.astype(int) for own in found], settings.cooccurrence_motifs
    sureness = np.zeros((max(own.max(initial=0) for own in seconds) + 1, len(found)))
    for column, (statements, own) in enumerate(zip(found, seconds, strict=True)):
        np.maximum.at(sureness[:, column], own, np.minimum(statements.logits / settings.cooccurrence_logit, 1))
    sureness = maximum_filter1d(sureness, 2 * settings.cooccurrence_seconds + 1, axis=0)
    return [
        settings.cooccurrence_penalty
        * np.minimum(sureness[own] @ (1 - row) / enough, 1)
        * np.maximum(1 - sureness[own] @ row / min(enough, row.sum()), 0)
        for own, row in zip(seconds, shares, strict=True)
    ]
