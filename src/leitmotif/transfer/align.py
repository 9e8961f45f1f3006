"""Which stretches of a recording are which stretches of a reference, and exactly when."""

import math
from dataclasses import dataclass

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.errors import require
from leitmotif.transfer.descriptors import RATE, Descriptors
from leitmotif.transfer.fine import banded_path
from leitmotif.transfer.rough import PAD, UNMATCHED, best_window_score, rough_path

ROUGH_POOLING, MAX_ROUGH_POOLING = 8, 40
MAX_ROUGH_CELLS = 6e8
WINDOW_SECONDS, WINDOWS = 16.0, 12
TEMPO_RATIOS = (1, 0.6, 1.67)
CLEAR_LEAD = 0.2
CHANCE_MARGIN, LEAST_CHANCE = 0.03, 0.3
JUMP_SECONDS = 1.2
"""A jump must gain as much as this many seconds of perfect similarity."""
LEAST_GAIN, STRONG_GAIN = 2.0, 7.5
PAUSE_SECONDS, BRIDGE_SECONDS, BRIDGE_TEMPO = 10.0, 45.0, 1.6
ANCHOR_STRENGTH, LONGEST_HOLD_SECONDS = 0.12, 10.0
BAND_SECONDS = 2.5
OVERHANG_SECONDS = 2.0


@dataclass(frozen=True, eq=False)
class Stretch:
    """Music that both recordings play straight through. The first two arrays are matching times, both rising."""

    target: Floats
    reference: Floats
    similarity: Floats
    """At each of those times, up to 1."""
    core: tuple[float, float]
    """The reference seconds that certainly match; the arrays run on a little at either end."""


@dataclass(frozen=True, eq=False)
class Alignment:
    stretches: list[Stretch]
    transposition: int
    chance: float
    """The similarity that unrelated music reaches."""


@dataclass(frozen=True)
class Fit:
    """The key and tempo at which a reference suits a recording best."""

    lead: float
    transposition: int
    tempo_ratio: float
    chance: float


def align(target: Descriptors, reference: Descriptors, fit: Fit | None = None) -> Alignment:
    fit = fit or best_fit(target, reference)
    pooling = _pooling(target, reference, fit.tempo_ratio)
    reference = reference.transposed(fit.transposition)
    rows, columns = target.rough(pooling), reference.rough(pooling * fit.tempo_ratio)
    path, runs, gains = _rough_runs(rows, columns, fit.chance, RATE / pooling, None)
    expected = _continuations(path, runs, gains, RATE / pooling)
    if expected.any():
        path, runs, gains = _rough_runs(rows, columns, fit.chance, RATE / pooling, expected)
    groups = [
        np.column_stack([(frames + 0.5) * pooling, (path[frames] + 0.5) * pooling * fit.tempo_ratio])
        for frames in _convincing(runs, gains, min(len(rows), len(columns)))
    ]
    fine = target.fine(), reference.fine()
    stretches = []
    for number, points in enumerate(groups):
        before = (groups[number - 1][-1, 0] + points[0, 0]) / 2 if number else 0
        after = (points[-1, 0] + groups[number + 1][0, 0]) / 2 if number + 1 < len(groups) else len(target)
        frames, places = _refine(*fine, points, before, after)
        row, column = (frames / pooling).astype(int), (places / pooling / fit.tempo_ratio).astype(int)
        similarity = (rows[row] * columns[column]).sum(axis=1)
        stretches.append(Stretch(frames / RATE, places / RATE, similarity, (points[0, 1] / RATE, points[-1, 1] / RATE)))
    return Alignment(stretches, fit.transposition, fit.chance)


def best_fit(target: Descriptors, reference: Descriptors) -> Fit:
    """Tries a few windows of the recording in every key. The reference played backwards shows what chance gives."""
    fits = []
    for ratio in TEMPO_RATIOS:
        pooling = _pooling(target, reference, ratio)
        rows, columns = target.rough(pooling), reference.rough(pooling * ratio)
        windows = _windows(rows, round(WINDOW_SECONDS * RATE / pooling))
        keys = [np.roll(columns.reshape(-1, 2, 12), shift, axis=2).reshape(-1, 24) for shift in range(12)]
        scores = np.sort([[best_window_score(window, key) for window in windows] for key in keys])
        quality = scores[:, -math.ceil(len(windows) / 4) :].mean(axis=1) + scores.mean(axis=1)
        shift = int(quality.argmax())
        backwards = np.ascontiguousarray(keys[shift][::-1])
        chance = float(np.median([best_window_score(window, backwards) for window in windows]))
        lead = float(quality[shift] / 2 - chance)
        fits.append(Fit(lead, (shift + 5) % 12 - 5, ratio, max(chance + CHANCE_MARGIN, LEAST_CHANCE)))
        if lead > CLEAR_LEAD:
            break
    return max(fits, key=lambda fit: fit.lead)


def _pooling(target: Descriptors, reference: Descriptors, ratio: float) -> float:
    needed = math.sqrt(len(target) * len(reference) / ratio / MAX_ROUGH_CELLS)
    require(needed <= MAX_ROUGH_POOLING, "the recordings are too long to align (about 5 hours each); split them by act")
    return max(ROUGH_POOLING, needed)


