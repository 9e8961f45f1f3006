"""From the judge's logits to calibrated ones. Themes tend to come again soon and at the same tempo, often changed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from leitmotif.core.arrays import Bools, Floats, Ints, runs
from leitmotif.core.note_maps import RATE
from leitmotif.core.threads import in_parallel
from leitmotif.search.clip import clip_pattern
from leitmotif.search.hypotheses import Hypotheses
from leitmotif.search.judging import Judge
from leitmotif.search.pattern import Pattern
from leitmotif.search.settings import SUPPORT
from leitmotif.search.variants import inversions, sequences


@dataclass(frozen=True)
class Calibration:
    """In logits. Its values come with the judge, whose recipe chose them."""

    weights: Sequence[float]
    """Of a logistic regression on `calibration_features`."""
    sure: float
    """Around a match above this, the music gets a second look."""
    inversion: float
    sequence: float
    likeness: float
    """These three are added to the logit of such a variant, or of what sounds like a sure match."""


def scored(
    patterns: Sequence[Pattern], maps: Ints, judge: Judge, threads: int, excerpts: Sequence[range] | None = None
) -> Iterator[Hypotheses]:
    """For each pattern, its matches with their final logits. With `excerpts`, the first look is at those alone."""
    calibration, overlap = Calibration(**judge.stated["odds"]), judge.settings.max_overlap
    inverted = list(map(inversions, patterns))
    sought = [form for pattern, forms in zip(patterns, inverted, strict=True) for form in (pattern, *forms)]
    found = iter(
        judge.search(sought, maps, threads) if excerpts is None else judge.search_excerpts(sought, maps, excerpts)
    )
    judged = [
        Hypotheses.joined([next(found), *(next(found).boosted(calibration.inversion) for _ in forms)])
        for forms in inverted
    ]

    def finished(own: tuple[Pattern, Hypotheses]) -> Hypotheses:
        pattern, plain = own[0], own[1].suppressed(overlap)
        sure = plain[plain.logits > calibration.sure]
        parts = [
            replace(plain, logits=calibration_features(pattern, plain) @ calibration.weights),
            *_sequences(pattern, sure, maps, judge, calibration),
            *_query_expansion(sure, maps, judge, calibration),
        ]
        return Hypotheses.joined(parts).suppressed(overlap)

    return in_parallel(finished, zip(patterns, judged, strict=True), threads)


def calibration_features(pattern: Pattern, found: Hypotheses) -> Floats:
    """(matches, 4): a match's own logit, that of its best neighbour, whether the query is a clip, and 1."""
    support = np.full(len(found), SUPPORT.least_logit)
    for distance in range(1, len(found)):
        earlier, later = found[:-distance], found[distance:]
        if (later.starts - earlier.starts > SUPPORT.near_seconds).all():
            break
        alike = _are_neighbours(earlier.starts - later.starts, earlier.tempos / later.tempos)
        np.maximum(support[:-distance], later.logits, out=support[:-distance], where=alike)
        np.maximum(support[distance:], earlier.logits, out=support[distance:], where=alike)
    return np.column_stack(np.broadcast_arrays(found.logits, support.clip(max=SUPPORT.most_logit), pattern.recorded, 1))


def _sequences(
    pattern: Pattern, sure: Hypotheses, maps: Ints, judge: Judge, calibration: Calibration
) -> Iterator[Hypotheses]:
    """The theme on other steps of its scale."""
    forms, near = sequences(pattern), np.zeros(len(maps), bool)
    for start, end in zip(sure.starts, sure.ends, strict=True) if forms else ():
        near[_around(start, end)] = True
    for first, end in runs(near).tolist():
        for found in judge.search(forms, maps, within=range(first, end)):
            yield _vouched_for(found.boosted(calibration.sequence), sure, calibration)


def _query_expansion(sure: Hypotheses, maps: Ints, judge: Judge, calibration: Calibration) -> Iterator[Hypotheses]:
    """What sounds like a sure match, accompaniment and all."""
    for place, (start, end) in enumerate(zip(sure.starts, sure.ends, strict=True)):
        if sure.logits[np.abs(sure.starts - start) <= SUPPORT.expansion_seconds].max() > sure.logits[place]:
            continue
        if pattern := clip_pattern(maps[round(start * RATE) : round(end * RATE)]):
            (found,), model = judge.search([pattern], maps, within=range(len(maps))[_around(start, end)]), sure[[place]]
            found = replace(
                found, transpositions=found.transpositions + model.transpositions, tempos=found.tempos * model.tempos
            )
            yield _vouched_for(found.boosted(calibration.likeness), model, calibration)


def _around(start: float, end: float) -> slice:
    """The frames in which a neighbour of the match between these seconds may end."""
    near = SUPPORT.near_seconds
    return slice(max(0, round((start - near) * RATE)), round((2 * end - start + near) * RATE))


def _vouched_for(found: Hypotheses, sure: Hypotheses, calibration: Calibration) -> Hypotheses:
    """Those that have a sure neighbour elsewhere. Each stays less sure than that neighbour."""
    seconds = found.starts[:, None] - sure.starts
    elsewhere = np.abs(seconds) > (sure.ends - sure.starts) / 2
    near = _are_neighbours(seconds, found.tempos[:, None] / sure.tempos)
    limits = np.where(near & elsewhere, sure.logits - calibration.sure, -np.inf).max(axis=1)
    return replace(found, logits=np.minimum(found.logits, limits))[np.isfinite(limits)]


def _are_neighbours(seconds: Floats, tempo_ratios: Floats) -> Bools:
    same_tempo = np.abs(np.log(tempo_ratios)) < np.log(SUPPORT.same_tempo)
    return np.asarray((np.abs(seconds) <= SUPPORT.near_seconds) & same_tempo)
