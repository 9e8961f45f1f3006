"""Repeated pitch contours by the matrix profile, after Nuttall et al. (2021)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from leitmotif.core.arrays import Bools, Floats, runs
from leitmotif.core.errors import require
from leitmotif.core.pitch import PitchTrack
from leitmotif.discovery.distances import distances_to, nearest_distances

RATE = 50
"""Contours are smoothed over 20 ms, so a finer step adds only time."""
PAPER_RATE = 44100 / 128
SMOOTHING_SECONDS = 7 / PAPER_RATE
GAP_SECONDS = 0.25
MOST_SILENCE = 0.05
STABLE_SECONDS, STABLE_HERTZ, MOST_STABLE = 100 / PAPER_RATE, 5.0, 0.63
GROWTH_SECONDS, MOST_GROWTH_SECONDS = 0.2, 4.0
SAME_PASSAGE = 0.6

Span = tuple[int, int, float]
"""First frame, end frame, and distance from the group's parent as a share of the threshold."""


@dataclass(frozen=True)
class ProfileSettings:
    groups: int = 15
    min_occurrences: int = 2
    max_occurrences: int = 20
    threshold: float = 0.5
    """The paper's measure: the Euclidean distance in Hz over the length in samples, at its 2.9 ms hop."""
    stretches: tuple[float, ...] = (1.0, 0.93, 1.08, 0.86, 1.16)
    grow: bool = True
    merge: bool = True

    def __post_init__(self) -> None:
        require(self.threshold > 0, "the threshold must be positive")
        require(
            2 <= self.min_occurrences <= self.max_occurrences,
            "a group needs two occurrences, and no more than its maximum",
        )

    def limit_hertz(self, length: int) -> float:
        """The same threshold as a root-mean-square difference."""
        return float(self.threshold * (length * PAPER_RATE / RATE) ** 0.5)


PAPER = ProfileSettings(min_occurrences=3, threshold=0.75, stretches=(1.0,), grow=False, merge=False)


def cleaned(track: PitchTrack) -> Floats:
    """Short gaps are bridged and the contour is smoothed; the result is at `RATE`."""
    hertz = np.array(track.hertz, dtype=float)
    for first, end in runs(hertz <= 0).tolist():
        if first and end < len(hertz) and end - first <= GAP_SECONDS * track.rate:
            hertz[first:end] = np.linspace(hertz[first - 1], hertz[end], end - first + 2)[1:-1]
    voiced, sigma = hertz > 0, SMOOTHING_SECONDS * track.rate
    smooth = voiced * gaussian_filter1d(hertz, sigma) / np.maximum(gaussian_filter1d(1.0 * voiced, sigma), 1e-9)
    return np.asarray(smooth[(np.arange(int(track.duration * RATE)) * track.rate / RATE).astype(int)])


def excluded(contour: Floats, length: int) -> Bools:
    """For each subsequence: whether it is too silent, holds a long gap, or is mostly a held note."""

    def share(marks: Bools, size: int) -> Floats:
        sums = np.concatenate([[0], np.cumsum(marks)])
        return np.asarray((sums[size:] - sums[: len(sums) - size]) / size)

    gap, window = min(round(GAP_SECONDS * RATE), length), round(STABLE_SECONDS * RATE) | 1
    stable = uniform_filter1d(np.abs(contour - uniform_filter1d(contour, window)), window) < STABLE_HERTZ
    silent = contour <= 0
    has_gap = share(share(silent, gap) == 1, length - gap + 1) > 0
    return (share(silent, length) > MOST_SILENCE) | has_gap | (share(stable, length) > MOST_STABLE)


def discover(contour: Floats, lengths: Sequence[float], settings: ProfileSettings) -> list[list[Span]]:
    duration = len(contour) / RATE
    for seconds in lengths:
        require(seconds >= 0.2, f"a length of {seconds:g} s is too short; the least is 0.2")
        require(2 * seconds <= duration, f"a length of {seconds:g} s does not fit twice into {duration:.1f} s")
    groups = [group for seconds in lengths for group in motif_groups(contour, round(seconds * RATE), settings)]
    if settings.grow:
        groups = [grown(contour, group, settings) for group in groups]
    return merged_groups(groups) if settings.merge else groups


