"""Claims: the proposals for a theme as the judge has read them, before they are weighed together."""

from dataclasses import dataclass, replace

import numpy as np

from leitmotif.core.arrays import Floats, Ints, runs
from leitmotif.core.note_maps import RATE
from leitmotif.runtime.networks import OnnxNetwork
from leitmotif.search.echoes import echoes
from leitmotif.search.encoders import EncodedMaps, EncodedQuery
from leitmotif.search.hypotheses import Hypotheses
from leitmotif.search.judging import SECTION_FRAMES, Judge
from leitmotif.search.matches import MAX_OVERLAP, non_max_suppression
from leitmotif.search.pattern import MIN_NOTES, Pattern
from leitmotif.search.proposals import Proposals, propose
from leitmotif.search.scoring import scored
from leitmotif.search.strips import LEAD_IN, query_rows, strips_of

LEAST_PROPOSED, LEAST_ECHOED, LEAST_CHECKED, LEAST_IN_USE = -3.3, -0.5, -2.5, 0.5
"""The logits from which a place is judged, its echoes are sought, the exact pass looks at it, and at all around."""
REACH_SECONDS = 300
FAINTEST_PROPOSAL = -4.0
"""That the judge has learned from. An echo counts as such a one."""
ALIGNED, ECHOED, EXACT = range(3)
EVEN_VERDICT = 2.0
"""The judge learned amid minutes of music. In hours, this is where half of its claims are right."""
ROWS_AT_ONCE = 2048
PLAIN, VARIED, AT_HOME, VERDICTS = range(4)
"""The judge's logits: that it is a plain statement, a made-up variant, and what a theme's own piece is rich in."""


@dataclass(frozen=True, eq=False)
class Claims(Hypotheses):
    first_notes: Floats
    end_notes: Floats
    """The first note of the pattern that is held, and the one after the last."""
    origins: Floats
    proposed: Floats
    plain: Floats
    at_home: Floats
    """By how much its alignment's logit and two of the judge's verdicts exceed its own, which is the third."""
    patterns: Floats
    """Which of the theme's patterns."""

    @classmethod
    def of_exact(cls, found: Hypotheses, pattern: Pattern) -> "Claims":
        return cls(*vars(found).values(), *np.outer([0, len(pattern), EXACT, 0, 0, 0, 0], np.ones(len(found))))

    def of_pattern(self, number: int) -> "Claims":
        return replace(self, patterns=np.full(len(self), float(number)))


def claims_of(query: EncodedQuery, heard: EncodedMaps, judge: OnnxNetwork) -> Claims:
    """Its alignments, and the echoes of the likely ones."""
    found = propose(query, heard, LEAST_PROPOSED)
    claims = _judged(query, found, ALIGNED, heard, judge)
    likely = np.flatnonzero((claims.logits > LEAST_ECHOED) & (not query.pattern.is_reading))
    if not len(likely):
        return claims
    seeds = likely[non_max_suppression(claims.starts[likely], claims.ends[likely], claims.logits[likely], MAX_OVERLAP)]
    return Claims.joined(
        [claims, _judged(query, echoes(found[seeds], found, heard, FAINTEST_PROPOSAL), ECHOED, heard, judge)]
    )


def checked(claims: Claims, pattern: Pattern, heard: EncodedMaps, judge: Judge, quick: bool) -> Claims:
    """What the exact pass finds. It errs in other ways, but is too slow for everything. So it looks around the likely
    claims; and for written notes, at all within reach of a clear one, where the theme is in use."""
    likely, wanted = claims[claims.logits > LEAST_CHECKED], np.zeros(len(heard.rows), bool)
    in_use = (likely.logits > LEAST_IN_USE) & (not (pattern.recorded or quick))
    margins = np.where(in_use, REACH_SECONDS, 0.4 * (likely.ends - likely.starts) + 0.7)
    for start, end in zip(likely.starts - margins, likely.ends + margins, strict=True):
        wanted[max(0, round(RATE * start)) : round(RATE * end)] = True
    longest = round(pattern.lengths.sum() * judge.settings.first_pass.stretches[-1])
    excerpts = [
        range(max(start, first - longest), min(first + SECTION_FRAMES, end))
        for start, end in runs(wanted).tolist()
        for first in range(start, end, SECTION_FRAMES)
    ]
    return Claims.of_exact(next(scored([pattern], heard.maps, judge, 1, excerpts)), pattern)


def _judged(query: EncodedQuery, found: Proposals, origin: int, heard: EncodedMaps, judge: OnnxNetwork) -> Claims:
    pattern, rows, parts = query.pattern, query_rows(query)[None], []
    for first in range(0, len(found), count := max(1, ROWS_AT_ONCE // rows.shape[1])):
        strips = strips_of(query, own := found[first : first + count], heard)
        verdicts, belonging = judge.outputs(levels=strips.levels, cues=strips.cues, query=rows)
        notes = stated_notes(belonging[:, LEAD_IN + query.steps.firsts])
        starts, ends = np.take_along_axis(own.edges, notes, axis=1).T
        # A long theme is sought by its opening, and taken to go on where all of that is held.
        ends = ends + (notes[:, 1] == len(pattern)) * own.stretches * (pattern.frames - pattern.lengths.sum())
        spans = starts / RATE, ends.clip(max=len(heard.rows)) / RATE
        place = *spans, verdicts[:, VARIED] - EVEN_VERDICT, strips.transpositions, 1 / own.stretches, *notes.T
        others = np.array([own.logits, verdicts[:, PLAIN], verdicts[:, AT_HOME]]) - verdicts[:, VARIED]
        parts.append(Claims(*np.vstack([*place, np.full(len(own), origin), others, np.zeros(len(own))])))
    return Claims.joined(parts)


def stated_notes(belonging: Floats) -> Ints:
    """From each note's logit to rows of (first, end): the run of `MIN_NOTES` or more with the highest sum."""
    sums = np.pad(belonging, ((0, 0), (1, 0))).cumsum(axis=1)
    ends = MIN_NOTES + (sums[:, MIN_NOTES:] - np.minimum.accumulate(sums[:, :-MIN_NOTES], axis=1)).argmax(axis=1)
    firsts = np.where(np.arange(sums.shape[1]) <= ends[:, None] - MIN_NOTES, sums, np.inf).argmin(axis=1)
    return np.column_stack([firsts, ends])
