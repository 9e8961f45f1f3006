"""How the claims on one theme bear on each other: as rivals for a place, and as kin in the minutes around."""

from typing import NamedTuple

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.kernels import compiled
from leitmotif.search.claims import EXACT, REACH_SECONDS, Claims
from leitmotif.search.encoders import EncodedMaps
from leitmotif.search.matches import non_max_suppression
from leitmotif.search.resemblance import resemblances, sketches

SAME_PLACE, LEAST_KIN, AT_ONCE = 0.4, -4.0, 128


class Kin(NamedTuple):
    """Pairs of a claim and the best claim of another place. Each array is (pairs,)."""

    ours: Ints
    theirs: Ints
    seconds: Floats
    """From our start to theirs."""
    gaps: Floats
    """The time between the two, in lengths of ours."""
    unequal: Floats
    """In doublings of their lengths."""
    likeness: Floats


def rivals(claims: Claims) -> Ints:
    """(3, claims): the best claim in each one's place of the free pass, of the exact one, and of another pattern.

    It is -1 where there is none. The claims are in time order.
    """
    passes = (claims.origins == EXACT).astype(np.int64)
    return _rivals(claims.starts, claims.ends, claims.logits, passes, claims.patterns)


@compiled
def _rivals(starts: Floats, ends: Floats, logits: Floats, passes: Ints, patterns: Floats) -> Ints:
    """A place is the same if two claims share half of the time that they cover."""
    best = np.full((3, len(starts)), -1)
    for one in range(len(starts)):
        for other in range(one, len(starts)):
            if starts[other] >= ends[one]:
                break
            if 2 * (min(ends[one], ends[other]) - starts[other]) > max(ends[one], ends[other]) - starts[one]:
                for ours, theirs in ((one, other), (other, one)):
                    row = passes[theirs] if patterns[ours] == patterns[theirs] else 2
                    if best[row, ours] < 0 or logits[theirs] > logits[best[row, ours]]:
                        best[row, ours] = theirs
    return best


def kin_of(claims: Claims, heard: EncodedMaps) -> Kin:
    """The claims are in time order."""
    leaders = np.array(non_max_suppression(claims.starts, claims.ends, claims.logits, SAME_PLACE), np.int64)
    leaders, parts = leaders[claims.logits[leaders] > LEAST_KIN], []
    drawn, lengths = sketches(heard.rows, claims.starts[leaders], claims.ends[leaders]), claims.ends - claims.starts
    for first in range(0, len(claims), AT_ONCE):
        starts, ends = (own[first : first + AT_ONCE, None] for own in (claims.starts, claims.ends))
        near = slice(
            *np.searchsorted(claims.starts[leaders], [starts[0, 0] - REACH_SECONDS, starts[-1, 0] + REACH_SECONDS])
        )
        others = leaders[near]
        gaps = np.maximum(starts, claims.starts[others]) - np.minimum(ends, claims.ends[others])
        seconds = claims.starts[others] - starts
        apart = -gaps <= SAME_PLACE * np.minimum(ends - starts, lengths[others])
        rows, columns = np.nonzero(apart & (np.abs(seconds) < REACH_SECONDS))
        ours, theirs = first + rows, others[columns]
        alike = resemblances(drawn[near], sketches(heard.rows, starts[:, 0], ends[:, 0]))[columns, rows]
        timing = (
            seconds[rows, columns],
            gaps[rows, columns].clip(0) / lengths[ours],
            np.log2(lengths[theirs] / lengths[ours]),
        )
        parts.append((ours, theirs, *np.array(timing, np.float32), alike))
    return Kin(*map(np.concatenate, zip(*parts, strict=True)))
