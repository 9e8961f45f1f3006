"""From a run of the coarse path to exact times, and to where the similarity truly starts and ends."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from leitmotif.core.arrays import Bools, Floats, Ints, runs
from leitmotif.core.note_maps import RATE
from leitmotif.transfer.embeddings import Embeddings, pooled, sounding
from leitmotif.transfer.retrieval import Region
from leitmotif.transfer.settings import DECISION, FINE
from leitmotif.transfer.tempo_dtw import BLOCK, tempo_dtw


@dataclass(frozen=True, eq=False)
class Segment:
    """Music that both recordings play straight through. The first two arrays are matching seconds, both rising."""

    target: Floats
    reference: Floats
    similarity: Floats
    """Between each of those times and the next, up to 1."""
    mean_similarity: float
    """The same for the whole, in which rests count for little."""
    harmony: float
    """The similarity of the harmony alone."""
    stillness: float
    """The similarity that would be left if the order of the notes did not count, which is high over a drone."""
    work: int
    transposition: int
    gain: float
    """Over unrelated music, in seconds of perfect similarity."""
    heard_seconds: float
    """Without the pauses."""
    breaks: tuple[tuple[float, float], ...] = ()
    """Seconds of the recording in which the music waits, such as where a disc was turned over."""
    probability: float = 1.0
    """That the place is right."""


def refined(
    target: Embeddings, work: Embeddings, region: Region, points: Floats, before: int, after: int
) -> list[Segment]:
    """`points` are matching frames, and the music may run on to the frames `before` and `after`.

    A recording between two semitones is heard now in one, now in the other, so both are tried where a segment ends.
    """
    segments = _in_one_key(target, work, region, points, before, after)
    for main in segments[:1]:
        slope = np.array([1, np.ptp(main.reference) / np.ptp(main.target)])
        for end, limit in ((0, before), (-1, after)):
            edge = RATE * np.array([main.target[end], main.reference[end]])
            room = np.clip(limit - edge[0], -FINE.overhang_seconds * RATE, FINE.overhang_seconds * RATE)
            if abs(room) < 2 * FINE.splice_seconds * RATE:
                continue
            line, bounds = np.sort([edge, edge + room * slope], axis=0), sorted((limit, round(edge[0])))
            keys = (replace(region, transposition=region.transposition + step) for step in (-1, 1))
            tried = [segment for key in keys for segment in _in_one_key(target, work, key, line, *bounds)]
            segments += sorted(
                (s for s in tried if s.mean_similarity > FINE.goes_on * main.mean_similarity), key=lambda s: s.gain
            )[-1:]
    return sorted(segments, key=lambda segment: segment.target[0])


def _in_one_key(
    target: Embeddings, work: Embeddings, region: Region, points: Floats, before: int, after: int
) -> list[Segment]:
    """One segment or none."""
    bands = FINE.first_band_seconds, FINE.second_band_seconds
    overhang, margin = round(FINE.overhang_seconds * RATE), round(sum(bands) * RATE)
    first, end = max(before, int(points[0, 0]) - overhang), min(after, int(points[-1, 0]) + overhang)
    edges = np.arange(first, end + BLOCK, BLOCK)
    slope = np.ptp(points[:, 1]) / np.ptp(points[:, 0])
    places = np.interp(edges, *points.T) + slope * (edges - edges.clip(points[0, 0], points[-1, 0]))
    low, high = np.clip([int(places[0]) - margin, int(places[-1]) + margin], 0, len(work)).tolist()
    if end <= first or high <= low:
        return []
    ours = np.pad(target.fine(first, end), ((0, edges[-1] - end), (0, 0)))
    theirs, path = work.fine(low, high, region.transposition), np.rint(places - low).astype(np.int64)
    for seconds in bands:
        band = round(seconds * RATE)
        path = tempo_dtw(ours, theirs, path - band, 2 * band + 1, _local_slopes(path))
    shared, power = _similarity(ours, theirs, path)
    gains = (shared - FINE.unrelated * power) / RATE
    start, stop = _best_span(gains, (path + low >= 0) & (path + low < len(work)), first == 0, end == len(target))
    if not len(heard := start + np.flatnonzero(power[start:stop])):
        return []
    start, stop = int(heard[0]), int(heard[-1]) + 1
    kept = slice(start, stop + 1)
    times = (
        edges[kept] / RATE,
        (_evened(ours, theirs, path)[kept] + low) / RATE + 1e-6 * np.arange(stop + 1 - start),
    )
    audible = first + BLOCK * start + np.flatnonzero(sounding(ours[BLOCK * start : BLOCK * stop]))
    limits = np.array([audible[0], audible[-1] + 1]) / RATE
    times[1][[0, -1]], times[0][[0, -1]] = np.interp(limits, *times), limits
    similarity = shared[start:stop] / (power[start:stop] + 1e-3)
    mean_similarity, gain = (
        float(shared[start:stop].sum() / (power[start:stop].sum() + 1e-3)),
        float(gains[start:stop].sum()),
    )
    stillness = _stillness(ours[BLOCK * start : BLOCK * stop], _along(theirs, path[kept]))
    harmony = _harmony(target, work, region.transposition, edges[kept], path[kept] + low)
    silent = ~sounding(ours[BLOCK * start : BLOCK * stop])
    heard_seconds, breaks = (
        float((~silent).sum() / RATE),
        tuple(_breaks(edges[start] / RATE, times[1], similarity, silent)),
    )
    return [
        Segment(
            *times,
            similarity,
            mean_similarity,
            harmony,
            stillness,
            region.work,
            region.transposition,
            gain,
            heard_seconds,
            breaks,
        )
    ]


def spliced(segments: list[Segment]) -> list[Segment]:
    """Joins those that go straight on."""
    joined = segments[:1]
    for later in segments[1:]:
        earlier = joined[-1]
        waited, moved = later.target[0] - earlier.target[-1], later.reference[0] - earlier.reference[-1]
        new = (later.target > earlier.target[-1]) & (later.reference > earlier.reference[-1])
        if later.work != earlier.work or max(abs(waited), abs(moved)) > FINE.splice_seconds or not new[1:].any():
            joined.append(later)
            continue
        first, lengths = max(1, int(new.argmax())), [len(earlier.target), len(later.target)]
        joined[-1] = Segment(
            np.append(earlier.target, later.target[first:]),
            np.append(earlier.reference, later.reference[first:]),
            np.append(earlier.similarity, later.similarity[first - 1 :]),
            float(np.average([earlier.mean_similarity, later.mean_similarity], weights=lengths)),
            float(np.average([earlier.harmony, later.harmony], weights=lengths)),
            float(np.average([earlier.stillness, later.stillness], weights=lengths)),
            later.work,
            (earlier, later)[int(np.argmax(lengths))].transposition,
            earlier.gain + later.gain,
            earlier.heard_seconds + later.heard_seconds,
            earlier.breaks + later.breaks,
        )
    return joined


def _harmony(target: Embeddings, work: Embeddings, key: int, edges: Ints, places: Floats) -> float:
    """The mean similarity in harmony of the blocks between these matching frames."""
    ours = pooled(target.harmony(edges[0], edges[-1]), edges[:-1] - edges[0])
    frames = np.rint(np.interp(np.arange(edges[0], edges[-1]), edges, places)).astype(int).clip(0, len(work) - 1)
    theirs = pooled(work.harmony(frames[0], frames[-1] + 1, key)[frames - frames[0]], edges[:-1] - edges[0])
    return float(np.vecdot(ours, theirs).sum() / (np.linalg.norm(ours, axis=1).sum() + 1e-3))


def _breaks(start: float, places: Floats, similarity: Floats, silent: Bools) -> list[tuple[float, float]]:
    """Seconds of the recording that fit nothing while the reference all but stands still. `silent` is by frame."""
    slope, breaks = np.median(np.diff(places)[similarity >= np.median(similarity)]), []
    for first, end in runs(similarity < FINE.break_similarity).tolist():
        if end - first >= FINE.break_blocks and places[end] - places[first] < FINE.break_pace * slope * (end - first):
            own = [(BLOCK * first, BLOCK * end)]
            own += [(low, high) for low, high in runs(silent).tolist() if low < BLOCK * end and high > BLOCK * first]
            breaks.append((start + int(np.min(own)) / RATE, start + int(np.max(own)) / RATE))
    return breaks


def _evened(ours: Floats, theirs: Floats, path: Ints) -> Floats:
    """The mean of the path and one whose blocks start half a block later, so that it matters less where they fall."""
    if len(path) < 3:
        return path.astype(float)
    middles, half = (path[:-1] + path[1:]) // 2, BLOCK // 2
    other = tempo_dtw(ours[half:], theirs, middles - BLOCK, 2 * BLOCK + 1, _local_slopes(middles))
    own = np.interp(np.arange(2 * len(path) - 1) / 2, np.arange(len(path)), path)
    own[1:-1] = (own[1:-1] + np.interp(np.arange(2 * len(other) - 1) / 2, np.arange(len(other)), other)) / 2
    return np.maximum.accumulate(own[::2])


def _local_slopes(path: Ints) -> Floats:
    slopes = uniform_filter1d(np.diff(path) / BLOCK, FINE.slope_blocks)
    # Not scipy's median_filter: in 1.15 it writes past the end of an array that is shorter than its window.
    windows = sliding_window_view(np.pad(slopes, FINE.prevailing_blocks // 2, "symmetric"), FINE.prevailing_blocks | 1)
    return np.asarray(np.median(windows, axis=1).clip(0.25, 4))


def _along(theirs: Floats, path: Ints) -> Floats:
    """A frame of the reference for each frame of the path's blocks."""
    frames = np.rint(np.interp(np.arange(BLOCK * (len(path) - 1)), BLOCK * np.arange(len(path)), path)).astype(int)
    return np.asarray(theirs[frames.clip(0, len(theirs) - 1)] * ((frames >= 0) & (frames < len(theirs)))[:, None])


