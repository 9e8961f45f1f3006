"""Whether a place is right: logistic regression on how well, how long and how plainly the music fits there.

recipes/placing.py fits the weights.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from leitmotif.core.arrays import Floats
from leitmotif.core.note_maps import RATE
from leitmotif.io.resources import bundled_weights
from leitmotif.transfer.embeddings import Embeddings, sounding
from leitmotif.transfer.retrieval import POOLING, Library, tonal_windows
from leitmotif.transfer.segments import Segment
from leitmotif.transfer.settings import DECISION, FINE

CUES = ("notes", "harmony", "stillness", "backwards", "elsewhere", "seconds", "other_tempo", "other_key", "share")
WEIGHTS_FILE = "placing.json"
TERMS = ("fit", "stillness", "chance", "length", "bias", "other_tempo", "other_key", "share", "beside")
SPAN_FRAMES = 4 * POOLING


@dataclass(frozen=True, eq=False)
class Candidate:
    """Segments that go straight on from each other, but for a break on either side."""

    segments: list[Segment]
    cues: Floats
    """As `CUES` names them."""
    written: bool
    """Two recordings are more alike by chance than a recording and a score, so each kind has its weights."""

    def probability(self, beside: bool) -> float:
        """`beside` says that the music around it is surely from the same work."""
        weights = placing_weights()["written" if self.written else "recorded"]
        whole = self.written and not beside and self.cues[CUES.index("share")] >= DECISION.whole_share
        return float(expit(terms(self.cues, beside) @ [weights[name] for name in TERMS] + DECISION.whole_prior * whole))


def placing_weights() -> dict[str, dict[str, float]]:
    return bundled_weights(WEIGHTS_FILE)


def terms(cues: Floats, beside: bool) -> Floats:
    """As in a z-score, a fit counts by the root of its length. A small share of a recording had many chances to fit."""
    notes, harmony, stillness, backwards, elsewhere, seconds, other_tempo, other_key, share = cues
    fits = np.array([(notes + harmony) / 2, stillness, (backwards + elsewhere) / 2, 1]) * np.sqrt(
        min(seconds, DECISION.longest_seconds)
    )
    return np.append(fits, [1, other_tempo, other_key, np.log(share) * (not beside), beside])


def accepted(candidates: Sequence[Candidate], expected_works: Collection[int] = ()) -> list[Segment]:
    """Any two pieces share a few chords, so a brief match counts only beside a sure one."""
    works = {own.segments[0].work for own in candidates if own.probability(beside=False) >= 0.5} | {*expected_works}
    chances = ((own, own.probability(own.segments[0].work in works)) for own in candidates)
    return [replace(segment, probability=p) for own, p in chances if p >= 0.5 for segment in own.segments]


def candidates(segments: Sequence[Segment], target: Embeddings, library: Library) -> list[Candidate]:
    groups: list[list[Segment]] = []
    for segment in segments:
        if groups and _goes_on(groups[-1][-1], segment, library.works[segment.work]):
            groups[-1].append(segment)
        else:
            groups.append([segment])
    fair = (group for group in groups if max(segment.mean_similarity for segment in group) >= DECISION.least_similarity)
    long_enough = (
        group for group in fair if sum(segment.heard_seconds for segment in group) >= DECISION.shortest_seconds
    )
    audible = sounding_seconds(target, 0, len(target) / RATE)
    return [
        Candidate(group, _cues(group, target, audible, library), library.works[group[0].work].written)
        for group in long_enough
    ]


def _goes_on(earlier: Segment, later: Segment, work: Embeddings) -> bool:
    skipped = later.reference[0] - earlier.reference[-1]
    weaker, stronger = sorted((earlier.mean_similarity, later.mean_similarity))
    if earlier.work != later.work or weaker < FINE.goes_on * stronger or not -DECISION.skipped_seconds < skipped < 600:
        return False
    return sounding_seconds(work, earlier.reference[-1], later.reference[0]) <= DECISION.skipped_seconds


def sounding_seconds(music: Embeddings, start: float, end: float) -> float:
    first = max(0, round(start * RATE))
    return float(sounding(music.fine(first, max(first, round(end * RATE)))).sum() / RATE)


def _cues(group: list[Segment], target: Embeddings, audible_seconds: float, library: Library) -> Floats:
    work, lengths = library.works[group[0].work], [segment.heard_seconds for segment in group]
    measured = [(s.mean_similarity, s.harmony, s.stillness, bool(s.transposition)) for s in group]
    notes, harmony, stillness, other_key = np.average(measured, axis=0, weights=lengths)
    spans = (segment.target[[0, -1]] * RATE // SPAN_FRAMES + [0, 1] for segment in group)
    rows = [target.coarse(POOLING, *(SPAN_FRAMES * span).astype(int)) for span in spans]
    ours, theirs = (
        sum(sounding_seconds(music, *getattr(segment, side)[[0, -1]]) for segment in group) + 0.5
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
