"""Precision, recall and F, from counts that add up over recordings."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from leitmotif.core.arrays import Bools, Floats, Ints
from leitmotif.core.events import Event, clipped, merged
from leitmotif.evaluation.axis import Reference

# Repeats that are labelled back to back sound as one stretch, and no frame-wise detector can part them.
JOINING_GAP_SECONDS = 0.1
MATCHING_OVERLAP = 0.5
MEASURES = ("precision", "recall", "f")


def cell_counts(truth: Bools, found: Bools) -> Ints:
    """Rows of true positives, false positives and false negatives; a column a label."""
    return np.stack([(truth & found).sum(axis=0), (~truth & found).sum(axis=0), (truth & ~found).sum(axis=0)])


def event_counts(reference: Reference, events: Iterable[Event]) -> Ints:
    """A hit shares more than half of the union with a reference event, which makes matches one to one."""
    truth = merged(reference.instances, JOINING_GAP_SECONDS)
    found = merged(
        clipped(filter(reference.counts, events), reference.seconds[0], reference.seconds[-1]), JOINING_GAP_SECONDS
    )
    counts = np.zeros((3, len(reference.labels)), dtype=int)
    for column, label in enumerate(reference.labels):
        one, other = (
            np.array([(e.start, e.end) for e in group if e.label == label]).reshape(-1, 2) for group in (truth, found)
        )
        hits = 0
        if len(one):
            # More than half of the union always holds the middle of both events.
            nearest = one[np.maximum(np.searchsorted(one[:, 0], other.mean(axis=1)) - 1, 0)]
            earlier, later = np.minimum(nearest, other), np.maximum(nearest, other)
            hits = int((earlier[:, 1] - later[:, 0] > MATCHING_OVERLAP * (later[:, 1] - earlier[:, 0])).sum())
        counts[:, column] = hits, len(other) - hits, len(one) - hits
    return counts


def f_measure(counts: Ints | Floats) -> Floats:
    """F along the first axis of counts; 0 where there is nothing to count."""
    hits, false_alarms, misses = counts
    return np.asarray(2 * hits / np.maximum(2 * hits + false_alarms + misses, 1))


def rates(counts: Ints) -> dict[str, Any]:
    """Recall and F are None with nothing to find; precision is 0 if nothing was found though something was there."""
    hits, false_alarms, misses = map(int, counts)
    return {
        "precision": hits / max(hits + false_alarms, 1) if hits + false_alarms + misses else None,
        "recall": hits / (hits + misses) if hits + misses else None,
        "f": float(f_measure(counts)) if hits + misses else None,
        "tp": hits,
        "fp": false_alarms,
        "fn": misses,
    }


def summarise(counts: Ints, labels: Sequence[str]) -> dict[str, Any]:
    """Motifs that never sound are left out of the class mean; their false alarms count in the matrix mean."""
    motifs = {label: rates(column) for label, column in zip(labels, counts.T, strict=True)}
    sounding = [scores for scores in motifs.values() if scores["f"] is not None]
    class_mean = {key: float(np.mean([scores[key] for scores in sounding])) if sounding else None for key in MEASURES}
    return {"matrix_mean": rates(counts.sum(axis=1)), "class_mean": class_mean, "motifs": motifs}
