"""Where music repeats, the order of the tracks decides among the readings."""

from collections.abc import Sequence

from leitmotif.transfer.align import Alignment

FIT = 5.0
"""The weight of a reading's gain, as a share of the best one's."""
GOES_ON, FOLLOWS_SOON, FOLLOWS = 1.0, 0.6, 0.25
GOES_ON_SECONDS, SOON_SECONDS = 8, 60


def chosen_readings(tracks: Sequence[Sequence[Alignment]]) -> list[Alignment]:
    """One for each track. Each has at least one reading, the best first, and each reading has a stretch."""
    chains: list[tuple[float, list[Alignment]]] = [(0.0, [])]
    for readings in tracks:
        extended = []
        for reading in readings:
            options = [(total + (_bond(chain[-1], reading) if chain else 0), chain) for total, chain in chains]
            total, chain = max(options, key=lambda option: option[0])
            extended.append((total + FIT * reading.gain / readings[0].gain, [*chain, reading]))
        chains = extended
    return max(chains, key=lambda option: option[0])[1]


def _bond(earlier: Alignment, later: Alignment) -> float:
    last, first = earlier.stretches[-1], later.stretches[0]
    if (first.work, first.reference[0]) <= (last.work, last.reference[0]):
        return 0
    gap = first.reference[0] - last.reference[-1] if first.work == last.work else first.reference[0]
    return GOES_ON if abs(gap) < GOES_ON_SECONDS else FOLLOWS_SOON if gap < SOON_SECONDS else FOLLOWS
