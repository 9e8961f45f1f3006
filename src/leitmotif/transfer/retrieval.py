"""Where in many hours of references a recording may lie, and in which key: subsequence DTW, window by window."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from leitmotif.core.arrays import Floats, runs
from leitmotif.core.note_maps import RATE
from leitmotif.transfer.embeddings import Embeddings, transposed
from leitmotif.transfer.jump_dtw import PAD, joined, subsequence_dtw
from leitmotif.transfer.settings import RETRIEVAL

POOLING = 8
"""Frames in a row of the index."""
TEMPO_RATIOS = (1, 0.6, 1.67)
KEYS = (0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6)


@dataclass(frozen=True)
class Region:
    """Frames of one reference."""

    work: int
    first: int
    end: int
    transposition: int


@dataclass(frozen=True)
class SearchSpace:
    regions: list[Region]
    tempo_ratio: float
    """Reference frames for a frame of the recording."""
    chance: float
    """The similarity that unrelated music reaches."""


class _Peaks(NamedTuple):
    best: float
    columns: list[int]


@dataclass(frozen=True, eq=False)
class _Fit:
    """Of a few windows, in one key and at one tempo."""

    windows: list[Floats]
    key: int
    tempo_ratio: float
    chance: float
    probes: dict[int, _Peaks]

    @property
    def lead(self) -> float:
        """Over chance. The best windows count most, since only a part of the recording may be this music."""
        leads = np.sort([peaks.best for peaks in self.probes.values()]) - self.chance
        return float(leads[-math.ceil(len(leads) / 4) :].mean() + leads.mean()) / 2

    @property
    def usual_lead(self) -> float:
        return float(np.median([peaks.best for peaks in self.probes.values()])) - self.chance


class Library:
    def __init__(self, works: Sequence[Embeddings]) -> None:
        self.works = list(works)
        self.columns, self.firsts = joined([work.coarse(POOLING) for work in works])
        self._backwards = np.ascontiguousarray(self.columns[::-1])
        # The candidates of a clip mostly ask about the same music.
        self._remembered_best = lru_cache(maxsize=32)(self._best_of_bytes)

    def locate(self, target: Embeddings, keys: Sequence[int], tempo_ratios: Sequence[float]) -> list[SearchSpace]:
        """In the key and tempo of the references; and in the best other, unless the first is clear or hopeless."""
        fits: list[_Fit] = []
        for fit in self._fits(target, keys, tempo_ratios):
            fits.append(fit)
            if fit.usual_lead > RETRIEVAL.clear_lead and not fit.key:
                break
            if fit.key == keys[-1] and max(own.lead for own in fits) > RETRIEVAL.clear_lead + RETRIEVAL.nearly:
                break
        if not fits:
            return []
        best = max(fits, key=lambda fit: fit.lead)
        chosen = [fits[0]] * (fits[0].lead > best.lead - 2 * RETRIEVAL.nearly) + [best] * (best is not fits[0])
        return [own for own in map(self._search_space, chosen) if own.regions]

    def chance(self, windows: Sequence[Floats]) -> float:
        """The similarity that this music reaches in the references played backwards."""
        probes = np.array([windows[n] for n in _spread(len(windows), RETRIEVAL.chance_probes)])
        return float(np.median(self._best(probes, backwards=True))) if windows else 1.0

    def in_other_keys(self, windows: Sequence[Floats], key: int) -> float:
        """The similarity that it reaches in two distant keys, which is high for music made of formulas."""
        if not windows:
            return 1.0
        probes = np.array([transposed(windows[0], -key - 6), transposed(windows[-1], -key - 3)])
        return float(self._best(probes, backwards=False).mean())

    def _best(self, probes: Floats, backwards: bool) -> Floats:
        return self._remembered_best(probes.astype(np.float32).tobytes(), probes.shape, backwards)

    def _best_of_bytes(self, content: bytes, shape: tuple[int, ...], backwards: bool) -> Floats:
        probes = np.frombuffer(content, np.float32).reshape(shape)
        return np.asarray(subsequence_dtw(probes, self._backwards if backwards else self.columns).max(axis=1))

    def _fits(self, target: Embeddings, keys: Sequence[int], tempo_ratios: Sequence[float]) -> Iterator[_Fit]:
        for ratio in tempo_ratios:
            if windows := tonal_windows(target.coarse(POOLING / ratio), ratio):
                chance = max(self.chance(windows), RETRIEVAL.least_chance)
                numbers = _spread(len(windows), RETRIEVAL.probes)
                for key in keys:
                    curves = subsequence_dtw(transposed(np.array([windows[n] for n in numbers]), -key), self.columns)
                    yield _Fit(
                        windows,
                        key,
                        ratio,
                        chance,
                        dict(zip(numbers, (_peaks(own, chance) for own in curves), strict=True)),
                    )

    def _search_space(self, fit: _Fit) -> SearchSpace:
        places: dict[int, list[int]] = {}
        key, last = fit.key, None
        for number, window in enumerate(fit.windows):
            if number not in fit.probes and (last := self._goes_on(window, key, last, fit.chance)) is not None:
                places.setdefault(key, []).append(last)
                continue
            tried = {fit.key: fit.probes.get(number) or self._peaks(window, fit.key, fit.chance)}
            # A recording that lies between two semitones may be heard now in one, now in the other.
            if tried[fit.key].best < fit.chance + RETRIEVAL.clear_lead:
                tried.update({near: self._peaks(window, near, fit.chance) for near in (fit.key - 1, fit.key + 1)})
            key = max(tried, key=lambda near: tried[near].best - RETRIEVAL.nearly * (near != fit.key))
            last = next(iter(tried[key].columns), None)
            places.setdefault(key, []).extend(
                tried[key].columns[: RETRIEVAL.clip_peaks if len(fit.windows) < 3 else RETRIEVAL.peaks]
            )
        regions = [region for own, columns in places.items() for region in self._regions(columns, own)]
        return SearchSpace(regions, fit.tempo_ratio, min(fit.chance, RETRIEVAL.most_chance))

    def _peaks(self, window: Floats, key: int, chance: float) -> _Peaks:
        return _peaks(subsequence_dtw(transposed(window, -key), self.columns), chance)

    def _goes_on(self, window: Floats, key: int, last: int | None, chance: float) -> int | None:
        """Where the window ends if it clearly follows the one that ended at `last`, which spares a whole search."""
        if last is None:
            return None
        first = max(0, last - len(window))
        scores = subsequence_dtw(transposed(window, -key), self.columns[first : last + PAD * len(window)])
        return first + int(scores.argmax()) if scores.max() > chance + RETRIEVAL.clear_lead else None

    def _regions(self, places: list[int], key: int) -> list[Region]:
        near = np.zeros(len(self.columns), bool)
        near[places] = True
        near = maximum_filter1d(near, 2 * _reach_rows() + 1)
        return [
            Region(number, POOLING * first, min(POOLING * end, len(work)), key)
            for number, (work, start) in enumerate(zip(self.works, self.firsts.tolist(), strict=True))
            for first, end in runs(near[start : start + math.ceil(len(work) / POOLING)]).tolist()
        ]


def tonal_windows(rows: Floats, tempo_ratio: float = 1) -> list[Floats]:
    """They cover the rows that have pitch."""
    length = round(round(RETRIEVAL.window_seconds * RATE) * tempo_ratio / POOLING)
    tonal = rows[np.linalg.norm(rows, axis=1) > 0.5]
    firsts = np.linspace(0, max(0, len(tonal) - length), math.ceil(len(tonal) / length)).astype(int)
    return [tonal[first : first + length] for first in firsts]


def _reach_rows() -> int:
    return round(RETRIEVAL.reach_seconds * RATE / POOLING)


def _spread(count: int, most: int) -> list[int]:
    return [round(place) for place in np.linspace(0, count - 1, min(most, count)).tolist()]


def _peaks(scores: Floats, chance: float) -> _Peaks:
    peaks = _Peaks(float(scores.max()), [])
    least = max(min(chance, RETRIEVAL.most_chance), peaks.best - RETRIEVAL.nearly)
    while len(peaks.columns) < RETRIEVAL.clip_peaks and scores[best := int(scores.argmax())] >= least:
        peaks.columns.append(best)
        scores[max(0, best - _reach_rows() // 2) : best + _reach_rows() // 2] = -np.inf
    return peaks
