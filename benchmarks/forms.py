"""Each form of the Ring's catalogue against the notes of the score."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from leitmotif.core.motifs import MotifForm
from leitmotif.search.matches import MAX_OVERLAP, non_max_suppression
from leitmotif.search.voices import NoteIndex
from leitmotif.search.written import CUES, candidates, stating_weights
from leitmotif.transfer.reference import References

from harness import Bench, report

LEAST_SCORE, BEST = 0.2, 9
RHYTHM_ERROR, TEMPO_RATIO, CHORD_SHARE = 0.4, 1.35, 0.75
"""The first is in mean note lengths."""


def ring_forms(bench: Bench) -> None:
    if not bench.data:
        return report("needs --data")
    ring = References.from_corpus(bench.data / "ring", None, 2, notes_first=True)
    scores = {work.name: NoteIndex.of_notes(work.notes) for work in ring.works}
    forms = {f"{motif.label} {number}": form for motif in ring.motifs for number, form in enumerate(motif.forms, 1)}
    faults = {name: fault for name, form in forms.items() if (fault := _fault(form, scores))}
    for name, fault in faults.items():
        report(f"{name}: {fault}")
    report(f"{len(forms) - len(faults)} of {len(forms)} forms are in the score, with their rhythm, tempo and chords")


def _fault(form: MotifForm, scores: dict[str, NoteIndex]) -> str:
    """It is compared with the best of the statements that have all its notes."""
    rows, weights = [], [stating_weights()[name] for name in CUES]
    for act, score in scores.items():
        own = candidates(score, replace(form, tempo=None, trust=0))
        exact = ~own.cues[:, [CUES.index("missing"), CUES.index("altered")]].any(axis=1)
        chances = expit(own.cues @ weights) * exact
        for n in (
            n for n in non_max_suppression(own.starts, own.ends, chances, MAX_OVERLAP) if chances[n] >= LEAST_SCORE
        ):
            chords = own.cues[n, CUES.index("chords")] + 0.5
            rows.append(
                (chances[n], f"{act} at {own.starts[n]:.0f} s", own.tempos[n], chords, score.starts[own.taken[n]])
            )
    if not rows:
        return "not in the score"
    _, places, tempos, chords, starts = zip(*sorted(rows, key=lambda row: -row[0]), strict=True)
    line = form.source.top_line()
    written = np.diff(line.starts) * form.tempo / 60
    played = np.diff(starts[:BEST]) / np.ptp(starts[:BEST], axis=1)[:, None] * written.sum()
    errors = np.abs(played - written).max(axis=1) / written.mean()
    faults = [f"rhythm {np.median(played, axis=0).round(2)} for {written.round(2)}"] * bool(errors.min() > RHYTHM_ERROR)
    if np.abs(np.log(tempos)).min() > np.log(TEMPO_RATIO):
        faults.append(f"tempo {form.tempo * np.median(tempos):.0f} for {form.tempo:.0f}")
    if any(step.chord for step in form.steps) and max(chords) < CHORD_SHARE:
        faults.append(f"{max(chords):.0%} of its chords")
    return f"{'; '.join(faults)} ({', '.join(places[:3])})" if faults else ""


BENCHMARKS = {"ring_forms": ring_forms}
