"""Which stretches of a recording are which stretches of the references: the best reading, and any that rival it."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from leitmotif.core.arrays import Floats, Ints, runs
from leitmotif.core.errors import require
from leitmotif.search.maps import RATE
from leitmotif.transfer.decision import Candidate, candidates, convincing
from leitmotif.transfer.descriptors import Descriptors, transposed
from leitmotif.transfer.locate import KEYS, LEAST_CHANCE, TEMPO_RATIOS, Library, Region, Whereabouts
from leitmotif.transfer.rough import PAD, UNMATCHED, joined, rough_path
from leitmotif.transfer.stretches import Stretch, refined, spliced

ROUGH_POOLING, MAX_ROUGH_POOLING = 4, 20
MAX_ROUGH_CELLS = 6e8
JUMP_SECONDS = 1.2
"""A jump must gain as much as this many seconds of perfect similarity."""
STRONG_GAIN = 5.0
PAUSE_SECONDS, BRIDGE_SECONDS, BRIDGE_TEMPO = 10.0, 45.0, 1.6
BENEFIT, OTHER_WORK_TOLL, JOINT_BENEFIT, DOUBT_SECONDS = 0.08, 0.08, 0.15, 2.0
RIVALS, RIVAL_SHARE, ROUGH_RIVAL_SHARE = 4, 0.85, 0.6
"""Up to this many other readings are kept, if they gain that share of what the best does."""
ELSEWHERE_SECONDS, LONGEST_REPEAT_SECONDS, CLIP_SECONDS = 1.0, 600, 45


@dataclass(frozen=True, eq=False)
class Alignment:
    stretches: list[Stretch]

    @property
    def gain(self) -> float:
        return sum(stretch.gain * stretch.probability for stretch in self.stretches)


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
        stretch = neighbour.stretches[edge]
        return cls(stretch.work, float(stretch.reference[edge]), stretch.transposition, side)


def align(target: Descriptors, library: Library) -> Alignment:
    return readings(target, library)[0]


def readings(target: Descriptors, library: Library) -> list[Alignment]:
    """Best first. There are several if the references hold this music more than once."""
    found = [Alignment(convincing(own)) for own in candidate_readings(target, library)]
    best = max(found, key=lambda reading: reading.gain, default=Alignment([]))
    return [best, *rivals(best, found)]


def candidate_readings(
    target: Descriptors,
    library: Library,
    rivals_too: bool = True,
    keys: Sequence[int] = KEYS,
    tempo_ratios: Sequence[float] = TEMPO_RATIOS,
) -> Iterator[list[Candidate]]:
    """The best rough path, and any that fit nearly as well."""
    for whereabouts in library.locate(target, keys, tempo_ratios):
        search = RoughSearch(target, library, whereabouts)
        path, gain = search.path([])
        yield (first := search.candidates(path))
        if len(target) <= CLIP_SECONDS * RATE and len(whereabouts.regions) > 1:
            # A few chords fit in many places, and only their notes can tell which it is.
            for region in whereabouts.regions:
                alone = RoughSearch(target, library, replace(whereabouts, regions=[region]))
                yield alone.candidates(alone.path([])[0])
        tried = [path]
        while (
            rivals_too and len(target) <= LONGEST_REPEAT_SECONDS * RATE and len(tried) <= RIVALS and convincing(first)
        ):
            path, rival_gain = search.path(tried)
            if rival_gain < ROUGH_RIVAL_SHARE * gain:
                break
            tried.append(path)
            yield search.candidates(path)


def rivals(chosen: Alignment, found: Sequence[Alignment]) -> list[Alignment]:
    """Best first: those that lie elsewhere, and fit nearly as well or better, without being a patchwork."""
    kept = [chosen]
    for reading in sorted(found, key=lambda reading: -reading.gain):
        as_plain = len(reading.stretches) <= len(chosen.stretches) + 1
        if as_plain and reading.gain > RIVAL_SHARE * chosen.gain and all(_differ(reading, own) for own in kept):
            kept.append(reading)
    return kept[1:]


def hinted_reading(target: Descriptors, library: Library, hint: Hint) -> Alignment:
    """Sought only where the recording lies if it joins on at the hint, and with the benefit of the doubt."""
    ends = hint.seconds * RATE + hint.side * np.array([-DOUBT_SECONDS * RATE, PAD * len(target)])
    first, end = np.sort(ends).clip(0, len(library.works[hint.work])).astype(int).tolist()
    if end - first < RATE or len(target) > LONGEST_REPEAT_SECONDS * RATE:
        return Alignment([])
    region = Region(hint.work, first, end, hint.transposition)
    search = RoughSearch(target, library, Whereabouts([region], 1, LEAST_CHANCE))
    path, _ = search.path([], (hint.seconds * RATE - first) / search.step, hint.side)
    return Alignment(convincing(search.candidates(path), [hint.work]))


class RoughSearch:
    """The recording against all its regions, laid end to end."""

    def __init__(self, target: Descriptors, library: Library, whereabouts: Whereabouts) -> None:
        self.target, self.library, self.works, self.regions = target, library, library.works, whereabouts.regions
        frames = sum(region.end - region.first for region in self.regions) / whereabouts.tempo_ratio
        needed = math.sqrt(len(target) * frames / MAX_ROUGH_CELLS)
        require(needed <= MAX_ROUGH_POOLING, "the recording is too long to align (over about 5 hours); split it by act")
        self.pooling = max(ROUGH_POOLING, needed)
        self.rate, self.step = RATE / self.pooling, self.pooling * whereabouts.tempo_ratio
        self.chance = whereabouts.chance
        self.rows = target.rough(self.pooling)
        self.columns, self.firsts = joined(
            [transposed(self.works[r.work].rough(self.step, r.first, r.end), r.transposition) for r in self.regions]
        )

    def path(self, barred: list[Ints], joint: float = 0, side: int = 0) -> tuple[Ints, float]:
        """The best that keeps away from the `barred` paths, and its gain in seconds of perfect similarity.

        With a `side`, it is drawn to start (1) or end (-1) at the column `joint`.
        """
        reach = np.array([-1, 1]) * round(ELSEWHERE_SECONDS * self.rate)
        bars = [((other[:, None] + reach).clip(0) * (other != UNMATCHED)[:, None], -1.0) for other in barred]
        if side:
            steps = side * np.arange(len(self.rows))[::side]
            bars.append((self._within_reach(joint, steps), JOINT_BENEFIT))
        path = rough_path(self.rows, self.columns, self.chance, JUMP_SECONDS * self.rate, bars)
        if (expected := self._continuations(path)).any():
            bars += [(expected, BENEFIT), *self._elsewhere(path)]
            path = rough_path(self.rows, self.columns, self.chance, JUMP_SECONDS * self.rate, bars)
        return path, sum(gain - JUMP_SECONDS for _, gain in self._runs(path))

    def candidates(self, path: Ints) -> list[Candidate]:
        matched = [run for run, _ in self._runs(path)]
        edges = [0, *((one[-1] + other[0] + 1) / 2 * self.pooling for one, other in pairwise(matched))]
        stretches = []
        for run, before, after in zip(matched, edges, [*edges[1:], len(self.target)], strict=False):
            number = int(self._region(path[run[0]]))
            region, places = self.regions[number], (path[run] - self.firsts[number] + 0.5) * self.step
            points = np.column_stack([(run + 0.5) * self.pooling, region.first + places])
            stretches += refined(self.target, self.works[region.work], region, points, round(before), round(after))
        return candidates(spliced(stretches), self.target, self.library)

    def _region(self, columns: Ints) -> Ints:
        return np.searchsorted(self.firsts, columns, "right") - 1

    def _runs(self, path: Ints) -> list[tuple[Ints, float]]:
        """Matched frames, parted at jumps, and their gains. A gap is bridged if the music goes on where it should."""
        gains = np.vecdot(self.rows, self.columns[path, :-1]) - self.chance * np.linalg.norm(self.rows, axis=1)
        frames = np.flatnonzero(path != UNMATCHED)
        waited, moved = np.diff(frames), np.diff(path[frames])
        pause = (moved >= 0) & (moved <= PAD * waited) & (waited <= PAUSE_SECONDS * self.rate)
        in_tempo = (moved <= BRIDGE_TEMPO * waited) & (waited <= BRIDGE_TEMPO * moved)
        bridged = pause | (in_tempo & (waited <= BRIDGE_SECONDS * self.rate))
        parts = np.split(frames, np.flatnonzero(~bridged | (np.diff(self._region(path[frames])) != 0)) + 1)
        return [(run, float(gains[run].sum() / self.rate)) for run in parts if len(run) > 1]

    def _continuations(self, path: Ints) -> Ints:
        """Where the frames beside a strong run belong if the music simply goes on.

        Without this, an opening that is played freely can lose to its own reprise, and a blurred coda to chance.
        """
        expected = np.zeros((len(path), 2), int)
        distances = np.arange(1, round(BRIDGE_SECONDS * self.rate))
        for run, gain in sorted(self._runs(path), key=lambda pair: pair[1]):
            if gain < STRONG_GAIN:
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
        return [(np.tile(columns, (len(path), 1)), -OTHER_WORK_TOLL) for columns in others]

    def _within_reach(self, column: float, steps: Ints) -> Ints:
        """Rows of (first, end): the columns that music at a usual tempo reaches after that many frames."""
        places = np.sort(column + np.outer(steps, [1 / BRIDGE_TEMPO, BRIDGE_TEMPO]), axis=1)
        return np.asarray((places + DOUBT_SECONDS * self.rate * np.array([-1, 1])).clip(0), int)


def _differ(one: Alignment, other: Alignment) -> bool:
    """In most of the music."""
    same = 0.0
    for ours in one.stretches:
        for theirs in (stretch for stretch in other.stretches if stretch.work == ours.work):
            places: Floats = np.interp(ours.target, theirs.target, theirs.reference, np.inf, np.inf)
            same += float(np.ptp(ours.target) * np.mean(np.abs(places - ours.reference) < ELSEWHERE_SECONDS / 2))
    return bool(2 * same < sum(np.ptp(stretch.target) for stretch in one.stretches))