def _stillness(ours: Floats, theirs: Floats) -> float:
    blurred = uniform_filter1d(theirs, round(DECISION.still_seconds * RATE), axis=0)
    return float(np.vecdot(ours, blurred).sum() / (np.linalg.norm(ours, axis=1).sum() + 1e-3))


def _similarity(ours: Floats, theirs: Floats, path: Ints) -> tuple[Floats, Floats]:
    """For each block: what the two share, and the most that they could."""
    shared, power = np.vecdot(ours, _along(theirs, path)), np.linalg.norm(ours, axis=1)
    return shared.reshape(-1, BLOCK).sum(axis=1), power.reshape(-1, BLOCK).sum(axis=1)


def _best_span(gains: Floats, inside: Bools, at_start: bool, at_end: bool) -> tuple[int, int]:
    """The first and last edge of the blocks with the greatest sum. Blocks wholly outside the reference are left out."""
    sums = np.append(0, np.where(inside[:-1] | inside[1:], gains - 1e-4, -FINE.edge_gain).cumsum())
    starts, stops = sums.copy(), sums.copy()
    starts[0] -= FINE.edge_gain * at_start
    stops[-1] += FINE.edge_gain * at_end
    stop = int((stops - np.minimum.accumulate(starts)).argmax())
    return int(starts[: stop + 1].argmin()), stop
