"""What several statements of a motif have in common. In one alone, the loudest line is often the accompaniment."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.ndimage import gaussian_filter1d

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.note_maps import LAYERS, PITCHES, RATE
from leitmotif.search.pattern import MOST_SECONDS

FURTHEST_SEMITONES = 36
KNOTS, SWAYS = (0, 1 / 3, 2 / 3, 1), (0, -0.05, 0.05)
"""Each of these places in a statement may lie so much earlier or later, as shares of its length."""
ROUNDS, SHARED = 2, 0.4
"""A note is kept at about the level that all but this share of the statements reach."""


def common_maps(clips: Sequence[Ints]) -> Ints:
    """The clips' note maps, laid over each other in the key of the most typical one, at their median length."""
    frames = min(int(np.median([len(clip) for clip in clips])), round(MOST_SECONDS * RATE))
    levels = [clip.reshape(-1, LAYERS, PITCHES) / np.float32(255) for clip in clips]
    laid = [_timed(own, np.linspace(0, 1, frames)) for own in levels]
    outlines = list(map(_outline, laid))
    likeness = [[_by_key(one, other).max() for other in outlines] for one in outlines]
    target = laid[int(np.sum(likeness, axis=1).argmax())]
    for turn in range(ROUNDS):
        for place, own in enumerate(levels):
            # After the first round, a statement must not vouch for itself.
            laid[place] = _fitted(own, np.mean(laid[:place] + laid[place + 1 :], axis=0) if turn else target)
    return np.asarray(np.rint(255 * np.quantile(laid, SHARED, axis=0)), np.uint8)


def _timed(levels: Floats, places: Floats) -> Floats:
    return np.asarray(levels[np.rint(places.clip(0, 1) * (len(levels) - 1)).astype(int)])


def _outline(levels: Floats) -> Floats:
    """Of unit length, and without most of what is held throughout."""
    blurred = gaussian_filter1d(levels, 1, axis=0)
    changing = (blurred - 0.7 * blurred.mean(axis=0)).reshape(-1, PITCHES)
    changing -= changing.mean(axis=1, keepdims=True)
    return np.asarray(changing / (np.linalg.norm(changing) + 1e-9))


def _by_key(fixed: Floats, moved: Floats) -> Floats:
    """The likeness with `moved` raised by each number of semitones, from the furthest down to the furthest up."""
    products = moved.T @ fixed
    return np.array([products.trace(shift) for shift in range(-FURTHEST_SEMITONES, FURTHEST_SEMITONES + 1)])


def _fitted(levels: Floats, target: Floats) -> Floats:
    even, wanted = np.linspace(0, 1, len(target)), _outline(target)
    timings = (np.interp(even, KNOTS, np.add(KNOTS, sways)) for sways in product(SWAYS, repeat=len(KNOTS)))
    options = (_timed(levels, places) for places in timings)
    best, fits = max(((own, _by_key(wanted, _outline(own))) for own in options), key=lambda pair: pair[1].max())
    first = 2 * FURTHEST_SEMITONES - int(fits.argmax())
    return np.pad(best, ((0, 0), (0, 0), (FURTHEST_SEMITONES, FURTHEST_SEMITONES)))[..., first : first + PITCHES]
