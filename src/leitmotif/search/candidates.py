"""The first pass: a segmental Viterbi search, as in a hidden semi-Markov model, in twelve keys and at several tempos.

Its states are the pattern's notes, each with a choice of durations. An interval may be up to a tone off.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.kernels import compiled
from leitmotif.search.evidence import FirstPass, Salience
from leitmotif.search.pattern import PATTERNS_KEPT, Pattern

IMPOSSIBLE = -1e4
BELOW, ABOVE = np.roll(np.arange(12), 1), np.roll(np.arange(12), -1)


@dataclass(frozen=True, eq=False)
class Candidates:
    edges: Ints
    """(candidates, notes + 1): the frame at which each note starts, then the end."""
    keys: Ints
    """(candidates, notes): semitones from the pattern. The commonest is from 0 to 11."""
    evidence: Floats
    usual: Floats
    """The evidence that the pattern gets in the seconds around."""

    @classmethod
    def joined(cls, parts: Sequence["Candidates"], firsts: Ints) -> "Candidates":
        """Of excerpts that are laid end to end, each from that frame on."""
        moved = (
            (own.edges + first, own.keys, own.evidence, own.usual) for own, first in zip(parts, firsts, strict=True)
        )
        return cls(*map(np.concatenate, zip(*moved, strict=True)))

    def __len__(self) -> int:
        return len(self.evidence)

    def select(self, chosen: Ints | slice) -> "Candidates":
        return Candidates(self.edges[chosen], self.keys[chosen], self.evidence[chosen], self.usual[chosen])


@dataclass(frozen=True, eq=False)
class Timing:
    """Each array but the first is (tempos, notes, choices of a length). A choice of 0 frames is not there."""

    stretches: Floats
    delays: Ints
    sounded: Ints
    """Frames of a delay in which the note should sound."""
    gains: Floats
    costs: Floats

    @classmethod
    def of(cls, pattern: Pattern, settings: FirstPass) -> "Timing":
        stretches, slack = settings.stretches, settings.slack_frames
        stretches = stretches[(stretches * pattern.lengths.mean() >= settings.shortest_mean_frames) | (stretches > 2)]
        due = stretches[:, None, None] * pattern.lengths[:, None]
        delays = np.maximum(1, np.rint((due + slack) * np.array(settings.leeway) - slack)).astype(np.int64)
        held = np.append(pattern.held[:-1], settings.last_note_held)
        sounded = np.rint(delays * held[:, None]).astype(np.int64).clip(settings.shortest_held_frames, delays)
        gains = np.minimum(1, np.sqrt(due / settings.full_note_frames)) / sounded
        costs = settings.timing * np.log((delays + slack) / (due + slack)) ** 2
        costs += settings.tempo * np.log2(stretches)[:, None, None] ** 2
        delays *= np.diff(delays, prepend=0) != 0
        return cls(stretches, delays, sounded, gains.astype(np.float32), costs.astype(np.float32))

    @property
    def longest(self) -> int:
        return int(self.delays[-1].max(axis=1).sum())


_timing = lru_cache(PATTERNS_KEPT)(Timing.of)


def find_candidates(pattern: Pattern, salience: Salience, settings: FirstPass) -> Candidates:
    timing = _timing(pattern, settings)
    sustains, attacks = in_every_key(pattern, salience, settings)
    tables = sustains, attacks, timing.delays, timing.sounded, timing.gains, timing.costs, np.float32(settings.interval)
    totals, tempos = scan(*tables)
    totals /= len(pattern)
    span = pattern.lengths.sum()
    peaks = totals == maximum_filter1d(totals, 2 * round(settings.peak_frames + settings.peak_share * span) + 1, axis=1)
    least = (settings.least_for_clips if pattern.recorded else settings.least) * chance(len(pattern), settings)
    ends, keys = np.nonzero((peaks & (totals > least)).T)
    reaches = settings.rival_share * span * timing.stretches[tempos[keys, ends]].clip(0, 1)
    kept = _among_the_best(ends, totals[keys, ends], reaches, settings.rivals)
    ends, keys = ends[kept], keys[kept]
    edges, paths = trace(*tables, ends, keys, tempos[keys, ends])
    paths -= np.sort(paths, axis=1)[:, len(pattern) // 2, None] // 12 * 12
    usual = uniform_filter1d(totals.max(axis=0).clip(0), 2 * settings.usual_frames + 1)
    return Candidates(edges, paths, totals[keys, ends], usual[ends])


def chance(notes: int, settings: FirstPass) -> float:
    """How the best evidence that other music gives falls as a pattern grows."""
    return float(np.sqrt(1 + settings.chance_notes / notes))


def in_every_key(pattern: Pattern, salience: Salience, settings: FirstPass) -> tuple[Floats, Floats]:
    """Both (notes, 12 keys, frames + 1): the running sum of each note's evidence, and the evidence that it starts."""
    sustains, attacks = _templates(pattern, settings)
    sums = np.pad(_or_a_neighbour(salience.chroma, settings.semitone), ((0, 0), (1, 0))).cumsum(axis=1)
    onsets = np.pad(_or_a_neighbour(salience.onset_chroma, settings.semitone), ((0, 0), (0, 1)))
    shape = len(pattern), 12, -1
    return (sustains @ sums).reshape(shape), (np.float32(settings.onset) * attacks @ onsets).reshape(shape)


