"""Where music repeats, or a track says little by itself, its neighbours on the disc decide."""

from collections.abc import Callable, Sequence

from leitmotif.transfer.align import Alignment, Hint
from leitmotif.transfer.settings import ORDER

GOES_ON = 1.0


def settled_readings(
    tracks: Sequence[Sequence[Alignment]], reread: Callable[[int, Hint], Alignment]
) -> tuple[list[list[Alignment]], list[Alignment | None]]:
    """Each track's readings, best first, and the chosen one.

    A track that does not go on from the one before, or into the next, is `reread` with the place where it would.
    """
    readings = [[own for own in track if own.segments] for track in tracks]
    chosen = chosen_readings(readings)
    for side in (1, -1):
        for track in range(len(tracks))[::side][1:]:
            own, neighbour = chosen[track], chosen[track - side]
            if not neighbour or (own and _bond(*(neighbour, own)[::side]) == GOES_ON):
                continue
            hinted = reread(track, Hint.beside(neighbour, side))
            if hinted.segments and _bond(*(neighbour, hinted)[::side]) == GOES_ON:
                readings[track] = sorted([*readings[track], hinted], key=lambda reading: -reading.gain)
                chosen = chosen_readings(readings)
    return readings, chosen


def chosen_readings(tracks: Sequence[Sequence[Alignment]]) -> list[Alignment | None]:
    """One for each track that has any. Those come best first, and each has a segment."""
    chains: list[tuple[float, list[Alignment]]] = [(0.0, [])]
    for readings in filter(None, tracks):
        extended = []
        for reading in readings:
            options = [(total + (_bond(chain[-1], reading) if chain else 0), chain) for total, chain in chains]
            total, chain = max(options, key=lambda option: option[0])
            extended.append((total + ORDER.fit * reading.gain / readings[0].gain, [*chain, reading]))
        chains = extended
    best = iter(max(chains, key=lambda option: option[0])[1])
    return [next(best) if readings else None for readings in tracks]


def _bond(earlier: Alignment, later: Alignment) -> float:
    last, first = earlier.segments[-1], later.segments[0]
    if (first.work, first.reference[0]) <= (last.work, last.reference[0]):
        return 0
    gap = first.reference[0] - last.reference[-1] if first.work == last.work else first.reference[0]
    return (
        GOES_ON
        if abs(gap) < ORDER.goes_on_seconds
        else ORDER.follows_soon
        if gap < ORDER.soon_seconds
        else ORDER.follows
    )
