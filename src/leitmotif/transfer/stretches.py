"""From a run of the rough path to exact times, and to where the likeness truly starts and ends."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from leitmotif.core.arrays import Bools, Floats, Ints
from leitmotif.search.maps import RATE
from leitmotif.transfer.descriptors import Descriptors
from leitmotif.transfer.locate import Region
from leitmotif.transfer.steady import BLOCK, steady_path

BANDS_SECONDS = (5.0, 2.0)
"""The steady path is sought this far from the rough one, then once more, with the tempo that it found."""
OVERHANG_SECONDS = 12.0
SPLICE_SECONDS = 1.0
SLOPE_BLOCKS, PREVAILING_BLOCKS = 11, 55
UNRELATED, GOES_ON = 0.3, 0.38
"""The similarity that the steady path reaches in other music, and what shows that the music goes on."""
CHANCE, OTHER_KEY, OTHER_TEMPO = 0.42, 0.04, 0.08
LEAST_GAIN, CLEAR_EXCESS, STRONG_EXCESS = 0.8, 0.08, 3.0
"""The first and the last are in seconds times similarity."""
EDGE_GAIN = 0.3
"""In favour of a stretch that runs on to the end of a file, as a track's music does."""


@dataclass(frozen=True, eq=False)
class Stretch:
    """Music that both recordings play straight through. The first two arrays are matching seconds, both rising."""

    target: Floats
    reference: Floats
    similarity: Floats
    """Between each of those times and the next, up to 1."""
    likeness: float
    """The same for the whole, in which rests count for little."""
    work: int
    transposition: int
    gain: float
    """Over unrelated music, in seconds of perfect similarity."""


def refined(
    target: Descriptors, work: Descriptors, region: Region, points: Floats, before: int, after: int
) -> list[Stretch]:
    """`points` are matching frames, and the music may run on to the frames `before` and `after`.

    A recording between two semitones is heard now in one, now in the other, so both are tried where a stretch ends.
    """
    stretches = _in_one_key(target, work, region, points, before, after)
    for main in stretches[:1]:
        slope = np.array([1, np.ptp(main.reference) / np.ptp(main.target)])
        for end, limit in ((0, before), (-1, after)):
            edge = RATE * np.array([main.target[end], main.reference[end]])
            room = np.clip(limit - edge[0], -OVERHANG_SECONDS * RATE, OVERHANG_SECONDS * RATE)
            if abs(room) < 2 * SPLICE_SECONDS * RATE:
                continue
            line, bounds = np.sort([edge, edge + room * slope], axis=0), sorted((limit, round(edge[0])))
            keys = (replace(region, transposition=region.transposition + step) for step in (-1, 1))
            tried = [stretch for key in keys for stretch in _in_one_key(target, work, key, line, *bounds)]
            stretches += sorted((s for s in tried if s.likeness > GOES_ON), key=lambda s: s.gain)[-1:]
    return sorted(stretches, key=lambda stretch: stretch.target[0])


def _in_one_key(
    target: Descriptors, work: Descriptors, region: Region, points: Floats, before: int, after: int
) -> list[Stretch]:
    """One stretch or none."""
    overhang, margin = round(OVERHANG_SECONDS * RATE), round(sum(BANDS_SECONDS) * RATE)
    first, end = max(before, int(points[0, 0]) - overhang), min(after, int(points[-1, 0]) + overhang)
    edges = np.arange(first, end + BLOCK, BLOCK)
    slope = np.ptp(points[:, 1]) / np.ptp(points[:, 0])
    places = np.interp(edges, *points.T) + slope * (edges - edges.clip(points[0, 0], points[-1, 0]))
    low, high = np.clip([int(places[0]) - margin, int(places[-1]) + margin], 0, len(work)).tolist()
    if end <= first or high <= low:
        return []
    ours = np.pad(target.fine(first, end), ((0, edges[-1] - end), (0, 0)))
    theirs, path = work.fine(low, high, region.transposition), np.rint(places - low).astype(np.int64)
    for seconds in BANDS_SECONDS:
        band = round(seconds * RATE)
        path = steady_path(ours, theirs, path - band, 2 * band + 1, _prevailing(path))
    shared, power = _likeness(ours, theirs, path)
    gains = (shared - UNRELATED * power) / RATE
    start, stop = _best_span(gains, (path + low >= 0) & (path + low < len(work)), first == 0, end == len(target))
    kept = slice(start, stop + 1)
    times = edges[kept] / RATE, (_evened(ours, theirs, path)[kept] + low) / RATE + 1e-6 * np.arange(stop + 1 - start)
    similarity = shared[start:stop] / (power[start:stop] + 1e-3)
    likeness, gain = float(shared[start:stop].sum() / (power[start:stop].sum() + 1e-3)), float(gains[start:stop].sum())
    return [Stretch(*times, similarity, likeness, region.work, region.transposition, gain)] if stop > start else []


