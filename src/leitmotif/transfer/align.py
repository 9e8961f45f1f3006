"""Which segments of a recording are which segments of the references: the best reading, and any that rival it."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from leitmotif.core.arrays import Floats, Ints, runs
from leitmotif.core.errors import require
from leitmotif.core.note_maps import RATE
from leitmotif.transfer.decision import Candidate, accepted, candidates
from leitmotif.transfer.embeddings import Embeddings, transposed
from leitmotif.transfer.jump_dtw import PAD, UNMATCHED, joined, jump_dtw
from leitmotif.transfer.retrieval import KEYS, TEMPO_RATIOS, Library, Region, SearchSpace
from leitmotif.transfer.segments import Segment, refined, spliced
from leitmotif.transfer.settings import COARSE, RETRIEVAL

COARSE_POOLING, MAX_COARSE_POOLING = 4, 20
MAX_COARSE_CELLS = 6e8


@dataclass(frozen=True, eq=False)
class Alignment:
    segments: list[Segment]

    @property
    def gain(self) -> float:
        return sum(segment.gain * segment.probability for segment in self.segments)


@dataclass(frozen=True)
class Hint:
    """The place at which a neighbouring track leaves off or takes over."""

    work: int
    seconds: float
    transposition: int
    side: int
    """1 if the recording would start there, and -1 if it would end there."""

    @classmethod
    def beside(cls, neighbour: Alignment, side: int) -> "Hint":
        edge = -1 if side == 1 else 0
        segment = neighbour.segments[edge]
        return cls(segment.work, float(segment.reference[edge]), segment.transposition, side)


def align(target: Embeddings, library: Library) -> Alignment:
    return readings(target, library)[0]


def readings(target: Embeddings, library: Library) -> list[Alignment]:
    """Best first. There are several if the references hold this music more than once."""
    found = [Alignment(accepted(own)) for own in candidate_readings(target, library)]
    best = max(found, key=lambda reading: reading.gain, default=Alignment([]))
    return [best, *rivals(best, found)]


def candidate_readings(
    target: Embeddings,
    library: Library,
    rivals_too: bool = True,
    keys: Sequence[int] = KEYS,
    tempo_ratios: Sequence[float] = TEMPO_RATIOS,
) -> Iterator[list[Candidate]]:
    """The best coarse path, and any that fit nearly as well."""
    for space in library.locate(target, keys, tempo_ratios):
        search = CoarseAligner(target, library, space)
        path, gain = search.path([])
        yield (first := search.candidates(path))
        if len(target) <= COARSE.clip_seconds * RATE and len(space.regions) > 1:
            # A few chords fit in many places, and only their notes can tell which it is.
            for region in space.regions:
                alone = CoarseAligner(target, library, replace(space, regions=[region]))
                yield alone.candidates(alone.path([])[0])
        tried = [path]
        while (
            rivals_too
            and len(target) <= COARSE.longest_repeat_seconds * RATE
            and len(tried) <= COARSE.rivals
            and accepted(first)
        ):
            path, rival_gain = search.path(tried)
            if rival_gain < COARSE.coarse_rival_share * gain:
                break
            tried.append(path)
            yield search.candidates(path)


def rivals(chosen: Alignment, found: Sequence[Alignment]) -> list[Alignment]:
    """Best first: those that lie elsewhere, and fit nearly as well or better, without being a patchwork."""
    kept = [chosen]
    for reading in sorted(found, key=lambda reading: -reading.gain):
        as_plain = len(reading.segments) <= len(chosen.segments) + 1
        if as_plain and reading.gain > COARSE.rival_share * chosen.gain and all(_differ(reading, own) for own in kept):
            kept.append(reading)
    return kept[1:]


def hinted_reading(target: Embeddings, library: Library, hint: Hint) -> Alignment:
    """Sought only where the recording lies if it joins on at the hint, and with the benefit of the doubt."""
    ends = hint.seconds * RATE + hint.side * np.array([-COARSE.doubt_seconds * RATE, PAD * len(target)])
    first, end = np.sort(ends).clip(0, len(library.works[hint.work])).astype(int).tolist()
    if end - first < RATE or len(target) > COARSE.longest_repeat_seconds * RATE:
        return Alignment([])
    region = Region(hint.work, first, end, hint.transposition)
    search = CoarseAligner(target, library, SearchSpace([region], 1, RETRIEVAL.least_chance))
    path, _ = search.path([], (hint.seconds * RATE - first) / search.step, hint.side)
    return Alignment(accepted(search.candidates(path), [hint.work]))


class CoarseAligner:
    """The recording against all its regions, laid end to end."""

    def __init__(self, target: Embeddings, library: Library, space: SearchSpace) -> None:
        self.target, self.library, self.works, self.regions = target, library, library.works, space.regions
        frames = sum(region.end - region.first for region in self.regions) / space.tempo_ratio
        needed = math.sqrt(len(target) * frames / MAX_COARSE_CELLS)
        require(
            needed <= MAX_COARSE_POOLING, "the recording is too long to align (over about 5 hours); split it by act"
        )
        self.pooling = max(COARSE_POOLING, needed)
        self.rate, self.step = RATE / self.pooling, self.pooling * space.tempo_ratio
        self.chance = space.chance
        self.rows = target.coarse(self.pooling)
        self.columns, self.firsts = joined(
            [transposed(self.works[r.work].coarse(self.step, r.first, r.end), r.transposition) for r in self.regions]
        )

    def path(self, barred: list[Ints], joint: float = 0, side: int = 0) -> tuple[Ints, float]:
        """The best that keeps away from the `barred` paths, and its gain in seconds of perfect similarity.

        With a `side`, it is drawn to start (1) or end (-1) at the column `joint`.
        """
        reach = np.array([-1, 1]) * round(COARSE.elsewhere_seconds * self.rate)
        bars = [((other[:, None] + reach).clip(0) * (other != UNMATCHED)[:, None], -1.0) for other in barred]
        if side:
            steps = side * np.arange(len(self.rows))[::side]
            bars.append((self._within_reach(joint, steps), COARSE.joint_bonus))
        path = jump_dtw(self.rows, self.columns, self.chance, COARSE.jump_gain * self.rate, bars)
        if (expected := self._continuations(path)).any():
            bars += [(expected, COARSE.continuation_bonus), *self._elsewhere(path)]
            path = jump_dtw(self.rows, self.columns, self.chance, COARSE.jump_gain * self.rate, bars)
        return path, sum(gain - COARSE.jump_gain for _, gain in self._runs(path))

    def candidates(self, path: Ints) -> list[Candidate]:
        matched = [run for run, _ in self._runs(path)]
        edges = [0, *((one[-1] + other[0] + 1) / 2 * self.pooling for one, other in pairwise(matched))]
        segments = []
        for run, before, after in zip(matched, edges, [*edges[1:], len(self.target)], strict=False):
            number = int(self._region(path[run[0]]))
            region, places = self.regions[number], (path[run] - self.firsts[number] + 0.5) * self.step
            points = np.column_stack([(run + 0.5) * self.pooling, region.first + places])
            segments += refined(self.target, self.works[region.work], region, points, round(before), round(after))
        return candidates(spliced(segments), self.target, self.library)

    def _region(self, columns: Ints) -> Ints:
        return np.searchsorted(self.firsts, columns, "right") - 1

    def _runs(self, path: Ints) -> list[tuple[Ints, float]]:
        """Matched frames, parted at jumps, and their gains. A gap is bridged if the music goes on where it should."""
        gains = np.vecdot(self.rows, self.columns[path, :-1]) - self.chance * np.linalg.norm(self.rows, axis=1)
        frames = np.flatnonzero(path != UNMATCHED)
        waited, moved = np.diff(frames), np.diff(path[frames])
        pause = (moved >= 0) & (moved <= PAD * waited) & (waited <= COARSE.pause_seconds * self.rate)
        in_tempo = (moved <= COARSE.bridge_tempo * waited) & (waited <= COARSE.bridge_tempo * moved)
        bridged = pause | (in_tempo & (waited <= COARSE.bridge_seconds * self.rate))
        parts = np.split(frames, np.flatnonzero(~bridged | (np.diff(self._region(path[frames])) != 0)) + 1)
        return [(run, float(gains[run].sum() / self.rate)) for run in parts if len(run) > 1]

    def _continuations(self, path: Ints) -> Ints:
        """Where the frames beside a strong run belong if the music simply goes on.

        Without this, an opening that is played freely can lose to its own reprise, and a blurred coda to chance.
        """
        expected = np.zeros((len(path), 2), int)
        distances = np.arange(1, round(COARSE.bridge_seconds * self.rate))
        for run, gain in sorted(self._runs(path), key=lambda pair: pair[1]):
            if gain < COARSE.strong_gain:
                continue
            expected[run[0] : run[-1] + 1] = 0
            for edge, side in ((run[0], -1), (run[-1], 1)):
                steps = side * distances[(edge + side * distances >= 0) & (edge + side * distances < len(path))]
                expected[edge + steps] = self._within_reach(path[edge], steps)
        return expected

    def _elsewhere(self, path: Ints) -> list[tuple[Ints, float]]:
        """A toll on other works and keys than those of most of the path: a motif may sound there just the same."""
        kinds = [(region.work, region.transposition) for region in self.regions]
        main = Counter(kinds[number] for number in self._region(path[path != UNMATCHED]).tolist()).most_common(1)[0][0]
        edges = np.append(self.firsts, len(self.columns))
        others = edges[runs(np.array([kind != main for kind in kinds]))]
        return [(np.tile(columns, (len(path), 1)), -COARSE.other_work_cost) for columns in others]

    def _within_reach(self, column: float, steps: Ints) -> Ints:
        """Rows of (first, end): the columns that music at a usual tempo reaches after that many frames."""
        places = np.sort(column + np.outer(steps, [1 / COARSE.bridge_tempo, COARSE.bridge_tempo]), axis=1)
        return np.asarray((places + COARSE.doubt_seconds * self.rate * np.array([-1, 1])).clip(0), int)


def _differ(one: Alignment, other: Alignment) -> bool:
    """In most of the music."""
    same = 0.0
    for ours in one.segments:
        for theirs in (segment for segment in other.segments if segment.work == ours.work):
            places: Floats = np.interp(ours.target, theirs.target, theirs.reference, np.inf, np.inf)
            same += float(np.ptp(ours.target) * np.mean(np.abs(places - ours.reference) < COARSE.elsewhere_seconds / 2))
    return bool(2 * same < sum(np.ptp(segment.target) for segment in one.segments))