def _windows(rows: Floats, length: int) -> list[Floats]:
    """Spread over the frames that have pitch."""
    tonal = rows[np.linalg.norm(rows, axis=1) > 0.5]
    tonal = tonal if len(tonal) else rows
    count = min(WINDOWS, math.ceil(len(tonal) / length))
    return [tonal[first : first + length] for first in np.linspace(0, max(0, len(tonal) - length), count).astype(int)]


def _rough_runs(
    rows: Floats, columns: Floats, chance: float, rate: float, expected: Ints | None
) -> tuple[Ints, list[Ints], list[float]]:
    """The rough path, its runs, and each run's gain over chance in seconds of perfect similarity."""
    path = rough_path(rows, columns, chance, JUMP_SECONDS * rate, expected)
    gains = (rows * columns[path]).sum(axis=1) - chance * np.linalg.norm(rows, axis=1)
    runs = _unbroken_runs(path, rate)
    return path, runs, [float(gains[run].sum() / rate) for run in runs]


def _continuations(path: Ints, runs: list[Ints], gains: list[float], rate: float) -> Ints:
    """Where the frames beside a strong run belong if the music simply goes on.

    Without this, an opening that is played freely can lose to its own reprise, and a blurred coda to chance.
    """
    expected = np.zeros((len(path), 2), int)
    distances = np.arange(1, round(BRIDGE_SECONDS * rate))
    for gain, run in sorted(zip(gains, runs, strict=True), key=lambda pair: pair[0]):
        if gain < STRONG_GAIN:
            continue
        expected[run[0] : run[-1] + 1] = 0
        for edge, side in ((run[0], -1), (run[-1], 1)):
            steps = side * distances[(edge + side * distances >= 0) & (edge + side * distances < len(path))]
            places = np.sort(path[edge] + np.outer(steps, [1 / BRIDGE_TEMPO, BRIDGE_TEMPO]), axis=1)
            expected[edge + steps] = (places + OVERHANG_SECONDS * rate * np.array([-1, 1])).clip(0)
    return expected


def _unbroken_runs(path: Ints, rate: float) -> list[Ints]:
    """Matched frames, parted at jumps. A gap is bridged if the music goes on about where it should."""
    frames = np.flatnonzero(path != UNMATCHED)
    waited, moved = np.diff(frames), np.diff(path[frames])
    pause = (moved >= 0) & (moved <= PAD * waited) & (waited <= PAUSE_SECONDS * rate)
    in_tempo = (moved <= BRIDGE_TEMPO * waited) & (waited <= BRIDGE_TEMPO * moved) & (waited <= BRIDGE_SECONDS * rate)
    return [run for run in np.split(frames, np.flatnonzero(~(pause | in_tempo)) + 1) if len(run) > 1]


def _convincing(runs: list[Ints], totals: list[float], possible: int) -> list[Ints]:
    """Any two pieces share a few chords. Brief matches count only beside a strong one, or if they are most there is."""
    related = max(totals, default=0) >= STRONG_GAIN or 2 * max(map(len, runs), default=0) >= possible
    least = min(LEAST_GAIN, max(totals, default=0))
    return [run for run, total in zip(runs, totals, strict=True) if related and total >= least]


def _refine(target: Floats, reference: Floats, points: Floats, before: float, after: float) -> tuple[Floats, Floats]:
    """`points` are matching frames of the rough path. The path may run on to `before` and `after`, at most."""
    overhang, band = OVERHANG_SECONDS * RATE, round(BAND_SECONDS * RATE)
    lead = min(overhang, points[0, 0] - before, points[0, 1])
    tail = max(0, min(overhang, after - points[-1, 0], len(reference) - 1 - points[-1, 1]))
    points = np.vstack([points[0] - lead, points, points[-1] + tail])
    first, end = int(points[0, 0]), min(int(points[-1, 0]) + 1, len(target))
    frames = np.arange(first, end)
    limits = min(int(points[0, 1]), len(reference) - 1), min(int(points[-1, 1]), len(reference) - 1)
    lows, highs = (
        (np.interp(frames + side // 2, *points.T) + side).astype(np.int64).clip(*limits) for side in (-band, band)
    )
    highs = np.maximum(highs, np.append(lows[1:], limits[1])) + 1
    path = banded_path(target[first:end], reference, lows, highs)
    # The middle of each horizontal or vertical run stands for it, so that time rises on both sides.
    corner = np.flatnonzero(np.append(True, (np.diff(path, axis=0) > 0).all(axis=1)))
    middles = np.add.reduceat(path, corner) / np.diff(corner, append=len(path))[:, None]
    middles[:, 0] += first
    return _between_onsets(middles, target[:, 12:], reference[:, 12:])


def _between_onsets(points: Floats, target: Floats, reference: Floats) -> tuple[Floats, Floats]:
    """In held notes and rests the path only follows noise, so it is drawn straight between shared onsets."""
    frames, places = points.T
    one, other = (
        np.maximum(onsets[at] - onsets[np.maximum(at - 3, 0)], 0)
        for onsets, at in ((target, frames.astype(int)), (reference, places.astype(int)))
    )
    firm = (one * other).sum(axis=1) >= ANCHOR_STRENGTH
    firm[[0, -1]] = True
    firm |= np.append(np.diff(frames[firm]), 0)[np.cumsum(firm) - 1] > LONGEST_HOLD_SECONDS * RATE
    return frames, np.interp(frames, frames[firm], places[firm])
