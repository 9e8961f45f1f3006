"""The album joined with itself: which passages come again elsewhere, and far more closely than most."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from leitmotif.core.arrays import Bools, Floats, Ints
from leitmotif.core.note_maps import RATE
from leitmotif.discovery.album.neighbours import Neighbours, nearest
from leitmotif.discovery.album.recordings import Recordings
from leitmotif.discovery.album.sketches import Sketches

NEIGHBOURS = 12
ABROAD, AT_HOME = {0: 1.0, 2: 0.2, 11: -0.9}, {0: 0.2, 2: 0.15, 11: -0.25}
"""Weights of the likeness of neighbours, by their rank. The last tells how common such a passage is, like a scale."""
TUNEFULNESS = 0.045
TAKE_LIKENESS, TAKE_SHARE = 0.75, 0.85
"""Two recordings are takes of one piece if this share of the moments of each has so close a neighbour in the other."""
MOMENT_SECONDS = 2


@dataclass(frozen=True, eq=False)
class Seeds:
    promise: Floats
    """For each passage."""
    pieces: Ints
    """For each owner. Takes of one piece have the same number."""
    of_takes: Floats
    """The promise within its own piece, for a passage of a piece that has several takes; else minus infinity."""


def self_join(album: Recordings, sketches: Sketches, threads: int = 1) -> Seeds:
    """All passages of two takes are alike, so only one take of a piece has a say."""
    owners = album.owner_at(sketches.spans[:, 0])
    found = nearest(sketches.vectors, owners, sketches.spans, NEIGHBOURS, threads)
    promise, pieces = _promise(found, sketches), _pieces(found, owners, sketches.spans, album.owners)
    heard = _longest_takes(owners, pieces)
    of_takes = np.where(heard & (np.bincount(pieces)[pieces[owners]] > 1), promise, -np.inf)
    if not heard.all():
        own, promise = sketches[heard], np.full(len(sketches), -np.inf)
        promise[heard] = _promise(nearest(own.vectors, owners[heard], own.spans, NEIGHBOURS, threads), own)
    return Seeds(promise, pieces, of_takes)


def _promise(found: Neighbours, sketches: Sketches) -> Floats:
    weighed = (
        weight * found.likeness[:, side, rank].clip(0)
        for side, weights in enumerate((ABROAD, AT_HOME))
        for rank, weight in weights.items()
    )
    return np.where(found.indices[:, 0, 0] >= 0, sum(weighed) + TUNEFULNESS * sketches.tunefulness, -np.inf)


def _pieces(found: Neighbours, owners: Ints, spans: Ints, count: int) -> Ints:
    moments = (spans.mean(axis=1) / (MOMENT_SECONDS * RATE)).astype(np.int64)
    rows, ranks = np.nonzero(found.likeness[:, 0] > TAKE_LIKENESS)
    others = owners[found.indices[rows, 0, ranks]]
    _, once = np.unique((moments[rows] * count + owners[rows]) * count + others, return_index=True)
    lengths = np.bincount(np.unique(moments * count + owners) % count, minlength=count)
    pairs = owners[rows[once]], others[once]
    alike = coo_array((1 / lengths[pairs[0]], pairs), (count, count)).tocsr() > TAKE_SHARE
    return np.asarray(connected_components(alike.multiply(alike.T), directed=False)[1])


def _longest_takes(owners: Ints, pieces: Ints) -> Bools:
    longest_first = np.argsort(-np.bincount(owners), kind="stable")
    return np.isin(owners, longest_first[np.unique(pieces[longest_first], return_index=True)[1]])
