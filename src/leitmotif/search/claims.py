"""Claims: the places that either of the two passes puts forward for a theme, before they are weighed together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.note_maps import RATE
from leitmotif.core.threads import in_parallel
from leitmotif.search import judging
from leitmotif.search.encoders import STRIDE, EncodedMaps, EncodedQuery
from leitmotif.search.evidence import Salience
from leitmotif.search.hypotheses import Hypotheses
from leitmotif.search.judging import Judge
from leitmotif.search.patches import transpositions
from leitmotif.search.pattern import Pattern
from leitmotif.search.proposals import Proposals, Section, cues_of, propose


@dataclass(frozen=True, eq=False)
class Claims(Hypotheses):
    first_notes: Floats
    end_notes: Floats
    """The first note of the pattern that is held, and the one after the last."""
    exact: Floats
    """1 from the exact pass, and 0 from the free one."""
    patterns: Floats
    """Which of the theme's patterns."""

    @classmethod
    def of_exact(cls, found: Hypotheses, pattern: Pattern) -> "Claims":
        return cls(*vars(found).values(), *np.outer([0, len(pattern), 1, 0], np.ones(len(found))))

    def of_pattern(self, number: int) -> "Claims":
        return replace(self, patterns=np.full(len(self), float(number)))


def free_claims(queries: Sequence[EncodedQuery], heard: EncodedMaps, judge: Judge, threads: int) -> list[Claims]:
    """For each query, its judged local alignments, in no order."""
    least_logit, reach = judge.stated["least_logit"], judge.settings.first_pass.reach
    proposed = list(in_parallel(lambda query: propose(query, heard, least_logit), queries, threads))
    parts: list[list[Claims]] = [[] for _ in queries]
    for first in range(0, len(heard.maps), judging.SECTION_FRAMES):
        within = (own[own.edges[:, 0] // judging.SECTION_FRAMES == first // judging.SECTION_FRAMES] for own in proposed)
        if not (due := {place: own for place, own in enumerate(within) if len(own)}):
            continue
        offset, end = max(0, first - reach), max(own.edges.max() for own in due.values()) + reach
        section = Section(Salience.of(heard.maps[offset:end], judge.settings.first_pass), offset)
        work = ((queries[place], own, heard, section, judge) for place, own in due.items())
        for place, claims in zip(due, in_parallel(lambda own: _judged(*own), work, threads), strict=True):
            parts[place].append(claims)
    return list(map(Claims.joined, parts))


def _judged(query: EncodedQuery, found: Proposals, heard: EncodedMaps, section: Section, judge: Judge) -> Claims:
    cues, pattern = cues_of(query, found, heard, section, judge.settings), query.pattern
    # A note with which the recording begins has no onset to hear.
    found.held[:, 0] |= found.held[:, 1] & (found.edges[:, 0] <= STRIDE)
    starts, ends = found.spans.T
    # A long theme is sought by its opening, and taken to go on where all of that is held.
    ends = ends + found.held[:, -1] * found.stretches * (pattern.frames - pattern.lengths.sum())
    columns = starts / RATE, ends.clip(max=len(heard.maps)) / RATE, judge.logits(cues), transpositions(cues["lines"])
    return Claims(*np.vstack([*columns, 1 / found.stretches, found.notes.T, np.zeros((2, len(found)))]))
