"""Measures of a search: the rank of the right recording, and whether each match is a statement."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from leitmotif.core.events import Event

EVERY_THEME = "*"


def rank_of(costs: Mapping[str, float], correct: Collection[str]) -> int:
    """The place of the best correct recording, from 1. Ties count against it."""
    best = min(costs[name] for name in correct)
    return 1 + sum(cost <= best for name, cost in costs.items() if name not in correct)


def top_n(ranks: Sequence[int], n: int) -> float:
    return sum(rank <= n for rank in ranks) / len(ranks)


def mean_rank(ranks: Sequence[int]) -> float:
    return sum(ranks) / len(ranks)


def judged(found: Iterable[Event], truth: Sequence[Event], unsure: Sequence[Event]) -> Iterator[tuple[Event, bool]]:
    """One recording's matches, best first. A right one covers half of its union with a statement not yet taken.

    A wrong one is passed over if its theme is stated here and it lies mostly in unsure stretches.
    """
    left, stated = list(truth), {event.label for event in truth}
    for event in sorted(found, key=lambda event: -(event.score or 0)):
        own = [other for other in left if other.label == event.label]
        hits = [other for other in own if 3 * _shared(event, other) >= event.duration + other.duration]
        doubt = sum(_shared(event, other) for other in unsure if other.label in (event.label, EVERY_THEME))
        if hits:
            left.remove(max(hits, key=lambda other: _shared(event, other)))
        if hits or event.label not in stated or doubt < event.duration / 2:
            yield event, bool(hits)


def average_precision(verdicts: Iterable[tuple[float, bool]], statements: int) -> float:
    """From (score, right) for each match. Ties count against the right one."""
    ranked = sorted(verdicts, key=lambda verdict: (-verdict[0], verdict[1]))
    ranks = [rank for rank, (_, right) in enumerate(ranked, start=1) if right]
    return sum(hits / rank for hits, rank in enumerate(ranks, start=1)) / statements


def _shared(one: Event, other: Event) -> float:
    return max(0.0, min(one.end, other.end) - max(one.start, other.start))
