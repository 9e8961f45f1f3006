"""Grid search for the threshold that gives each motif its best F."""

from collections.abc import Iterable, Sequence

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.events import Activity
from leitmotif.evaluation.axis import Reference, cell_maxima
from leitmotif.evaluation.metrics import f_measure

GRID = np.arange(1, 100, dtype=np.float32) / 100


def grid_counts(smoothed: Activity, reference: Reference) -> Ints:
    """True positives, false positives and false negatives, by label and by threshold."""
    counts = np.zeros((3, len(smoothed.labels), len(GRID)), dtype=int)
    if not len(reference.active):
        return counts
    reached = np.searchsorted(GRID, cell_maxima(smoothed.scores, smoothed.rate, reference), side="right")
    for column, label in enumerate(smoothed.labels):
        truth = reference.active[:, reference.labels.index(label)]
        doubted = False if reference.doubted is None else reference.doubted[:, reference.labels.index(label)]
        for row, cells in enumerate((truth, ~(truth | doubted))):
            histogram = np.bincount(reached[cells, column], minlength=len(GRID) + 1)
            counts[row, column] = histogram[::-1].cumsum()[::-1][1:]
        counts[2, column] = truth.sum() - counts[0, column]
    return counts


def best_thresholds(counts: Iterable[Ints], slack: float = 0.0) -> list[float]:
    """The middle of the thresholds whose F is within `slack` of the best, which fits few instances less tightly.

    A motif that never sounds, or is never hit, gets the threshold that is best for all motifs together.
    """
    total = np.sum(list(counts), axis=0)
    shared = _middle_of_best(f_measure(total.sum(axis=1)), slack)
    return [_middle_of_best(curve, slack) if curve.any() else shared for curve in f_measure(total)]


def f_at(counts: Ints, thresholds: Sequence[float]) -> float:
    """Of all labels together, each at its own threshold."""
    columns = np.abs(GRID - np.array(thresholds)[:, None]).argmin(axis=1)
    return float(f_measure(counts[:, range(len(thresholds)), columns].sum(axis=1)))


def _middle_of_best(curve: Floats, slack: float) -> float:
    best = np.flatnonzero(curve >= curve.max() - slack)
    return round(float(GRID[best[len(best) // 2]]), 2)
