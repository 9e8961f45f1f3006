"""From the judge's verdicts to scores. Themes tend to come again soon and at the same tempo, often changed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from leitmotif.core.arrays import Bools, Floats, Ints, runs
from leitmotif.core.threads import in_parallel
from leitmotif.search.clip import clip_pattern
from leitmotif.search.judging import END, LOGIT, START, TEMPO, TRANSPOSITION, thinned, verdicts
from leitmotif.search.maps import RATE
from leitmotif.search.networks import Network
from leitmotif.search.pattern import Pattern
from leitmotif.search.variants import inversions, sequences

NEAR_SECONDS, SAME_TEMPO = 20, 1.27
SUPPORT_LOGITS = (-2, 5)
"""A neighbour counts for no less and no more than this."""
TEMPO_SPREAD = 0.7
"""In doublings: how far a statement usually strays from the tempo of its form."""
MODEL_SECONDS = 5
"""Of the sure matches this close together, only the best serves as a clip."""


@dataclass(frozen=True)
class Odds:
    """In log odds. Its values come with the judge, whose recipe chose them."""

    weights: Sequence[float]
    """Of `odds_cues`."""
    sure: float
    """Around a verdict above this, the music gets a second look."""
    inversion: float
    sequence: float
    likeness: float
    """These three are added to the verdict on such a variant, or on what sounds like a sure match."""


def scored(patterns: Sequence[Pattern], maps: Ints, judge: Network, threads: int, quick: bool) -> Iterator[Floats]:
    """For each pattern, rows as `verdicts` gives them, with the final log odds. `quick` seeks no variants."""
    odds, inverted = Odds(**judge.settings["odds"]), [[] if quick else inversions(pattern) for pattern in patterns]
    sought = [form for pattern, forms in zip(patterns, inverted, strict=True) for form in (pattern, *forms)]
    found = iter(verdicts(sought, maps, judge, threads, quick=quick))
    judged = [thinned([next(found), *(_plus(next(found), odds.inversion) for _ in forms)]) for forms in inverted]

    def finished(own: tuple[Pattern, Floats]) -> Floats:
        pattern, rows = own
        sure = rows[rows[:, LOGIT] > (np.inf if quick else odds.sure)]
        rows[:, LOGIT] = odds_cues(pattern, rows) @ odds.weights
        parts = [rows, *_sequences(pattern, sure, maps, judge, odds), *_echoes(sure, maps, judge, odds)]
        return thinned([_with_prior(part, pattern) for part in parts])

    return in_parallel(finished, zip(patterns, judged, strict=True), threads)


def odds_cues(pattern: Pattern, rows: Floats) -> Floats:
    """A match's own verdict, that of its best neighbour, whether the query is a clip, and 1."""
    support = np.full(len(rows), float(SUPPORT_LOGITS[0]))
    for distance in range(1, len(rows)):
        earlier, later = rows[:-distance], rows[distance:]
        if (later[:, START] - earlier[:, START] > NEAR_SECONDS).all():
            break
        alike = _neighbours(earlier, later)
        np.maximum(support[:-distance], later[:, LOGIT], out=support[:-distance], where=alike)
        np.maximum(support[distance:], earlier[:, LOGIT], out=support[distance:], where=alike)
    return np.column_stack(np.broadcast_arrays(rows[:, LOGIT], support.clip(*SUPPORT_LOGITS), pattern.recorded, 1))


def _with_prior(rows: Floats, pattern: Pattern) -> Floats:
    """A catalogue knows how far to trust a form, and its tempo; any other query may be typed at any pace."""
    if form := pattern.form:
        rows[:, LOGIT] += form.trust - bool(form.tempo) * (np.log2(rows[:, TEMPO]) / TEMPO_SPREAD) ** 2 / 2
    return rows


def _sequences(pattern: Pattern, sure: Floats, maps: Ints, judge: Network, odds: Odds) -> Iterator[Floats]:
    """The theme on other steps of its scale."""
    forms, near = sequences(pattern), np.zeros(len(maps), bool)
    for row in sure if forms else ():
        near[_around(row)] = True
    for first, end in runs(near).tolist():
        for rows in verdicts(forms, maps, judge, within=range(first, end)):
            yield _vouched_for(_plus(rows, odds.sequence), sure, odds)


def _echoes(sure: Floats, maps: Ints, judge: Network, odds: Odds) -> Iterator[Floats]:
    """What sounds like a sure match, accompaniment and all."""
    for row in sure:
        if sure[np.abs(sure[:, START] - row[START]) <= MODEL_SECONDS, LOGIT].max() > row[LOGIT]:
            continue
        if pattern := clip_pattern(maps[round(row[START] * RATE) : round(row[END] * RATE)]):
            (rows,) = verdicts([pattern], maps, judge, within=range(len(maps))[_around(row)])
            rows[:, TRANSPOSITION] += row[TRANSPOSITION]
            rows[:, TEMPO] *= row[TEMPO]
            yield _vouched_for(_plus(rows, odds.likeness), row[None], odds)


def _around(row: Floats) -> slice:
    """The frames in which a neighbour of this match may end."""
    return slice(
        max(0, round((row[START] - NEAR_SECONDS) * RATE)), round((2 * row[END] - row[START] + NEAR_SECONDS) * RATE)
    )


def _vouched_for(rows: Floats, sure: Floats, odds: Odds) -> Floats:
    """The rows that have a sure neighbour elsewhere. Each stays less sure than that neighbour."""
    one = rows[:, None]
    elsewhere = np.abs(one[..., START] - sure[:, START]) > (sure[:, END] - sure[:, START]) / 2
    limits = np.where(_neighbours(one, sure) & elsewhere, sure[:, LOGIT] - odds.sure, -np.inf).max(axis=1)
    rows[:, LOGIT] = np.minimum(rows[:, LOGIT], limits)
    return np.asarray(rows[np.isfinite(limits)])


def _neighbours(one: Floats, other: Floats) -> Bools:
    near = np.abs(one[..., START] - other[..., START]) <= NEAR_SECONDS
    return np.asarray(near & (np.abs(np.log(one[..., TEMPO] / other[..., TEMPO])) < np.log(SAME_TEMPO)))


def _plus(rows: Floats, logit: float) -> Floats:
    rows[:, LOGIT] += logit
    return rows
