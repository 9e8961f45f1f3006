"""Which stretches of a recording are which stretches of the references: the best reading, and any that rival it."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.errors import require
from leitmotif.search.maps import RATE
from leitmotif.transfer.descriptors import Descriptors, transposed
from leitmotif.transfer.locate import Library, Whereabouts
from leitmotif.transfer.rough import PAD, UNMATCHED, joined, rough_path
from leitmotif.transfer.stretches import Stretch, convincing, refined, spliced

ROUGH_POOLING, MAX_ROUGH_POOLING = 4, 20
MAX_ROUGH_CELLS = 6e8
CHANCE_MARGIN, LEAST_CHANCE = 0.03, 0.35
JUMP_SECONDS = 1.2
"""A jump must gain as much as this many seconds of perfect similarity."""
STRONG_GAIN = 5.0
PAUSE_SECONDS, BRIDGE_SECONDS, BRIDGE_TEMPO = 10.0, 45.0, 1.6
BENEFIT, DOUBT_SECONDS = 0.08, 2.0
RIVALS, RIVAL_SHARE, ROUGH_RIVAL_SHARE = 4, 0.85, 0.6
"""Up to this many other readings are kept, if they gain that share of what the best does."""
ELSEWHERE_SECONDS, LONGEST_REPEAT_SECONDS = 1.0, 600


@dataclass(frozen=True, eq=False)
class Alignment:
    stretches: list[Stretch]

    @property
    def gain(self) -> float:
        return sum(stretch.gain for stretch in self.stretches)


def align(target: Descriptors, library: Library) -> Alignment:
    return readings(target, library)[0]


def readings(target: Descriptors, library: Library) -> list[Alignment]:
    """Best first. There are several if the references hold this music more than once."""
    whereabouts = library.locate(target)
    if not whereabouts.regions:
        return [Alignment([])]
    search = _RoughSearch(target, library, whereabouts)
    path, gain = search.path([])
    found, tried = [search.alignment(path)], [path]
    while len(target) <= LONGEST_REPEAT_SECONDS * RATE and found[0].stretches and len(tried) <= RIVALS:
        path, rival_gain = search.path(tried)
        if rival_gain < ROUGH_RIVAL_SHARE * gain:
            break
        tried.append(path)
        found.append(search.alignment(path))
    kept: list[Alignment] = []
    for reading in sorted(found, key=lambda reading: -reading.gain):
        if not kept or (reading.gain > RIVAL_SHARE * kept[0].gain and all(_differ(reading, own) for own in kept)):
            kept.append(reading)
    return kept


class _RoughSearch:
    """The recording against all its regions, laid end to end."""

    def __init__(self, target: Descriptors, library: Library, whereabouts: Whereabouts) -> None:
        self.target, self.works, self.regions = target, library.works, whereabouts.regions
        frames = sum(region.end - region.first for region in self.regions) / whereabouts.tempo_ratio
        needed = math.sqrt(len(target) * frames / MAX_ROUGH_CELLS)
        require(needed <= MAX_ROUGH_POOLING, "the recording is too long to align (over about 5 hours); split it by act")
        self.pooling = max(ROUGH_POOLING, needed)
        self.rate, self.step = RATE / self.pooling, self.pooling * whereabouts.tempo_ratio
        self.chance = max(whereabouts.chance + CHANCE_MARGIN, LEAST_CHANCE)
        self.rows = target.rough(self.pooling)
        self.columns, self.firsts = joined(
            [transposed(self.works[r.work].rough(self.step, r.first, r.end), r.transposition) for r in self.regions]
        )

    def path(self, barred: list[Ints]) -> tuple[Ints, float]:
        """The best that keeps away from the `barred` paths, and its gain in seconds of perfect similarity."""
        reach = np.array([-1, 1]) * round(ELSEWHERE_SECONDS * self.rate)
        bars = [((other[:, None] + reach).clip(0) * (other != UNMATCHED)[:, None], -1.0) for other in barred]
        path = rough_path(self.rows, self.columns, self.chance, JUMP_SECONDS * self.rate, bars)
        if (expected := self._continuations(path)).any():
            bars.append((expected, BENEFIT))
            path = rough_path(self.rows, self.columns, self.chance, JUMP_SECONDS * self.rate, bars)
        return path, sum(gain - JUMP_SECONDS for _, gain in self._runs(path))

    def alignment(self, path: Ints) -> Alignment:
        runs = [run for run, _ in self._runs(path)]
        edges = [0, *((one[-1] + other[0] + 1) / 2 * self.pooling for one, other in pairwise(runs))]
        stretches = []
        for run, before, after in zip(runs, edges, [*edges[1:], len(self.target)], strict=False):
            number = int(self._region(path[run[0]]))
            region, places = self.regions[number], (path[run] - self.firsts[number] + 0.5) * self.step
            points = np.column_stack([(run + 0.5) * self.pooling, region.first + places])
            stretches += refined(self.target, self.works[region.work], region, points, round(before), round(after))
        return Alignment(convincing(spliced(stretches), self.target, self.works))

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
        runs = np.split(frames, np.flatnonzero(~bridged | (np.diff(self._region(path[frames])) != 0)) + 1)
        return [(run, float(gains[run].sum() / self.rate)) for run in runs if len(run) > 1]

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
                places = np.sort(path[edge] + np.outer(steps, [1 / BRIDGE_TEMPO, BRIDGE_TEMPO]), axis=1)
                expected[edge + steps] = (places + DOUBT_SECONDS * self.rate * np.array([-1, 1])).clip(0)
        return expected


def _differ(one: Alignment, other: Alignment) -> bool:
    """In most of the music."""
    same = 0.0
    for ours in one.stretches:
        for theirs in (stretch for stretch in other.stretches if stretch.work == ours.work):
            places: Floats = np.interp(ours.target, theirs.target, theirs.reference, np.inf, np.inf)
            same += float(np.ptp(ours.target) * np.mean(np.abs(places - ours.reference) < ELSEWHERE_SECONDS / 2))
    return bool(2 * same < sum(np.ptp(stretch.target) for stretch in one.stretches))
