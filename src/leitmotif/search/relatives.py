"""A catalogue reports each statement once, though it may match several of its motifs."""

from bisect import bisect_left
from collections.abc import Mapping

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.motifs import Motif
from leitmotif.search.matches import Match
from leitmotif.search.settings import RELATIVES

SAMPLES = 48


def suppress_relatives(found: Mapping[str, list[Match]], motifs: Mapping[str, Motif]) -> dict[str, list[Match]]:
    """Without the matches whose notes a better match explains, and without the unreported motifs."""
    rows = sorted(((motifs[name], m) for name, matches in found.items() for m in matches), key=lambda r: r[1].start)
    starts, longest = [m.start for _, m in rows], max((m.end - m.start for _, m in rows), default=0)
    kept = np.zeros(len(rows), bool)
    for place in sorted(range(len(rows)), key=lambda place: -rows[place][1].score):
        motif, match = rows[place]
        near = range(bisect_left(starts, match.start - longest), bisect_left(starts, match.end))
        rivals = [other for other in near if kept[other] and _one_statement(*rows[other], motif, match)]
        if all(rows[other][0].label in motif.holds and _is_whole(match, rows[other][1]) for other in rivals):
            kept[rivals], kept[place] = False, True
    left: dict[str, list[Match]] = {name: [] for name in found if motifs[name].reported}
    for motif, match in sorted((rows[place] for place in np.flatnonzero(kept)), key=lambda row: -row[1].score):
        left.get(motif.label, []).append(match)
    return left


def _is_whole(longer: Match, part: Match) -> bool:
    return longer.score >= 0.5 and RELATIVES.whole_odds * longer.score * (1 - part.score) >= part.score * (
        1 - longer.score
    )


def _one_statement(motif: Motif, match: Match, other_motif: Motif, other: Match) -> bool:
    shorter = min(match, other, key=lambda m: m.end - m.start)
    overlap = min(match.end, other.end) - max(match.start, other.start)
    if motif is other_motif or overlap < RELATIVES.least_overlap * (shorter.end - shorter.start):
        return False
    if other_motif.label in (*motif.relatives, *motif.holds) or motif.label in other_motif.holds:
        return True
    times = np.linspace(shorter.start, shorter.end, SAMPLES, endpoint=False)
    return bool(
        match.pattern and other.pattern and (_line(match, times) == _line(other, times)).mean() >= RELATIVES.same_notes
    )


def _line(match: Match, times: Floats) -> Ints:
    """The pitch class at each time, or -1 outside the match."""
    assert match.pattern
    held = match.notes or range(len(match.pattern))
    edges = np.append(0, match.pattern.lengths[held].cumsum())
    edges /= edges[-1] if match.notes else match.pattern.frames
    classes = np.pad((match.pattern.pitches[held] + round(match.transposition)) % 12, 1, constant_values=-1)
    return np.asarray(classes[np.searchsorted(edges, (times - match.start) / (match.end - match.start), "right")])
