"""The spanning tube: a continuous band that holds p of n curves at every moment (section 4.3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import require
from leitmotif.melody.alignment import Line, global_alignment
from leitmotif.melody.template import GAP, line_similarity, pairing_scores

Curve = tuple[Floats, Floats]
"""The x and y of a polygonal curve's vertices; it stays level beyond its ends."""


@dataclass(frozen=True, eq=False)
class Tube:
    curves: int
    radius: float
    """Half its width."""
    x: Floats
    centre: Floats


def aligned_curves(lines: Sequence[Line]) -> list[Curve]:
    """In the key and on the time axis of the most typical line."""
    reference = max(lines, key=lambda line: sum(line_similarity(other, line) for other in lines))
    curves: list[Curve] = []
    for line in lines:
        scores, shift = pairing_scores(line, reference.pitches, reference.onsets, 1.0, reference.histogram())
        pairs = [
            (line.onsets[i], reference.onsets[j]) for i, j in global_alignment(scores, GAP)[1] if scores[i, j] >= 0
        ]
        own, theirs = np.array([(-0.01, -0.01), *pairs, (1, 1)]).T
        curves.append((np.interp(line.onsets, own, theirs), line.pitches + shift))
    return curves


def narrowest_tube(curves: Sequence[Curve], count: int) -> Tube:
    """Exact. Between vertices and crossings the curves keep their order, so the tube holds `count` neighbours.

    It can pass from one such window to the next wherever it spans both, and doing so at those points loses nothing.
    """
    require(1 <= count <= len(curves), f"a tube can hold from 1 to {len(curves)} curves")
    x, ranked = _ranked(curves)
    holding = (ranked[:, count - 1 :] - ranked[:, : len(curves) - count + 1]) / 2
    passing = (ranked[:, count:] - ranked[:, : len(curves) - count]) / 2
    needed = np.zeros(holding.shape)
    for step in range(len(x)):
        row = needed[step] = np.maximum(needed[step - 1] if step else 0, holding[step])
        for window in range(len(row) - 1):
            row[window + 1] = min(row[window + 1], max(row[window], passing[step, window]))
        for window in reversed(range(len(row) - 1)):
            row[window] = min(row[window], max(row[window + 1], passing[step, window]))
        needed[step] = row
    radius, window, points = float(needed[-1].min()), int(needed[-1].argmin()), []
    for step in reversed(range(len(x))):
        arrivals = np.flatnonzero(np.maximum(needed[step - 1] if step else 0, holding[step]) <= radius)
        open_ = [a for a in arrivals.tolist() if (passing[step, min(a, window) : max(a, window)] <= radius).all()]
        arrival = min(open_, key=lambda a: holding[step, a])
        points += [
            (x[step], (ranked[step, w] + ranked[step, w + count - 1]) / 2) for w in dict.fromkeys([window, arrival])
        ]
        window = arrival
    return Tube(count, radius, *np.array(points[::-1]).T)


def fullest_tube(curves: Sequence[Curve], radius: float) -> Tube:
    """The most curves that a tube of this radius can hold. Holding more never needs less, so bisection finds it."""
    require(radius >= 0, "a tube's width must not be negative")
    low, high = 1, len(curves)
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if narrowest_tube(curves, middle).radius <= radius + 1e-9 else (low, middle - 1)
    return narrowest_tube(curves, low)


def _ranked(curves: Sequence[Curve]) -> tuple[Floats, Floats]:
    vertices = np.unique(np.concatenate([x for x, _ in curves]))
    points = [vertices]
    for one, other in combinations([np.interp(vertices, *curve) for curve in curves], 2):
        before, after = (one - other)[:-1], (one - other)[1:]
        crossed = before * after < 0
        points.append(vertices[:-1][crossed] + np.diff(vertices)[crossed] * before[crossed] / (before - after)[crossed])
    x = np.unique(np.concatenate(points))
    return x, np.sort(np.column_stack([np.interp(x, *curve) for curve in curves]), axis=1)
