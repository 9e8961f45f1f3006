"""Rating patterns, choosing themes, and learning the weights of the rating."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leitmotif.core.arrays import Bools, Floats
from leitmotif.core.notes import Notes
from leitmotif.discovery.patterns import Patterns
from leitmotif.discovery.streams import Streams, simple_intervals

# Table 2 of the paper, in the order of `patterns.FEATURES`.
PUBLISHED_WEIGHTS = (-0.0162, 0.0517, 0.0852, 0.1220, 0.1197, 0.1768, 0.2337, 0.3448, 0.8193)
MARGIN = 0.5
STEP_ANGLE = np.pi / 50
MOST_SHARED = 0.33


@dataclass(frozen=True)
class ThemeRules:
    weights: tuple[float, ...] = PUBLISHED_WEIGHTS
    notes: int = 240
    """Themes are taken until they hold this many notes."""
    distinct: bool = True
    """Pass over patterns that mostly repeat a better one, and write themes without margins."""
    top: int | None = 6
    """At most this many themes."""


PAPER = ThemeRules(distinct=False, top=None)


@dataclass(frozen=True)
class Theme:
    rating: float
    occurrences: list[tuple[int, int]]
    """First and end index into the streams' notes."""
    returned: tuple[int, int]
    """The one that is written out, with its margins."""


def choose_themes(streams: Streams, patterns: Patterns, rules: ThemeRules) -> list[Theme]:
    ratings = patterns.percentiles() @ np.array(rules.weights) / np.abs(rules.weights).sum()
    written, covered = np.zeros((2, len(streams.notes)), bool)
    themes: list[Theme] = []
    # In an orchestra, other parts sound with a theme each time, and would be themes of their own.
    _, moments = np.unique(streams.notes.starts.round(3), return_inverse=True)
    for pattern in np.argsort(-ratings, kind="stable").tolist():
        if written.sum() >= rules.notes or len(themes) == rules.top:
            break
        firsts, size = patterns.occurrences(pattern), int(patterns.lengths[pattern]) + 1
        if rules.distinct:
            own = moments[firsts[:, None] + np.arange(size)]
            if covered[own].mean() > MOST_SHARED:
                continue
            for first, last in own[:, [0, -1]].tolist():
                covered[first : last + 1] = True
        spans = [(first, first + size) for first in firsts.tolist()]
        options = spans if rules.distinct else [with_margins(streams, *span) for span in spans]
        best = min(options, key=lambda span: int((~written[slice(*span)]).sum()))
        if not written[slice(*best)].all():
            written[slice(*best)] = True
            themes.append(Theme(max(0.0, float(ratings[pattern])), spans, best))
    return themes


def with_margins(streams: Streams, first: int, end: int) -> tuple[int, int]:
    """Half as many notes, or half the duration, on either side: whichever is less."""
    notes, extra = streams.notes, int(MARGIN * (end - first))
    start, stop = notes.starts[first], notes.ends[end - 1]
    near = np.arange(max(0, first - extra), min(len(notes), end + extra))
    within = (notes.starts[near] >= start - MARGIN * (stop - start)) & (
        notes.starts[near] < stop + MARGIN * (stop - start)
    )
    near = near[within & (streams.stream[near] == streams.stream[first])]
    return int(near[0]), int(near[-1]) + 1


def theme_notes(streams: Streams, spans: Sequence[tuple[int, int]]) -> Notes:
    """One voice: each stretch of the chosen notes in turn, from time 0, with a second's rest between."""
    chosen = np.unique(np.concatenate([np.arange(*span) for span in spans]))
    breaks = np.flatnonzero((np.diff(chosen) > 1) | (np.diff(streams.stream[chosen]) != 0)) + 1
    pieces, time = [], 0.0
    for notes in sorted(map(streams.notes.select, np.split(chosen, breaks)), key=lambda notes: notes.starts[0]):
        ends = np.minimum(notes.ends, np.append(notes.starts[1:], np.inf))
        pieces.append(
            Notes(notes.starts - notes.starts[0] + time, ends - notes.starts[0] + time, notes.pitches, notes.loudness)
        )
        time = pieces[-1].duration + 1
    return Notes.joined(pieces)


def containing(streams: Streams, patterns: Patterns, theme: Notes) -> Bools:
    """Which patterns have an occurrence that, with its margins, holds the theme's intervals."""
    wanted = simple_intervals(np.rint(theme.top_line().pitches).astype(int)) + 13
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(streams.digits, (0, len(wanted))), len(wanted))
    owner, found = np.arange(len(patterns)).repeat(np.diff(patterns.offsets)), np.zeros(len(patterns), bool)
    for place in np.flatnonzero((windows == wanted).all(axis=1)).tolist():
        for near in np.flatnonzero(np.abs(patterns.starts - place) <= 2 * patterns.lengths[owner]).tolist():
            first, end = with_margins(
                streams, patterns.starts[near], patterns.starts[near] + patterns.lengths[owner[near]] + 1
            )
            found[owner[near]] |= first <= place and place + len(wanted) < end
    return found


def weight_value(weights: Floats, pieces: Sequence[tuple[Floats, Bools]]) -> float:
    """Equation 18: the mean share of patterns that do not outrank the best one containing the theme."""
    ratings = [(percentiles @ weights, holds) for percentiles, holds in pieces]
    return float(np.mean([(rating <= rating[holds].max()).mean() for rating, holds in ratings]))


def successors(weights: Floats) -> Floats:
    """One fixed angle along the sphere, towards and away from each axis."""
    tangents = np.eye(len(weights)) - np.outer(weights, weights)
    norms = np.linalg.norm(tangents, axis=1)
    steps = np.sin(STEP_ANGLE) * tangents[norms > 1e-9] / norms[norms > 1e-9, None]
    return np.asarray(np.cos(STEP_ANGLE) * weights + np.vstack([steps, -steps]))


def learn_weights(pieces: Sequence[tuple[Floats, Bools]], restarts: int = 50, seed: int = 0) -> Floats:
    """Hill-climbing from random starts. Each piece is its patterns' percentiles, and which of them hold its theme."""
    peaks: list[Floats] = []
    for start in np.random.default_rng(seed).random((restarts, pieces[0][0].shape[1])):
        weights = start / np.linalg.norm(start)
        while weight_value(
            step := max(successors(weights), key=lambda w: weight_value(w, pieces)), pieces
        ) > weight_value(weights, pieces):
            weights = step
        peaks.append(weights)
    return max(peaks, key=lambda weights: weight_value(weights, pieces))
