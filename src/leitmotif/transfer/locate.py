"""Where in many hours of references a recording may lie, and in which key: a coarse search, window by window."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from leitmotif.core.arrays import Floats, runs
from leitmotif.search.maps import RATE
from leitmotif.transfer.descriptors import Descriptors, transposed
from leitmotif.transfer.rough import ending_scores, joined

POOLING, WINDOW_FRAMES = 8, round(16 * RATE)
PROBES = 6
"""Windows that are tried in every key."""
TEMPO_RATIOS = (1, 0.6, 1.67)
KEYS = (0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6)
CLEAR_LEAD = 0.18
MOST_CHANCE = 0.47
"""An ostinato fits itself backwards too. What passes this by chance is later found out by its notes."""
PEAKS, NEARLY, REACH_SECONDS = 4, 0.1, 80
"""Of each window, this many places go on if they score nearly as the best does, with the music around them."""


@dataclass(frozen=True)
class Region:
    """Frames of one reference."""

    work: int
    first: int
    end: int
    transposition: int


@dataclass(frozen=True)
class Whereabouts:
    regions: list[Region]
    tempo_ratio: float
    """Reference frames for a frame of the recording."""
    chance: float
    """The similarity that unrelated music reaches."""


class Library:
    def __init__(self, works: Sequence[Descriptors]) -> None:
        self.works = list(works)
        self._columns, self._firsts = joined([work.rough(POOLING) for work in works])
        self._backwards = np.ascontiguousarray(self._columns[::-1])

    def locate(self, target: Descriptors) -> Whereabouts:
        fits = []
        for ratio in TEMPO_RATIOS:
            if windows := _windows(target.rough(POOLING / ratio), round(WINDOW_FRAMES * ratio / POOLING)):
                fits.append((*self._best_key(windows), ratio, windows))
                if fits[-1][0] > CLEAR_LEAD:
                    break
        if not fits:
            return Whereabouts([], 1, 1)
        _, key, chance, ratio, windows = max(fits, key=lambda fit: fit[0])
        peaks: dict[int, list[int]] = {}
        for window in windows:
            curves = {key: self._scores(window, key)}
            # A recording that lies between two semitones may be heard now in one, now in the other.
            if curves[key].max() < chance + CLEAR_LEAD:
                curves.update({near: self._scores(window, near) for near in (key - 1, key + 1)})
            own = max(curves, key=lambda near: curves[near].max() - NEARLY * (near != key))
            peaks.setdefault(own, []).extend(_peaks(curves[own], min(chance, MOST_CHANCE)))
        regions = [region for own, places in peaks.items() for region in self._regions(places, own)]
        return Whereabouts(regions, ratio, min(chance, MOST_CHANCE))

    def _best_key(self, windows: list[Floats]) -> tuple[float, int, float]:
        """Its lead over chance, the key, and chance, which the references played backwards show."""
        probes = [windows[n] for n in np.linspace(0, len(windows) - 1, min(PROBES, len(windows))).round().astype(int)]
        chance = float(np.median([ending_scores(window, self._backwards).max() for window in probes]))
        leads = {}
        for key in KEYS:
            scores = np.sort([self._scores(window, key).max() for window in probes]) - chance
            leads[key] = float(scores[-math.ceil(len(probes) / 4) :].mean() + scores.mean()) / 2
            if key == 0 and scores[len(scores) // 4] > CLEAR_LEAD:
                break
        best = max(leads, key=leads.__getitem__)
        return leads[best], best, chance

    def _scores(self, window: Floats, key: int) -> Floats:
        return ending_scores(transposed(window, -key), self._columns)

    def _regions(self, places: list[int], key: int) -> list[Region]:
        near = np.zeros(len(self._columns), bool)
        near[places] = True
        near = maximum_filter1d(near, 2 * round(REACH_SECONDS * RATE / POOLING) + 1)
        return [
            Region(number, POOLING * first, min(POOLING * end, len(work)), key)
            for number, (work, start) in enumerate(zip(self.works, self._firsts.tolist(), strict=True))
            for first, end in runs(near[start : start + math.ceil(len(work) / POOLING)]).tolist()
        ]


def _windows(rows: Floats, length: int) -> list[Floats]:
    """They cover the frames that have pitch."""
    tonal = rows[np.linalg.norm(rows, axis=1) > 0.5]
    firsts = np.linspace(0, max(0, len(tonal) - length), math.ceil(len(tonal) / length)).astype(int)
    return [tonal[first : first + length] for first in firsts]


def _peaks(scores: Floats, chance: float) -> list[int]:
    least, reach = max(chance, scores.max() - NEARLY), round(REACH_SECONDS * RATE / POOLING / 2)
    places: list[int] = []
    while len(places) < PEAKS and scores[best := int(scores.argmax())] >= least:
        places.append(best)
        scores[max(0, best - reach) : best + reach] = -np.inf
    return places