def motif_groups(contour: Floats, length: int, settings: ProfileSettings) -> list[list[Span]]:
    """Algorithm 1, with a parent masked even when it has too few occurrences, so that the loop ends."""
    mask = excluded(contour, length)
    if mask.all():
        return []
    # Frames that no admitted subsequence touches are cut out, since the time grows with the square of the length.
    kept = np.flatnonzero(np.convolve(~mask, np.ones(length)) > 0)
    profile = np.full(len(mask), np.inf)
    profile[kept[: len(kept) - length + 1]] = nearest_distances(contour[kept], length)
    profile[mask] = np.inf
    sizes = dict.fromkeys(round(length * stretch) for stretch in settings.stretches)
    masks = {size: excluded(contour, size) for size in sizes}
    groups: list[list[Span]] = []
    while len(groups) < settings.groups and np.isfinite(profile[parent := int(profile.argmin())]):
        spans = occurrences(contour, parent, length, masks, settings)
        enough = len(spans) >= settings.min_occurrences
        groups += [spans] if enough else []
        for first in [parent, *(span[0] for span in spans if enough)]:
            reach = length if enough else length // 4
            profile[max(0, first - reach) : first + reach + 1] = np.inf
    return groups


def occurrences(
    contour: Floats, parent: int, length: int, masks: dict[int, Bools], settings: ProfileSettings
) -> list[Span]:
    """Algorithm 2, with the parent stretched to each size in `masks`."""
    distances = np.full((len(masks), len(contour)), np.inf)
    for row, (size, mask) in zip(distances, masks.items(), strict=True):
        query = np.interp(np.linspace(0, length - 1, size), np.arange(length), contour[parent : parent + length])
        row[: len(mask)] = np.where(mask, np.inf, distances_to(query, contour) / size**0.5)
    distances /= settings.limit_hertz(length)
    nearest, spans = distances.min(axis=0), list[Span]()
    while len(spans) < settings.max_occurrences and nearest[first := int(nearest.argmin())] <= 1:
        size = list(masks)[distances[:, first].argmin()]
        spans.append((first, first + size, float(nearest[first])))
        nearest[max(0, first - length) : first + size] = np.inf
    return spans


def grown(contour: Floats, spans: list[Span], settings: ProfileSettings) -> list[Span]:
    """Both ends move outwards while most occurrences go on alike, and stop at a breath or a neighbour."""
    bounds = np.array([span[:2] for span in spans])
    step, limit = round(GROWTH_SECONDS * RATE), settings.limit_hertz(spans[0][1] - spans[0][0])
    scales = np.diff(bounds)[:, 0] / (bounds[0, 1] - bounds[0, 0])
    for side, sign in enumerate((-1, 1)):
        for _ in range(round(MOST_GROWTH_SECONDS / GROWTH_SECONDS)):
            frames = bounds[:, side, None] + sign * np.rint(scales[:, None] * np.arange(1, step + 1)).astype(int)
            pieces = contour[frames.clip(0, len(contour) - 1)] * ((frames >= 0) & (frames < len(contour)))
            free = ~((frames[:, -1:] > bounds[:, 0]) & (frames[:, -1:] < bounds[:, 1])).any(axis=1)
            going = pieces.all(axis=1) & free
            alike = going & (np.sqrt(np.square(pieces - np.median(pieces, axis=0)).mean(axis=1)) <= limit)
            if alike.sum() < max(2, 0.75 * len(spans)):
                break
            bounds[going, side] = frames[going, -1]
    return [(first, end, span[2]) for (first, end), span in zip(bounds.tolist(), spans, strict=True)]


def merged_groups(groups: list[list[Span]]) -> list[list[Span]]:
    """A group joins a larger one if half of its occurrences are passages that the larger one has."""

    def shared(one: Span, other: Span) -> float:
        return (min(one[1], other[1]) - max(one[0], other[0])) / max(one[1] - one[0], other[1] - other[0])

    kept: list[list[Span]] = []
    for group in sorted(groups, key=lambda spans: -sum(end - first for first, end, _ in spans)):
        for larger in kept:
            overlaps = [max(shared(span, other) for other in larger) for span in group]
            if 2 * sum(overlap >= SAME_PASSAGE for overlap in overlaps) >= len(group):
                larger += [span for span, overlap in zip(group, overlaps, strict=True) if overlap <= 0]
                break
        else:
            kept.append(list(group))
    return kept
