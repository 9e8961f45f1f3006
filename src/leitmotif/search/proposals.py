"""The first pass: local alignments of a query with a stretch of a recording."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from leitmotif.core.arrays import Bools, Floats, Ints
from leitmotif.core.note_maps import LOWEST, ONSET, PITCHES
from leitmotif.search.encoders import SCALE, STRIDE, EncodedMaps, EncodedQuery
from leitmotif.search.local_alignment import EVEN_ODDS, KEYS, Paths
from leitmotif.search.matches import non_max_suppression
from leitmotif.search.pattern import MIN_NOTES

PEAK_FRAMES, MAX_OVERLAP, STEADYING_FRAMES = 5, 0.7, 8
OCTAVES = np.arange(0, PITCHES, 12)
BLOCK_FRAMES = 2048
"""So that the evidence stays in the processor's cache."""


@dataclass(frozen=True, eq=False)
class Proposals:
    edges: Ints
    """(proposals, notes + 1): the frame of the maps at which each note starts, or would; then the end."""
    keys: Ints
    held: Bools
    """Both (proposals, notes). Keys are semitones from the pattern, in any octave."""
    logits: Floats
    stretches: Floats

    def __len__(self) -> int:
        return len(self.logits)

    def __getitem__(self, chosen: Bools | Ints | list[int] | slice) -> "Proposals":
        return Proposals(*(column[chosen] for column in vars(self).values()))

    @property
    def notes(self) -> Ints:
        """Rows of the first note that is held, and the one after the last."""
        return np.column_stack([self.held.argmax(axis=1), self.held.shape[1] - self.held[:, ::-1].argmax(axis=1)])

    @property
    def spans(self) -> Ints:
        return np.take_along_axis(self.edges, self.notes, axis=1)


def propose(query: EncodedQuery, passage: EncodedMaps, least_logit: float) -> Proposals:
    """In time order."""
    if len(passage.maps) <= len(query.pattern):
        count = len(query.pattern)
        return Proposals(
            np.zeros((0, count + 1), int), np.zeros((0, count), int), np.zeros((0, count), bool), *np.zeros((2, 0))
        )
    parts, lattice, keyed = [], query.lattice, query.keyed / SCALE
    for first in range(0, len(passage.embeddings), BLOCK_FRAMES):
        offset = max(0, first - lattice.longest - PEAK_FRAMES)
        block = passage.embeddings[offset : first + BLOCK_FRAMES + PEAK_FRAMES]
        evidence = (keyed @ block.astype(np.float32).T).reshape(len(query.steps), KEYS, -1)
        totals = lattice.scan(evidence)
        logits = totals.max(axis=0) - EVEN_ODDS
        ends = np.flatnonzero((logits > least_logit) & (logits == maximum_filter1d(logits, PEAK_FRAMES)))
        ends = ends[(ends + offset >= first) & (ends + offset < first + BLOCK_FRAMES)]
        paths = lattice.trace(evidence, totals[:, ends].argmax(axis=0), ends)
        paths.frames[paths.frames >= 0] += offset
        parts.append([*vars(paths).values(), logits[ends]])
    *columns, logits = (np.concatenate(column) for column in zip(*parts, strict=True))
    found = _by_notes(query, Paths(*columns), logits, passage.maps)
    found = found[found.held.sum(axis=1) >= MIN_NOTES]
    starts, ends = found.spans.T.astype(float)
    return found[non_max_suppression(starts, ends, found.logits, MAX_OVERLAP)]


def _by_notes(query: EncodedQuery, paths: Paths, logits: Floats, maps: Ints) -> Proposals:
    """Notes that a path does not hold go on at its tempo and in its key."""
    firsts, count = query.steps.firsts, len(query.pattern)
    held, order, due = paths.frames[:, firsts] >= 0, np.arange(count + 1), np.append(0, query.pattern.lengths.cumsum())
    first, last = held.argmax(axis=1)[:, None], count - 1 - held[:, ::-1].argmax(axis=1)[:, None]
    nearest, rows = order.clip(first, last), np.arange(len(held))[:, None]
    starts, keys = STRIDE * paths.frames[rows, firsts[nearest]], paths.keys[rows, firsts[nearest]]
    keys -= np.sort(keys, axis=1)[:, count // 2, None] // 12 * 12
    octaves, final = (query.pattern.pitches[nearest] + keys - LOWEST)[..., None] % 12 + OCTAVES, len(maps) - 1
    early, late = (maps[(starts + n).clip(0, final)[..., None], ONSET, octaves].max(axis=2) for n in range(STRIDE))
    starts += late > early
    steady = STEADYING_FRAMES * query.lattice.stretches[paths.tempos, None]
    stretches = (starts[:, -1:] - starts[:, :1] + steady) / (due[last] - due[first] + STEADYING_FRAMES)
    edges = np.rint(starts + stretches * (due - due[nearest])).astype(np.int64)
    # Each note needs a frame of its own, inside the maps.
    edges = np.maximum.accumulate(edges - order, axis=1).clip(0).clip(max=final + 1 - count) + order
    return Proposals(edges, keys[:, :-1], held, logits, stretches[:, 0])
