"""Top-N match and mean rank, for queries that each belong to known recordings."""

from collections.abc import Collection, Mapping, Sequence


def rank_of(costs: Mapping[str, float], correct: Collection[str]) -> int:
    """The place of the best correct recording, from 1. Ties count against it."""
    best = min(costs[name] for name in correct)
    return 1 + sum(cost <= best for name, cost in costs.items() if name not in correct)


def top_n(ranks: Sequence[int], n: int) -> float:
    return sum(rank <= n for rank in ranks) / len(ranks)


def mean_rank(ranks: Sequence[int]) -> float:
    return sum(ranks) / len(ranks)
