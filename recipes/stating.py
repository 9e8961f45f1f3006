"""Makes `stating.json`: the weights by which a motif's notes in a score count as a statement of it.

They are fitted on the twenty motifs that a musicologist labelled in the Ring, and serve for all others. The figures
that it prints are of each half of those motifs, with weights from the other half.
"""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.special import logit
from sklearn.linear_model import LogisticRegression

from leitmotif.core.arrays import Bools, Floats
from leitmotif.core.events import Event
from leitmotif.core.motifs import Motif
from leitmotif.corpus.ring import MOTIF_IDS
from leitmotif.io.files import write_text
from leitmotif.search.collection import default_threads
from leitmotif.search.matches import MAX_OVERLAP, non_max_suppression
from leitmotif.search.voices import NoteIndex
from leitmotif.search.written import CUES, WEIGHTS_FILE, candidates, stated
from leitmotif.transfer.reference import References, Work

FIGURES = ("Mime", "Waldweben", "Feuerzauber", "Walhall-b", "Nibelungen", "Ritt")
"""These are labelled only where they mean something, so their notes elsewhere are no fair examples of chance."""
FIGURE_WEIGHT = 0.2
LISTED = 0.3
"""The probability that becomes a score of 0.5. It is under a half, since many true statements have no label."""


def inside(starts: Floats, ends: Floats, events: Sequence[Event]) -> Bools:
    """Whether half of each span lies within the events."""
    covered = np.zeros(round(10 * max(ends.max(initial=0), *(event.end for event in events), 0)) + 2)
    for event in events:
        covered[round(10 * event.start) + 1 : round(10 * event.end) + 1] = 1
    sums = covered.cumsum()
    return sums[np.rint(10 * ends).astype(int)] - sums[np.rint(10 * starts).astype(int)] >= 5 * (ends - starts)


def examples(works: Sequence[Work], motif: Motif, scores: Sequence[NoteIndex]) -> tuple[Floats, Bools]:
    cues, right = [], []
    for work, score in zip(works, scores, strict=True):
        for form in motif.forms:
            own = candidates(score, form)
            best = non_max_suppression(own.starts, own.ends, own.cues[:, CUES.index("evidence")], MAX_OVERLAP)
            cues.append(own.cues[best])
            right.append(inside(own.starts[best], own.ends[best], [e for e in work.events if e.label == motif.label]))
    return np.concatenate(cues), np.concatenate(right)


def fitted(by_motif: dict[str, tuple[Floats, Bools]]) -> dict[str, float]:
    """Each motif counts about alike, however often it sounds."""
    cues, right = (np.concatenate(column) for column in zip(*by_motif.values(), strict=True))
    weights = [
        np.full(len(own), (FIGURE_WEIGHT if label in FIGURES else 1) * 10 / np.sqrt(own.sum() + 20))
        for label, (_, own) in by_motif.items()
    ]
    fit = LogisticRegression(C=10, fit_intercept=False, max_iter=2000).fit(cues, right, np.concatenate(weights))
    shifted = fit.coef_[0] - logit(LISTED) * (np.array(CUES) == "bias")
    return dict(zip(CUES, shifted.round(2).tolist(), strict=True))


def measured(works: Sequence[Work], motifs: Sequence[Motif], weights: dict[str, float]) -> dict[str, Floats]:
    """For each motif: right finds, finds, labels that were met, and labels."""
    counts = {motif.label: np.zeros(4) for motif in motifs}
    for work in works:
        for label, matches in stated(work.notes, motifs, weights).items():
            found, truth = [m.event(label) for m in matches if m.listed], [e for e in work.events if e.label == label]
            for at, (ours, theirs) in enumerate(((found, truth), (truth, found))):
                met = inside(*np.reshape([(event.start, event.end) for event in ours], (-1, 2)).T, theirs)
                counts[label][2 * at : 2 * at + 2] += met.sum(), len(met)
    return counts


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds ring/")
    parser.add_argument("--out", type=Path, required=True, help="a folder")
    args = parser.parse_args()
    ring = References.from_corpus(args.data / "ring", None, default_threads(), notes_first=True)
    labelled, scores = (
        [m for m in ring.motifs if m.label in MOTIF_IDS],
        [NoteIndex.of_notes(w.notes) for w in ring.works],
    )
    material, counts = {motif.label: examples(ring.works, motif, scores) for motif in labelled}, {}
    for half in (0, 1):
        counts |= measured(
            ring.works, labelled[half::2], fitted({m.label: material[m.label] for m in labelled[1 - half :: 2]})
        )
    counts["all"], counts["all but the figures"] = (
        sum(counts.values()),
        sum(c for label, c in counts.items() if label not in FIGURES),
    )
    for label, (right, finds, met, labels) in counts.items():
        print(f"{label}: {right:.0f} of {finds:.0f} finds are labelled, and {met:.0f} of {labels:.0f} labels are found")
    write_text(args.out / WEIGHTS_FILE, json.dumps(fitted(material), indent=2) + "\n")