@lru_cache(PATTERNS_KEPT)
def _templates(pattern: Pattern, settings: FirstPass) -> list[Floats]:
    moved = (np.arange(12) - np.arange(12)[:, None]) % 12
    return [weights[:, moved].reshape(-1, 12) for weights in pattern.weights(settings.harmony, settings.texture)]


def _or_a_neighbour(evidence: Floats, cost: float) -> Floats:
    neighbours = np.maximum(evidence[BELOW], evidence[ABOVE])
    return np.asarray(np.maximum(evidence, neighbours - np.float32(cost)))


@compiled
def scan(
    sustains: Floats,
    attacks: Floats,
    delays: Ints,
    sounded: Ints,
    gains: Floats,
    costs: Floats,
    interval: np.float32,
) -> tuple[Floats, Ints]:
    """Keys by frame edges: the best total of a match that ends there, and its tempo."""
    notes, keys, width = sustains.shape
    best, tempos = np.full((keys, width), IMPOSSIBLE, np.float32), np.zeros((keys, width), np.uint8)
    totals = np.empty((2, keys, width), np.float32)
    for tempo in range(len(delays)):
        _accumulate(sustains, attacks, 0, delays[tempo], sounded[tempo], gains[tempo], costs[tempo], interval, totals)
        for key in range(keys):
            row, old, chosen = totals[notes % 2, key], best[key], tempos[key]
            for at in range(width):
                chosen[at] = np.uint8(tempo) if row[at] > old[at] else chosen[at]
                old[at] = max(row[at], old[at])
    return best, tempos


@compiled
def trace(
    sustains: Floats,
    attacks: Floats,
    delays: Ints,
    sounded: Ints,
    gains: Floats,
    costs: Floats,
    interval: np.float32,
    ends: Ints,
    keys: Ints,
    tempos: Ints,
) -> tuple[Ints, Ints]:
    """The edges and keys of the best path to each end. Working them out again is faster than keeping them all."""
    notes = len(sustains)
    edges, paths = np.empty((len(ends), notes + 1), np.int64), np.empty((len(ends), notes), np.int64)
    for match in range(len(ends)):
        tempo, at, key = tempos[match], ends[match], keys[match]
        first = at
        for note in range(notes):
            first = max(0, first - delays[tempo, note].max())
        totals = np.empty((notes + 1, 12, at - first + 1), np.float32)
        _accumulate(
            sustains,
            attacks,
            first,
            delays[tempo],
            sounded[tempo],
            gains[tempo],
            costs[tempo],
            interval,
            totals,
        )
        edges[match, notes] = at
        for note in range(notes - 1, -1, -1):
            best, start, before, sums = -np.inf, at, key, sustains[note, key % 12]
            for choice, delay in enumerate(delays[tempo, note]):
                if 0 < delay <= at - first:
                    own = (sums[at - delay + sounded[tempo, note, choice]] - sums[at - delay]) * gains[
                        tempo, note, choice
                    ]
                    own += attacks[note, key % 12, at - delay] - costs[tempo, note, choice]
                    for other in range(key - 2, key + 3):
                        value = own + totals[note, other % 12, at - delay - first] - interval * (other != key)
                        if value > best:
                            best, start, before = value, at - delay, other
            edges[match, note], paths[match, note] = start, key
            at, key = start, before
    return edges, paths


@compiled
def _accumulate(
    sustains: Floats,
    attacks: Floats,
    first: int,
    delays: Ints,
    sounded: Ints,
    gains: Floats,
    costs: Floats,
    interval: np.float32,
    totals: Floats,
) -> None:
    """`totals[n]`, modulo its length, becomes the best total of n notes for each key and each edge from `first`."""
    width = totals.shape[2]
    entered = np.empty(width, np.float32)
    totals[0] = 0
    for note in range(len(sustains)):
        old, new = totals[note % len(totals)], totals[(note + 1) % len(totals)]
        for key in range(12):
            same, a, b, c, d = old[key], old[key - 1], old[key - 2], old[key - 11], old[key - 10]
            onsets, sums, best = attacks[note, key, first:], sustains[note, key, first:], new[key]
            for at in range(width):
                entered[at] = max(same[at], max(max(a[at], b[at]), max(c[at], d[at])) - interval) + onsets[at]
                best[at] = IMPOSSIBLE
            for choice in range(delays.shape[1]):
                delay, gain, cost = delays[note, choice], gains[note, choice], costs[note, choice]
                if delay:
                    later, ending = sums[sounded[note, choice] :], best[delay:]
                    for at in range(width - delay):
                        ending[at] = max(ending[at], entered[at] + (later[at] - sums[at]) * gain - cost)


@compiled
def _among_the_best(ends: Ints, totals: Floats, reaches: Floats, rivals: int) -> Ints:
    kept = np.zeros(len(ends), np.bool_)
    for match in range(len(ends)):
        first, last = np.searchsorted(ends, np.array([ends[match] - reaches[match], ends[match] + reaches[match]]))
        kept[match] = (totals[first:last] > totals[match]).sum() < rivals
    return np.flatnonzero(kept)
