"""A pattern from sound: the line that leads in a clip, and all that is heard with each of its notes."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from leitmotif.core.arrays import Floats, Ints, runs
from leitmotif.core.kernels import compiled
from leitmotif.core.note_maps import LAYERS, LEADING, LOWEST, ONSET, PITCHES, RATE, SOUNDING
from leitmotif.core.notes import LOUDNESS, Notes
from leitmotif.search.pattern import MIN_NOTES, PATTERNS_KEPT, Pattern
from leitmotif.search.settings import CLIP


def clip_pattern(maps: Ints) -> Pattern | None:
    """None if too few notes are heard. A lone voice, such as a hum, is taken as its notes alone."""
    if not (heard := _line_and_texture(levels := _levels(maps))):
        return None
    if _is_alone(*heard):
        return Pattern.of_notes(heard[0])
    return replace(Pattern.of_line(*heard, recorded=True), clip=levels)


@lru_cache(PATTERNS_KEPT)
def other_readings(pattern: Pattern) -> list[Pattern]:
    """Of a clip: its line without the accompaniment, and the line that leads once that one is gone."""
    if pattern.clip is None:
        return []
    line, rest = leading_line(pattern.clip), pattern.clip.copy()
    for first, end, row in np.rint([RATE * line.starts, RATE * line.ends, line.pitches - LOWEST]).T.astype(int):
        rest[max(0, first - 1) : end + 1, :, row % 12 :: 12] = 0
    readings = [Pattern.of_notes(line)]
    if (heard := _line_and_texture(rest)) and np.sum(heard[0].ends - heard[0].starts) * RATE > len(rest) / 2:
        readings.append(Pattern.of_notes(heard[0]))
    return [replace(own, form=pattern.form, is_reading=True) for own in readings if len(own) >= MIN_NOTES]


def lone_line(maps: Ints) -> Notes | None:
    """The notes of a clip in which nothing else sounds."""
    heard = _line_and_texture(_levels(maps))
    return heard[0] if heard and _is_alone(*heard) else None


def _levels(maps: Ints) -> Floats:
    return maps.reshape(-1, LAYERS, PITCHES) / np.float32(255)


def _line_and_texture(levels: Floats) -> tuple[Notes, Floats] | None:
    """The texture is notes by layers by pitches."""
    line = leading_line(levels)
    if len(line) < MIN_NOTES:
        return None
    edges = np.rint(np.append(line.starts, line.ends[-1]) * RATE).astype(int)
    expected = np.add.reduceat(levels[: edges[-1]], edges[:-1]) / np.diff(edges)[:, None, None].astype(np.float32)
    expected[:, ONSET] = [levels[max(0, edge - 1) : edge + 2, ONSET].max(axis=0) for edge in edges[:-1]]
    return line, expected


def leading_line(levels: Floats) -> Notes:
    salience = CLIP.leading * levels[:, LEADING] + (1 - CLIP.leading) * levels[:, SOUNDING]
    path = _smoothest_path(salience, levels[:, ONSET].copy(), CLIP.change_cost, CLIP.leap_cost)
    frames = np.arange(len(levels))
    onsets = np.pad(levels[frames, ONSET, path], 1)
    changes = np.diff(path, prepend=-1) != 0
    struck = (onsets[1:-1] > CLIP.onset_level) & (onsets[1:-1] > onsets[:-2]) & (onsets[1:-1] >= onsets[2:])
    starts = np.flatnonzero(changes | (struck & (np.convolve(changes, np.ones(3))[1:-1] == 0)))
    rows = []
    for first, end in zip(starts.tolist(), [*starts[1:].tolist(), len(path)], strict=True):
        audible = runs(levels[first:end, SOUNDING, path[first]] > CLIP.audible_level)
        if len(audible) and audible[-1, 1] - audible[0, 0] > 1:
            rows.append(
                ((first + audible[0, 0]) / RATE, (first + audible[-1, 1]) / RATE, LOWEST + path[first], LOUDNESS)
            )
    return Notes.from_rows(rows)


@compiled
def _smoothest_path(salience: Floats, onsets: Floats, change_cost: float, leap_cost: float) -> Ints:
    """Viterbi over (frames, PITCHES): a pitch for each frame. A change costs less where a note starts."""
    totals, came_from = salience.astype(np.float64), np.zeros(salience.shape, np.int64)
    for frame in range(1, len(salience)):
        for pitch in range(PITCHES):
            best, relief = -np.inf, np.float32(change_cost) * onsets[frame, pitch]
            for other in range(PITCHES):
                cost = (other != pitch) * (change_cost + leap_cost * abs(other - pitch) - relief)
                if totals[frame - 1, other] - cost > best:
                    best, came_from[frame, pitch] = totals[frame - 1, other] - cost, other
            totals[frame, pitch] += best
    path = np.full(len(salience), totals[-1].argmax())
    for frame in range(len(salience) - 1, 0, -1):
        path[frame - 1] = came_from[frame, path[frame]]
    return path


def _is_alone(line: Notes, expected: Floats) -> bool:
    beside = np.abs(np.arange(PITCHES) + LOWEST - line.pitches[:, None]) > 1
    return bool(
        np.average((expected[:, SOUNDING] * beside).max(axis=1), weights=line.ends - line.starts) < CLIP.audible_level
    )