def spliced(stretches: list[Stretch]) -> list[Stretch]:
    """Joins those that go straight on."""
    joined = stretches[:1]
    for later in stretches[1:]:
        earlier = joined[-1]
        waited, moved = later.target[0] - earlier.target[-1], later.reference[0] - earlier.reference[-1]
        new = (later.target > earlier.target[-1]) & (later.reference > earlier.reference[-1])
        if later.work != earlier.work or max(abs(waited), abs(moved)) > SPLICE_SECONDS or not new[1:].any():
            joined.append(later)
            continue
        first, lengths = max(1, int(new.argmax())), [len(earlier.target), len(later.target)]
        joined[-1] = Stretch(
            np.append(earlier.target, later.target[first:]),
            np.append(earlier.reference, later.reference[first:]),
            np.append(earlier.similarity, later.similarity[first - 1 :]),
            float(np.average([earlier.likeness, later.likeness], weights=lengths)),
            later.work,
            (earlier, later)[int(np.argmax(lengths))].transposition,
            earlier.gain + later.gain,
        )
    return joined


def convincing(stretches: list[Stretch], target: Descriptors, works: list[Descriptors]) -> list[Stretch]:
    """Any two pieces share a few chords. Brief matches count only beside a strong one, or if they are most there is."""

    def is_strong(stretch: Stretch) -> bool:
        seconds, possible = float(np.ptp(stretch.target)), min(len(target), len(works[stretch.work])) / RATE
        excess = _excess(stretch)
        return seconds * excess >= STRONG_EXCESS or (excess >= CLEAR_EXCESS and 1.5 * seconds >= possible)

    fair = [stretch for stretch in stretches if _excess(stretch) > 0 and stretch.gain >= LEAST_GAIN]
    related = {stretch.work for stretch in fair if is_strong(stretch)}
    return [stretch for stretch in fair if stretch.work in related]


def _excess(stretch: Stretch) -> float:
    """Over what the best chance match reaches. There are more of those in other keys and at odd tempos."""
    doublings = abs(np.log2(np.ptp(stretch.reference) / np.ptp(stretch.target)))
    return float(stretch.likeness - CHANCE - OTHER_KEY * bool(stretch.transposition) - OTHER_TEMPO * doublings)


def _evened(ours: Floats, theirs: Floats, path: Ints) -> Floats:
    """The mean of the path and one whose blocks start half a block later, so that it matters less where they fall."""
    if len(path) < 3:
        return path.astype(float)
    middles, half = (path[:-1] + path[1:]) // 2, BLOCK // 2
    other = steady_path(ours[half:], theirs, middles - BLOCK, 2 * BLOCK + 1, _prevailing(middles))
    own = np.interp(np.arange(2 * len(path) - 1) / 2, np.arange(len(path)), path)
    own[1:-1] = (own[1:-1] + np.interp(np.arange(2 * len(other) - 1) / 2, np.arange(len(other)), other)) / 2
    return np.maximum.accumulate(own[::2])


def _prevailing(path: Ints) -> Floats:
    slopes = uniform_filter1d(np.diff(path) / BLOCK, SLOPE_BLOCKS)
    return np.asarray(median_filter(slopes, PREVAILING_BLOCKS).clip(0.25, 4))


def _likeness(ours: Floats, theirs: Floats, path: Ints) -> tuple[Floats, Floats]:
    """For each block: what the two share, and their mean power."""
    frames = np.rint(np.interp(np.arange(len(ours)), BLOCK * np.arange(len(path)), path)).astype(int)
    other = theirs[frames.clip(0, len(theirs) - 1)] * ((frames >= 0) & (frames < len(theirs)))[:, None]
    shared, power = np.vecdot(ours, other), (np.vecdot(ours, ours) + np.vecdot(other, other)) / 2
    return shared.reshape(-1, BLOCK).sum(axis=1), power.reshape(-1, BLOCK).sum(axis=1)


def _best_span(gains: Floats, inside: Bools, at_start: bool, at_end: bool) -> tuple[int, int]:
    """The first and last edge of the blocks with the greatest sum. Blocks wholly outside the reference are left out."""
    sums = np.append(0, np.where(inside[:-1] | inside[1:], gains - 1e-4, -EDGE_GAIN).cumsum())
    starts, stops = sums.copy(), sums.copy()
    starts[0] -= EDGE_GAIN * at_start
    stops[-1] += EDGE_GAIN * at_end
    stop = int((stops - np.minimum.accumulate(starts)).argmax())
    return int(starts[: stop + 1].argmin()), stop
