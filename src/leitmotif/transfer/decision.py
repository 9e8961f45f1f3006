"""Whether a place is right: logistic regression on how well, how long and how plainly the music fits there.

recipes/placing.py fits the weights.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from leitmotif.core.arrays import Floats
from leitmotif.io.resources import bundled_weights
from leitmotif.search.maps import RATE
from leitmotif.transfer.descriptors import Descriptors, sounding
from leitmotif.transfer.locate import POOLING, Library, tonal_windows
from leitmotif.transfer.stretches import GOES_ON, Stretch

CUES = ("notes", "harmony", "stillness", "backwards", "elsewhere", "seconds", "other_tempo", "other_key", "share")
WEIGHTS_FILE = "placing.json"
TERMS = ("fit", "stillness", "chance", "length", "bias", "other_tempo", "other_key", "share", "beside")
SPAN_FRAMES, LEAST_LIKENESS = 4 * POOLING, 0.38
SKIPPED_SECONDS = 3.0
"""Stretches are judged together if no more of the reference's music than this lies between them."""
SHORTEST_SECONDS, LONGEST_SECONDS = 2.0, 90.0
"""More music than the latter makes a place no surer."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """Stretches that go straight on from each other, but for a break on either side."""

    stretches: list[Stretch]
    cues: Floats
    """As `CUES` names them."""
    written: bool
    """Two recordings are more alike by chance than a recording and a score, so each kind has its weights."""

    def probability(self, beside: bool) -> float:
        """`beside` says that the music around it is surely from the same work."""
        weights = placing_weights()["written" if self.written else "recorded"]
        return float(expit(terms(self.cues, beside) @ [weights[name] for name in TERMS]))


def placing_weights() -> dict[str, dict[str, float]]:
    return bundled_weights(WEIGHTS_FILE)


def terms(cues: Floats, beside: bool) -> Floats:
    """As in a z-score, a fit counts by the root of its length. A small share of a recording had many chances to fit."""
    notes, harmony, stillness, backwards, elsewhere, seconds, other_tempo, other_key, share = cues
    fits = np.array([(notes + harmony) / 2, stillness, (backwards + elsewhere) / 2, 1]) * np.sqrt(
        min(seconds, LONGEST_SECONDS)
    )
    return np.append(fits, [1, other_tempo, other_key, np.log(share) * (not beside), beside])


def convincing(candidates: Sequence[Candidate], expected_works: Collection[int] = ()) -> list[Stretch]:
    """Any two pieces share a few chords, so a brief match counts only beside a sure one."""
    works = {own.stretches[0].work for own in candidates if own.probability(beside=False) >= 0.5} | {*expected_works}
    chances = ((own, own.probability(own.stretches[0].work in works)) for own in candidates)
    return [replace(stretch, probability=p) for own, p in chances if p >= 0.5 for stretch in own.stretches]


def candidates(stretches: Sequence[Stretch], target: Descriptors, library: Library) -> list[Candidate]:
    groups: list[list[Stretch]] = []
    for stretch in stretches:
        if groups and _goes_on(groups[-1][-1], stretch, library.works[stretch.work]):
            groups[-1].append(stretch)
        else:
            groups.append([stretch])
    fair = (group for group in groups if max(stretch.likeness for stretch in group) >= LEAST_LIKENESS)
    long_enough = (group for group in fair if sum(stretch.heard_seconds for stretch in group) >= SHORTEST_SECONDS)
    audible = sounding_seconds(target, 0, len(target) / RATE)
    return [
        Candidate(group, _cues(group, target, audible, library), library.works[group[0].work].written)
        for group in long_enough
    ]


def _goes_on(earlier: Stretch, later: Stretch, work: Descriptors) -> bool:
    skipped = later.reference[0] - earlier.reference[-1]
    weaker, stronger = sorted((earlier.likeness, later.likeness))
    if earlier.work != later.work or weaker < GOES_ON * stronger or not -SKIPPED_SECONDS < skipped < 600:
        return False
    return sounding_seconds(work, earlier.reference[-1], later.reference[0]) <= SKIPPED_SECONDS


def sounding_seconds(music: Descriptors, start: float, end: float) -> float:
    first = max(0, round(start * RATE))
    return float(sounding(music.fine(first, max(first, round(end * RATE)))).sum() / RATE)


def _cues(group: list[Stretch], target: Descriptors, audible_seconds: float, library: Library) -> Floats:
    work, lengths = library.works[group[0].work], [stretch.heard_seconds for stretch in group]
    measured = [(s.likeness, s.harmony, s.stillness, bool(s.transposition)) for s in group]
    notes, harmony, stillness, other_key = np.average(measured, axis=0, weights=lengths)
    spans = (stretch.target[[0, -1]] * RATE // SPAN_FRAMES + [0, 1] for stretch in group)
    rows = [target.rough(POOLING, *(SPAN_FRAMES * span).astype(int)) for span in spans]
    ours, theirs = (
        sum(sounding_seconds(music, *getattr(stretch, side)[[0, -1]]) for stretch in group) + 0.5
        for music, side in ((target, "target"), (work, "reference"))
    )
    possible = min(audible_seconds, len(work) / RATE) + 0.5
    return np.array(
        [
            notes,
            harmony,
            stillness,
            library.chance(windows := tonal_windows(np.concatenate(rows))),
            library.in_other_keys(windows, group[0].transposition),
            min(sum(lengths), theirs),
            abs(np.log2(theirs / ours)),
            other_key,
            min(1, ours / possible),
        ]
    )
