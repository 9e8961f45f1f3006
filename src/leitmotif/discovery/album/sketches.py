"""Short passages as vectors that are alike in any key and tempo.

A passage runs from one prominent note of the leading line to a later one. Its pitch classes are counted from the first
of these, and its time in equal shares, so neither key nor tempo need be searched.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.ndimage import maximum_filter1d

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.note_maps import LAYERS, LEADING, LOWEST, RATE
from leitmotif.core.threads import in_parallel
from leitmotif.discovery.album.recordings import Recordings
from leitmotif.search.clip import leading_line

SECONDS = 1.5, 7.0
PROMINENT_FRAMES = 5
"""A prominent note is the weightiest that starts within so many frames."""
SHARES, HELD_SHARE = 14, 0.75
"""So much of what is held throughout a passage is left out."""
WIDTH, WHITENING, SAMPLE_SIZE = 96, 0.7, 20_000
SECTION_FRAMES = 4096


@dataclass(frozen=True, eq=False)
class Sketches:
    spans: Ints
    """(passages, 2): the first frame and the end, in the album."""
    vectors: Floats
    """float16 (passages, WIDTH), of length 1."""
    tunefulness: Floats
    """Of the leading line: it is high if that is clear and moves often, mostly by steps."""

    def __len__(self) -> int:
        return len(self.spans)

    def __getitem__(self, chosen: np.ndarray) -> "Sketches":
        return Sketches(self.spans[chosen], self.vectors[chosen], self.tunefulness[chosen])

    def likeness(self, vectors: Floats) -> Floats:
        """(vectors, passages)"""
        blocks = np.array_split(self.vectors, len(self) // SAMPLE_SIZE + 1)
        return np.hstack([vectors.astype(np.float32) @ block.astype(np.float32).T for block in blocks])


@dataclass(frozen=True, eq=False)
class _Section:
    first: int
    spans: Ints
    """In the section."""
    classes: Ints
    tunefulness: Floats


def sketched(album: Recordings, threads: int = 1) -> Sketches:
    """The axes are this album's own principal components, so what all its passages share counts least."""
    firsts = (
        offset + np.arange(0, frames, SECTION_FRAMES)
        for offset, frames in zip(album.offsets, album.frames, strict=False)
    )
    found = in_parallel(partial(_section, album), (int(first) for own in firsts for first in own), threads)
    sections = [section for section in found if len(section.spans)]
    if (count := sum(len(section.spans) for section in sections)) < 2:
        return Sketches(np.zeros((0, 2), np.int64), np.zeros((0, WIDTH), np.float16), np.zeros(0))
    sample = np.concatenate([_drawn(album, section, max(1, count // SAMPLE_SIZE)) for section in sections])
    variances, axes = (own[..., : -WIDTH - 1 : -1] for own in np.linalg.eigh(np.cov(sample.T)))
    mean, axes = sample.mean(axis=0), (axes * (variances.clip(0) + 1e-3) ** (-WHITENING / 2)).astype(np.float32)

    def vectors(section: _Section) -> Floats:
        own = (_drawn(album, section) - mean) @ axes
        return np.asarray(own / (np.linalg.norm(own, axis=1, keepdims=True) + 1e-6), np.float16)

    return Sketches(
        np.concatenate([section.first + section.spans for section in sections]),
        np.concatenate(list(in_parallel(vectors, sections, threads))),
        np.concatenate([section.tunefulness for section in sections]),
    )


def _levels(album: Recordings, first: int) -> Floats:
    return album.maps(first, first + SECTION_FRAMES + round(SECONDS[1] * RATE) + 1) / np.float32(255)


def _section(album: Recordings, first: int) -> _Section:
    line = leading_line(levels := _levels(album, first))
    starts, ends, pitches = np.rint([RATE * line.starts, RATE * line.ends, line.pitches - LOWEST]).astype(np.int64)
    sums = np.pad(levels[:, LEADING].cumsum(axis=0), ((1, 0), (0, 0)))
    weights = np.zeros(len(levels))
    weights[starts] = sums[ends, pitches] - sums[starts, pitches]
    prominent = np.flatnonzero((weights == maximum_filter1d(weights, 2 * PROMINENT_FRAMES + 1))[starts])
    seconds = (starts[prominent] - starts[prominent, None]) / RATE
    fitting = (seconds >= SECONDS[0]) & (seconds < SECONDS[1]) & (starts[prominent, None] < SECTION_FRAMES)
    opening, closing = prominent[np.array(np.nonzero(fitting))]
    intervals = np.abs((np.diff(pitches, append=0) + 6) % 12 - 6)
    totals = np.pad(np.cumsum([intervals > 0, (intervals > 0) & (intervals < 3), weights[starts]], 1), ((0, 0), (1, 0)))
    moves, steps, weight = totals[:, closing] - totals[:, opening]
    tunefulness = np.log1p(moves) + steps / (1 + closing - opening) + weight / (starts[closing] - starts[opening])
    return _Section(first, starts[np.column_stack([opening, closing])], pitches[opening] % 12, tunefulness)


def _drawn(album: Recordings, section: _Section, step: int = 1) -> Floats:
    """(passages, SHARES * LAYERS * 12), of every `step`th passage."""
    levels, spans = _levels(album, section.first), section.spans[::step]
    folded = levels.reshape(len(levels), LAYERS, -1, 12).max(axis=2)
    sums = np.pad((folded - folded.mean(axis=2, keepdims=True)).cumsum(axis=0), ((1, 0), (0, 0), (0, 0)))
    edges = np.rint(np.linspace(spans[:, 0], spans[:, 1], SHARES + 1, axis=1)).astype(np.int64)
    means = np.diff(sums[edges], axis=1) / np.diff(edges)[..., None, None].astype(np.float32)
    turned = np.take_along_axis(means, ((section.classes[::step, None] + np.arange(12)) % 12)[:, None, None], axis=3)
    return np.asarray((turned - HELD_SHARE * turned.mean(axis=1, keepdims=True)).reshape(len(spans), -1))
