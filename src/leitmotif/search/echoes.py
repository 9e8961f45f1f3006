"""Echoes: where the music of a likely statement sounds again nearby, though the theme's own notes may have changed."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.note_maps import LAYERS
from leitmotif.search.encoders import CHANNELS, STRIDE, EncodedMaps
from leitmotif.search.proposals import Proposals
from leitmotif.search.resemblance import TURNS

REACH_FRAMES, LONGEST_FRAMES = 640, 128
"""Of embeddings: a minute either side, and the part of a statement that is compared."""
LEAST_LIKENESS, MOST_ECHOES, HELD_SHARE = 0.28, 8, 0.6
ADJACENT, SAME_FRAMES = (0.8, 1.35), 3


def echoes(seeds: Proposals, known: Proposals, heard: EncodedMaps, logit: float) -> Proposals:
    """The paths of the seeds, moved in time and key to where they are not `known` yet. Each gets that logit."""
    moves = [(seed, *move) for seed, edges in enumerate(seeds.edges) for move in _moves(heard, edges[0], edges[-1])]
    chosen, frames, keys = np.array(moves, np.int64).reshape(-1, 3).T
    own = seeds[chosen]
    found = replace(
        own, edges=own.edges + frames[:, None], keys=own.keys + keys[:, None], logits=0 * own.logits + logit
    )
    taken, kept = {(start, key) for start, key in _places(known)}, []
    for number, (start, key) in enumerate(_places(found)):
        if found.edges[number, -1] <= len(heard.rows) and taken.isdisjoint(
            (start + step, key) for step in range(-SAME_FRAMES, SAME_FRAMES + 1)
        ):
            taken.add((start, key))
            kept.append(number)
    return found[kept]


def _places(found: Proposals) -> list[list[int]]:
    return list(np.column_stack([found.edges[:, 0], found.keys[:, 0] % 12]).tolist())


def _moves(heard: EncodedMaps, start: int, end: int) -> Ints:
    """Rows of (frames, semitones) at which the normalised cross-correlation with this stretch peaks."""
    first, whole = start // STRIDE, (end - start) // STRIDE + 1
    offset, length = max(0, first - REACH_FRAMES), min(whole, LONGEST_FRAMES)
    around = heard.embeddings[offset : first + length + REACH_FRAMES].reshape(-1, 12, CHANNELS)
    music = around[..., :LAYERS].astype(np.float32)
    length = min(length, len(music) + offset - first)
    likeness = correlations(music[first - offset :][:length], music)
    best = likeness.max(axis=0)
    lags = np.flatnonzero((best == maximum_filter1d(best, length | 1)) & (best > LEAST_LIKENESS))
    lags = lags[np.abs(lags + offset - first) > length // 2]
    lags = lags[np.argsort(-best[lags], kind="stable")[:MOST_ECHOES]]
    # A motif often comes several times running, so the best fit right before and right after is tried however poor.
    for way in (-1, 1):
        adjacent = first - offset + way * np.arange(round(ADJACENT[0] * whole), round(ADJACENT[1] * whole) + 1)
        if len(adjacent := adjacent[(adjacent >= 0) & (adjacent < len(best))]):
            lags = np.append(lags, adjacent[best[adjacent].argmax()])
    return np.column_stack([STRIDE * (lags + offset - first), -likeness[:, lags].argmax(axis=0) % 12])


def correlations(stretch: Floats, music: Floats) -> Floats:
    """From two arrays (frames, 12, channels) to (turns, lags). Most of what is held throughout is left out of both."""
    length, lags, music = len(stretch), len(music) - len(stretch) + 1, music.reshape(len(music), -1)
    changing = stretch - HELD_SHARE * stretch.mean(axis=0)
    kernel = (changing - HELD_SHARE * changing.mean(axis=0))[:, TURNS].reshape(12 * length, -1)
    products = (kernel @ music.T).reshape(length, 12, -1)
    totals = sum(products[frame, :, frame : frame + lags] for frame in range(length))
    sums, powers = (
        np.pad(own, ((1, 0), (0, 0))).cumsum(axis=0, dtype=float) for own in (music, np.vecdot(music, music)[:, None])
    )
    means, power = (sums[length:] - sums[:lags]) / length, (powers[length:] - powers[:lags])[:, 0]
    power -= (2 * HELD_SHARE - HELD_SHARE**2) * length * np.vecdot(means, means)
    return np.asarray(totals / (np.sqrt(power.clip(0) * np.square(changing).sum()) + 1))
