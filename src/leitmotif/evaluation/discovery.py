"""MIREX's establishment and occurrence measures with overlap in time, and phrase measures (Kroher, section 5.3)."""

from collections.abc import Iterable

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.events import Event

OCCURRENCE_THRESHOLD = 0.75
BOUNDARY_TOLERANCE = 0.5


def groups_of(events: Iterable[Event]) -> list[Floats]:
    """Rows of (start, end) for each label that has two events or more."""
    spans: dict[str, list[tuple[float, float]]] = {}
    for event in events:
        spans.setdefault(event.label, []).append((event.start, event.end))
    return [np.array(rows) for rows in spans.values() if len(rows) > 1]


def overlap_scores(one: Floats, other: Floats) -> Floats:
    """The shared time over the longer of the two, for every pair of spans."""
    shared = np.minimum(one[:, 1:], other[:, 1]) - np.maximum(one[:, :1], other[:, 0])
    return np.asarray(shared.clip(0) / np.maximum(np.diff(one), np.diff(other).T))


def pattern_measures(truth: list[Floats], found: list[Floats]) -> dict[str, dict[str, float]]:
    """As `mir_eval.pattern` has them for notes."""
    cells = np.zeros((3, len(truth), len(found)))
    for i, reference in enumerate(truth):
        for j, estimate in enumerate(found):
            scores = overlap_scores(reference, estimate)
            cells[:, i, j] = scores.max(), scores.max(axis=0).mean(), scores.max(axis=1).mean()
    established = cells[0] >= OCCURRENCE_THRESHOLD
    relevant = np.ix_(*np.nonzero(established))
    return {
        "establishment": _rates(cells[0], cells[0]),
        "occurrence": _rates((cells[1] * established)[relevant], (cells[2] * established)[relevant]),
    }


def phrase_measures(truth: Floats, found: Floats) -> dict[str, float]:
    """Starts are matched with starts and ends with ends. The two deviations are medians, in seconds."""
    gaps = np.abs(truth[:, None] - found)
    to_guess, to_truth = gaps.min(axis=1, initial=np.inf), gaps.min(axis=0, initial=np.inf)
    precision, recall = (float(np.mean(g <= BOUNDARY_TOLERANCE)) if g.size else 0.0 for g in (to_truth, to_guess))
    deviations = {"true_to_guess": to_guess, "guess_to_true": to_truth} if gaps.size else {}
    return {**_with_f(precision, recall), **{name: float(np.median(values)) for name, values in deviations.items()}}


def _rates(precisions: Floats, recalls: Floats) -> dict[str, float]:
    if not precisions.size:
        return _with_f(0.0, 0.0)
    return _with_f(float(precisions.max(axis=0).mean()), float(recalls.max(axis=1).mean()))


def _with_f(precision: float, recall: float) -> dict[str, float]:
    return {"precision": precision, "recall": recall, "f": 2 * precision * recall / max(precision + recall, 1e-12)}
