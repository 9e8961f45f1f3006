"""From an album's index to its motifs: passages are tried, ranked, and the best are sought again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from scipy.special import expit, logit
from threadpoolctl import threadpool_limits

from leitmotif.core.arrays import Ints
from leitmotif.core.finds import LISTED
from leitmotif.core.motifs import MotifForm
from leitmotif.core.note_maps import RATE
from leitmotif.core.threads import in_parallel
from leitmotif.discovery.album.candidates import SETTLED, MotifCandidate, Trials
from leitmotif.discovery.album.ranking import GROUPS_OF_TAKES, Ranking
from leitmotif.discovery.album.recordings import Recordings
from leitmotif.discovery.album.seeds import self_join
from leitmotif.discovery.album.shortlists import frames_of, shortlist, sought
from leitmotif.discovery.album.sketches import Sketches, sketched
from leitmotif.search.clip import clip_pattern
from leitmotif.search.matches import Match, distinct
from leitmotif.search.pattern import Pattern

TOP = 20
FEWEST_TRIED, TRIED_FOR_EACH, OTHER_CUTS = 200, 7, 3
MOST_TRIED_AN_HOUR = 1200
FEWEST_PLACES, PLACES_AN_HOUR = 64, 30
CROWDING = 1.4
"""Off a logit. End to end, the places look like music that is full of the motif, where the search promises more."""

Progress = Callable[[str, float], None]
"""Takes what is being done, and the share of that which lies behind."""


@dataclass(frozen=True, eq=False)
class MotifExample:
    track: int
    start: float
    end: float
    pattern: Pattern
    transposition: float = 0
    tempo: float = 1
    """Both against the first example."""


@dataclass(frozen=True, eq=False)
class Group:
    examples: Sequence[MotifExample]
    """Its clearest statements, by which it was sought."""
    matches: Sequence[Sequence[Match]]
    """For each recording, weak ones too. Key and tempo are against the first example."""


def album_groups(album: Recordings, top: int, threads: int, progress: Progress = lambda *_: None) -> list[Group]:
    """The best first."""
    groups: list[Group] = []
    with threadpool_limits(1):
        progress("Comparing passages", 0)
        if not len(sketches := sketched(album, threads)):
            return groups
        progress("Comparing passages", 0.3)
        ranking = Ranking(album, *_candidates(album, sketches, top, threads, progress))
        best = list(islice(ranking.in_turn(), top))
        for group in in_parallel(partial(_group, album, sketches), best, threads):
            groups.append(group)
            progress("Seeking their statements", len(groups) / len(best))
    return groups


def _candidates(
    album: Recordings, sketches: Sketches, top: int, threads: int, progress: Progress
) -> tuple[Ints, list[MotifCandidate]]:
    """With the piece of each owner."""
    seeds, candidates = self_join(album, sketches, threads), list[MotifCandidate]()
    count = min(max(FEWEST_TRIED, TRIED_FOR_EACH * top), FEWEST_PLACES + round(album.hours * MOST_TRIED_AN_HOUR))
    trials = Trials(album, sketches, seeds.promise, threads)
    for candidate in trials.of(islice(trials.promising(), count)):
        candidates.append(candidate)
        progress("Trying those that return", len(candidates) / count)
    best = islice(Ranking(album, seeds.pieces, candidates).in_turn(), count // OTHER_CUTS // 2)
    cuts = (passage for own in best for passage in islice(trials.other_cuts(own), OTHER_CUTS))
    for number, candidate in enumerate(trials.of(cuts)):
        candidates.append(candidate)
        progress("Cutting the best anew", 2 * number / count)
    least = min((candidate.promise for candidate in candidates), default=0)  # that two takes are alike tells nothing
    pieces = seeds.pieces[album.owner_at(sketches.spans[:, 0])]
    for piece in np.unique(pieces[np.isfinite(seeds.of_takes)]):
        trials = Trials(album, sketches, np.where(pieces == piece, seeds.of_takes, -np.inf), threads)
        passages = islice(trials.promising(), 4 * GROUPS_OF_TAKES)
        candidates += [replace(candidate, promise=least) for candidate in trials.of(passages)]
        progress("Cutting the best anew", 1)
    return seeds.pieces, candidates


def _examples(album: Recordings, candidate: MotifCandidate) -> list[MotifExample]:
    """The seed, and its clearest whole return."""

    def example(first: int, end: int, pattern: Pattern) -> MotifExample:
        offset = album.offsets[track := int(album.track_at(np.array(first)))]
        return MotifExample(track, float(first - offset) / RATE, min(end - offset, album.frames[track]) / RATE, pattern)

    home = album.owner_at(np.array(candidate.seed[0]))
    for match, (first, end) in zip(candidate.matches, frames_of(candidate.matches).tolist(), strict=True):
        suits = match.score > SETTLED and not match.notes and album.owner_at(np.array(first)) != home
        if suits and (pattern := clip_pattern(album.maps(first, end))):
            second = replace(example(first, end, pattern), transposition=match.transposition, tempo=match.tempo)
            return [example(*candidate.seed, candidate.pattern), second]
    return [example(*candidate.seed, candidate.pattern)]


def _group(album: Recordings, sketches: Sketches, candidate: MotifCandidate) -> Group:
    """It is sought once more, by all its examples and in more places. What its trial has listed stays."""
    examples, places = _examples(album, candidate), max(FEWEST_PLACES, round(album.hours * PLACES_AN_HOUR))
    listed = shortlist(sketches.spans, sketches.likeness(candidate.sketch[None])[0], places)
    forms = {MotifForm(Path()): example for example in examples}
    patterns = [replace(example.pattern, form=form) for form, example in forms.items()]
    found = [_against(examples[0], match) for match in candidate.matches]
    for match in sought(album, patterns, sketches.spans[listed]):
        assert match.pattern and match.pattern.form
        score = float(expit(logit(match.score) - CROWDING))
        found.append(replace(_against(forms[match.pattern.form], match), score=score, listed=score >= LISTED))
    by_track: list[list[Match]] = [[] for _ in range(len(album))]
    for match in distinct(found):
        track = int(album.track_at(np.array(RATE * (match.start + match.end) / 2)))
        offset = float(album.offsets[track] / RATE)
        by_track[track].append(replace(match, start=max(0, match.start - offset), end=match.end - offset))
    return Group(examples, by_track)


def _against(example: MotifExample, match: Match) -> Match:
    """From that example's match to one of the first."""
    moved = replace(match, transposition=match.transposition + example.transposition, tempo=match.tempo * example.tempo)
    return replace(moved, pattern=None, notes=None)
