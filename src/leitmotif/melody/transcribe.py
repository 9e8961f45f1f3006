"""From a pitch curve to steps and notes."""

from itertools import pairwise

import numpy as np

from leitmotif.core.arrays import Floats, Ints, runs
from leitmotif.core.kernels import compiled
from leitmotif.core.notes import LOUDNESS, Notes
from leitmotif.core.pitch import PitchTrack, to_midi

SHORTEST_NOTE_SECONDS, LONGEST_PIECE_SECONDS = 0.09, 4.0
# A new note must take away this much squared error, in semitones squared times seconds.
NOTE_COST = 0.05
LEAST_STEP = 0.5


def segment_notes(track: PitchTrack) -> Notes:
    """Each voiced stretch is cut into the level pieces that fit it best. Pitches stay fractional."""
    pitches, rows = to_midi(track.hertz), []
    shortest, longest = (max(1, round(s * track.rate)) for s in (SHORTEST_NOTE_SECONDS, LONGEST_PIECE_SECONDS))
    for first, end in runs(track.hertz > 0).tolist():
        if end - first < shortest:
            continue
        edges = [first]
        cuts = (
            first + _level_pieces(pitches[first:end].astype(float), NOTE_COST * track.rate, shortest, longest)
        ).tolist()
        for cut, following in pairwise(cuts):
            if abs(np.median(pitches[edges[-1] : cut]) - np.median(pitches[cut:following])) >= LEAST_STEP:
                edges.append(cut)
        rows += [
            (start / track.rate, stop / track.rate, float(np.median(pitches[start:stop])), LOUDNESS)
            for start, stop in zip(edges, [*edges[1:], end], strict=True)
        ]
    return Notes.from_rows(rows)


def tempered(pitches: Floats) -> Floats:
    """The nearest semitones, after taking out the singer's own tuning."""
    offset = np.angle(np.exp(2j * np.pi * pitches).sum()) / (2 * np.pi)
    return np.asarray(np.rint(pitches - offset))


def fit_steps(values: Floats, tolerance: float) -> Floats:
    """The levels of the step function with the fewest steps that stays within `tolerance` of every value."""
    levels, low, high = [], -np.inf, np.inf
    for value in values.tolist():
        if value - tolerance > high or value + tolerance < low:
            levels.append((low + high) / 2)
            low, high = -np.inf, np.inf
        low, high = max(low, value - tolerance), min(high, value + tolerance)
    return np.array([*levels, (low + high) / 2] if len(values) else [])


@compiled
def _level_pieces(values: Floats, penalty: float, shortest: int, longest: int) -> Ints:
    """The ends of the pieces, by dynamic programming."""
    best, previous = np.full(len(values) + 1, np.inf), np.zeros(len(values) + 1, np.int64)
    best[0] = 0
    for end in range(shortest, len(values) + 1):
        total, squares = 0.0, 0.0
        for start in range(end - 1, max(-1, end - longest - 1), -1):
            value = values[start] - values[end - 1]
            total, squares = total + value, squares + value * value
            cost = best[start] + squares - total * total / (end - start) + penalty
            if end - start >= shortest and cost < best[end]:
                best[end], previous[end] = cost, start
    ends = [len(values)]
    while previous[ends[-1]]:
        ends.append(previous[ends[-1]])
    return np.array(ends[::-1])
