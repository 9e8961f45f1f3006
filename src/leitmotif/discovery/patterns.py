"""Repeated interval sequences, and the Melodic Motive Extractor's nine features for each."""

from dataclasses import dataclass

import numpy as np

from leitmotif.core.arrays import Bools, Floats, Ints
from leitmotif.core.kernels import compiled
from leitmotif.discovery.streams import MAX_INTERVALS, RADIX, Streams

FEATURES = (
    "absolute_intervals",
    "register",
    "doublings",
    "intervals",
    "frequency",
    "rhythm",
    "duration",
    "length",
    "position",
)
LOWER_IS_STRONGER = ("register", "rhythm", "position")
MOST_COMPARED = 60


@dataclass(frozen=True, eq=False)
class Patterns:
    """Longest first. Pattern p starts at the notes `starts[offsets[p] : offsets[p + 1]]`, in time order."""

    lengths: Ints
    """In intervals."""
    offsets: Ints
    starts: Ints
    features: Floats

    def __len__(self) -> int:
        return len(self.lengths)

    def occurrences(self, pattern: int) -> Ints:
        return self.starts[self.offsets[pattern] : self.offsets[pattern + 1]]

    def percentiles(self) -> Floats:
        """For each feature, the share of patterns that a pattern is stronger than."""
        strengths = self.features * [-1 if name in LOWER_IS_STRONGER else 1 for name in FEATURES]
        strengths = strengths.round(9)
        weaker = np.column_stack([np.searchsorted(np.sort(column), column) for column in strengths.T])
        return np.asarray(weaker / max(len(self), 1))


def find_patterns(streams: Streams, longest: int = MAX_INTERVALS, least_variety: int = 2) -> Patterns:
    """`least_variety` is the number of different interval sizes, unisons aside, that a pattern needs."""
    notes, keys = streams.notes, streams.keys(longest)
    pattern_at = np.full((longest + 1, len(keys)), -1)
    counts: list[Ints] = []
    lengths, starts, doubled, varieties = [], [], [], []
    for length in range(longest, 1, -1):
        prefixes = keys // RADIX ** (longest - length)
        whole = np.flatnonzero(prefixes % RADIX)
        intervals = streams.digits[whole[:, None] + np.arange(length)] - 13
        variety = np.column_stack([_distinct(np.abs(intervals)), _distinct(intervals)])
        order = np.lexsort((notes.starts[whole], prefixes[whole]))
        order = order[variety[order, 0] >= least_variety]
        kept, twice = _without_doublings(
            whole[order], prefixes[whole[order]], length, notes.starts, notes.ends, notes.pitches
        )
        order, twice = order[kept], twice[kept]
        _, firsts, group, sizes = np.unique(prefixes[whole[order]], True, True, True)
        repeated = sizes[group] > 1
        pattern_at[length, whole[order[repeated]]] = sum(map(len, counts)) + (np.cumsum(sizes > 1) - 1)[group[repeated]]
        lengths.append(np.full((sizes > 1).sum(), length))
        counts.append(sizes[sizes > 1])
        starts.append(whole[order[repeated]])
        doubled.append(twice[repeated])
        varieties.append(variety[order[firsts[sizes > 1]]])
    size, first = np.concatenate(lengths), np.concatenate(starts)
    offsets = np.concatenate([[0], np.concatenate(counts).cumsum()])
    frequency, doublings = _frequencies(size, offsets, first, np.concatenate(doubled), pattern_at)
    owner = np.arange(len(size)).repeat(np.diff(offsets))
    last, sums = first + size[owner], np.concatenate([[0], streams.registers.cumsum()])

    def mean(values: Floats) -> Floats:
        return np.bincount(owner, values, len(size)) / np.diff(offsets)

    absolute, directed = np.concatenate(varieties).T
    register, duration = mean(sums[last + 1] - sums[first]) / (size + 1), mean(notes.ends[last] - notes.starts[first])
    rhythm, position = _rhythm_distances(size, offsets, first, notes.starts), notes.starts[first[offsets[:-1]]]
    columns = [absolute, register, doublings, directed, frequency, rhythm, duration, size, position]
    return Patterns(size, offsets, first, np.column_stack(columns))


def _distinct(intervals: Ints) -> Ints:
    ordered = np.sort(intervals, axis=1)
    return np.asarray(((np.diff(ordered, axis=1, prepend=-99) != 0) & (ordered != 0)).sum(axis=1))


@compiled
def _without_doublings(
    firsts: Ints, keys: Ints, length: int, starts: Floats, ends: Floats, pitches: Floats
) -> tuple[Bools, Bools]:
    """Of occurrences whose notes all overlap pairwise, the highest is kept, and marked as doubled."""
    kept, doubled = np.ones(len(firsts), np.bool_), np.zeros(len(firsts), np.bool_)
    for j in range(len(firsts)):
        for k in range(j + 1, len(firsts)):
            one, other = firsts[j], firsts[k]
            if keys[k] != keys[j] or starts[other] >= ends[one] or not kept[j]:
                break
            together = kept[k] and abs(one - other) > length
            for note in range(length + 1):
                together = together and max(starts[one + note], starts[other + note]) < min(
                    ends[one + note], ends[other + note]
                )
            if together:
                higher, lower = (j, k) if pitches[one] > pitches[other] else (k, j)
                doubled[higher], kept[lower] = True, False
    return kept, doubled


@compiled
def _frequencies(lengths: Ints, offsets: Ints, starts: Ints, doubled: Bools, pattern_at: Ints) -> tuple[Floats, Floats]:
    """Whole and partial occurrences, longest first, with no interval counted twice; in units of the pattern."""
    frequency, doublings = np.zeros(len(lengths)), np.zeros(len(lengths))
    counted, visited = np.full(pattern_at.shape[1], -1), np.full(len(lengths), -1)
    for pattern in range(len(lengths)):
        for length in range(lengths[pattern], 1, -1):
            for shift in range(lengths[pattern] - length + 1):
                part = pattern_at[length, starts[offsets[pattern]] + shift]
                if part < 0 or visited[part] == pattern:
                    continue
                visited[part] = pattern
                for occurrence in range(offsets[part], offsets[part + 1]):
                    first = starts[occurrence]
                    # Whatever was counted before is at least as long, so it would cover one of the two ends.
                    if counted[first] != pattern and counted[first + length - 1] != pattern:
                        counted[first : first + length] = pattern
                        frequency[pattern] += length / lengths[pattern]
                        doublings[pattern] += doubled[occurrence] * length / lengths[pattern]
    return frequency, doublings


@compiled
def _rhythm_distances(lengths: Ints, offsets: Ints, starts: Ints, onsets: Floats) -> Floats:
    """The mean angle between occurrences' vectors of inter-onset intervals."""
    result, gaps = np.zeros(len(lengths)), onsets[1:] - onsets[:-1]
    for pattern in range(len(lengths)):
        firsts = starts[offsets[pattern] : min(offsets[pattern + 1], offsets[pattern] + MOST_COMPARED)]
        for j in range(len(firsts)):
            for k in range(j):
                product, one, other = 0.0, 0.0, 0.0
                for note in range(lengths[pattern]):
                    a, b = gaps[firsts[j] + note], gaps[firsts[k] + note]
                    product, one, other = product + a * b, one + a * a, other + b * b
                result[pattern] += np.arccos(min(product / np.sqrt(one * other) + 1e-12, 1.0))
        result[pattern] /= len(firsts) * (len(firsts) - 1) / 2
    return result
