"""A pattern from sound: the line that leads in a clip, and all that is heard with each of its notes."""

import numpy as np

from leitmotif.core.arrays import Floats, Ints, runs
from leitmotif.core.note_maps import LAYERS, LEADING, LOWEST, ONSET, PITCHES, RATE, SOUNDING
from leitmotif.core.notes import LOUDNESS, Notes
from leitmotif.search.pattern import MIN_NOTES, Pattern
from leitmotif.search.settings import CLIP


def clip_pattern(maps: Ints) -> Pattern | None:
    """None if too few notes are heard. A lone voice, such as a hum, is taken as its notes alone."""
    if not (heard := _line_and_texture(maps)):
        return None
    return Pattern.of_notes(heard[0]) if _is_alone(*heard) else Pattern.of_line(*heard, recorded=True)


def lone_line(maps: Ints) -> Notes | None:
    """The notes of a clip in which nothing else sounds."""
    heard = _line_and_texture(maps)
    return heard[0] if heard and _is_alone(*heard) else None


def _line_and_texture(maps: Ints) -> tuple[Notes, Floats] | None:
    """The texture is notes by layers by pitches."""
    levels = maps.reshape(-1, LAYERS, PITCHES) / np.float32(255)
    line = leading_line(levels)
    if len(line) < MIN_NOTES:
        return None
    edges = np.rint(np.append(line.starts, line.ends[-1]) * RATE).astype(int)
    expected = np.add.reduceat(levels[: edges[-1]], edges[:-1]) / np.diff(edges)[:, None, None].astype(np.float32)
    expected[:, ONSET] = [levels[max(0, edge - 1) : edge + 2, ONSET].max(axis=0) for edge in edges[:-1]]
    return line, expected


def leading_line(levels: Floats) -> Notes:
    salience = CLIP.leading * levels[:, LEADING] + (1 - CLIP.leading) * levels[:, SOUNDING]
    path, frames = _smoothest_path(salience, levels[:, ONSET]), np.arange(len(levels))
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


def _smoothest_path(salience: Floats, onsets: Floats) -> Ints:
    """Viterbi over (frames, PITCHES): a pitch for each frame. A change costs less where a note starts."""
    pitches = np.arange(PITCHES)
    leaps = np.abs(pitches - pitches[:, None])
    costs = CLIP.change_cost + CLIP.leap_cost * leaps
    total, came_from = salience[0], []
    for row, starting in zip(salience[1:], onsets[1:], strict=True):
        options = total - (leaps > 0) * (costs - CLIP.change_cost * starting[:, None])
        came_from.append(options.argmax(axis=1))
        total = options.max(axis=1) + row
    path = [int(total.argmax())]
    for steps in reversed(came_from):
        path.append(int(steps[path[-1]]))
    return np.array(path[::-1])


def _is_alone(line: Notes, expected: Floats) -> bool:
    beside = np.abs(np.arange(PITCHES) + LOWEST - line.pitches[:, None]) > 1
    return bool(
        np.average((expected[:, SOUNDING] * beside).max(axis=1), weights=line.ends - line.starts) < CLIP.audible_level
    )
