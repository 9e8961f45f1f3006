"""What the judge is shown of a candidate: the maps along the pattern's notes, and a few cues of the whole.

Changing anything here means training the judge again.
"""

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.kernels import compiled
from leitmotif.core.note_maps import LAYERS, LEADING, LOWEST, ONSET, PITCHES, SOUNDING
from leitmotif.search.candidates import SLACK_FRAMES, Candidates, chance
from leitmotif.search.evidence import Heard
from leitmotif.search.pattern import Pattern, in_range

OCTAVES = 3
"""The line is read in the octaves in which it is strongest."""
LINE_CUES, NOTE_CUES, WHOLE_CUES = 40, 34, 15
# After the maps' own three layers: onsets within a note, and what sounds before it, early in it, late, and after.
WITHIN, BEFORE, EARLY, LATE, AFTER = range(3, 8)
EDGE_FRAMES, NEAR = 3, 7
MARGIN = 36


def patches(pattern: Pattern, heard: Heard, found: Candidates) -> dict[str, Floats]:
    """`lines` is candidates by notes by octaves by cues, `notes` candidates by notes by cues, and `whole` the rest."""
    lines, chroma, levels = _read(heard.maps, found.edges, found.keys, pattern.pitches - LOWEST, pattern.expected)
    lengths, steps, count = np.diff(found.edges), np.diff(pattern.pitches), len(pattern)
    stretch = lengths.sum(axis=1) / pattern.lengths.sum()
    lateness = np.log((lengths + SLACK_FRAMES) / (stretch[:, None] * pattern.lengths + SLACK_FRAMES))
    altered = np.abs(np.diff(found.keys, prepend=found.keys[:, :1]))
    into, classes = np.append(0, steps), pattern.pitches % 12
    sums = np.pad(heard.held, ((0, 0), (1, 0))).cumsum(axis=1)
    sounding, starts = (classes + found.keys) % 12, found.edges[:, :-1]
    notes = [
        *levels.reshape(len(found), count, 3 * LAYERS).transpose(2, 0, 1),
        *_likeness(pattern, chroma),
        (sums[sounding, found.edges[:, 1:]] - sums[sounding, starts]) / lengths / 2,
        heard.struck[sounding, starts] / 2,
        np.log(lengths) - 1.5,
        3 * lateness,
        3 * np.abs(lateness),
        altered > 0,
        altered > 1,
        np.tanh(into / 5),
        np.tanh(np.abs(into) / 5),
        into == 0,
        pattern.held,
        np.arange(count) == 0,
        np.arange(count) == count - 1,
        1 / (classes == classes[:, None]).sum(axis=1),
        pattern.expected[:, LEADING][np.arange(count), in_range(pattern.pitches)],
    ]
    whole = [
        4 * (found.evidence / chance(count) - 1),
        4 * (found.evidence - found.usual) - 2,
        np.log(count) - 2,
        np.log(lengths.sum(axis=1)) - 4,
        np.log2(stretch),
        np.abs(np.log2(stretch)),
        np.median(found.keys, axis=1) == 0,
        5 * lateness.std(axis=1),
        np.sqrt((altered > 0).sum(axis=1)),
        len(set(classes)) / 4 - 1,
        np.log1p(np.count_nonzero(steps)) - 2,
        np.mean(np.abs(steps) <= 2),
        2 * np.log(pattern.lengths + 1).std(),
        pattern.recorded,
        pattern.harmony.any(axis=1).mean(),
    ]
    return {
        "lines": lines,
        "notes": np.stack(np.broadcast_arrays(*notes), axis=2, dtype=np.float32),
        "whole": np.stack(np.broadcast_arrays(*whole), axis=1, dtype=np.float32),
    }


def transpositions(lines: Floats) -> Floats:
    """In semitones from the pattern, to the octave in which the line is strongest."""
    return np.asarray(np.sort(np.rint(24 * lines[:, :, 0, -1]), axis=1)[:, lines.shape[1] // 2])


def _likeness(pattern: Pattern, chroma: Floats) -> list[Floats]:
    """Candidates by notes: how like the query's the pitch classes are, as they stand and as they change."""
    due, harmony = np.stack([pattern.classes(layer) for layer in range(LAYERS)], axis=1), pattern.harmony
    sounding, cues = chroma[:, :, SOUNDING].clip(0, 1), []
    for axis in (-1, -3):
        ours, theirs = (values - values.mean(axis, keepdims=True) for values in (chroma, due))
        products, spreads = np.vecdot(ours, theirs), np.vecdot(ours, ours) * np.vecdot(theirs, theirs)
        cues += list(np.moveaxis(products / np.sqrt(spreads + 1e-3), -1, 0))
    return [
        *cues,
        np.vecdot(sounding, harmony) / (harmony.sum(axis=1) + 1e-3),
        (harmony * (1 - sounding)).max(axis=2),
        (sounding - due[:, SOUNDING]).max(axis=2),
        harmony.sum(axis=1) / 3,
    ]


@compiled
def _read(maps: Ints, edges: Ints, keys: Ints, pitches: Ints, expected: Floats) -> tuple[Floats, Floats, Floats]:
    count, notes = keys.shape
    lines = np.zeros((count, notes, OCTAVES, LINE_CUES), np.float32)
    chroma, levels = np.empty((count, notes, LAYERS, 12), np.float32), np.empty((count, notes, LAYERS, 3), np.float32)
    patch = np.zeros((notes, AFTER + 1, PITCHES + 2 * MARGIN), np.float32)
    for match in range(count):
        for note in range(notes):
            _summarise(maps, edges[match, note], edges[match, note + 1], patch[note])
        line = pitches + keys[match]
        moves = 12 * (np.arange(PITCHES // 12) - int(line.mean() // 12))
        strengths = np.zeros(len(moves))
        for octave, move in enumerate(moves):
            for note in range(notes):
                strengths[octave] += patch[note, : LEADING + 1, _place(line[note] + move)].sum()
        for rank, move in enumerate(moves[np.argsort(-strengths)[:OCTAVES]]):
            for note in range(notes):
                _along_line(patch[note], line + move, note, lines[match, note, rank])
                shift = keys[match, note] + move
                lines[match, note, rank, -2], lines[match, note, rank, -1] = min(abs(shift), 30) / 12, shift / 24
        for note in range(notes):
            _fold(patch[note], expected[note], keys[match, note], chroma[match, note], levels[match, note])
    return lines, chroma, levels


@compiled
def _place(pitch: int) -> int:
    return MARGIN + min(max(pitch, -20), PITCHES + 20)


@compiled
def _summarise(maps: Ints, first: int, end: int, patch: Floats) -> None:
    middle = (first + end + 1) // 2
    for layer, source, start, stop in (
        (SOUNDING, SOUNDING, first, end),
        (LEADING, LEADING, first, end),
        (ONSET, ONSET, first - 1, first + 2),
        (WITHIN, ONSET, first + 2, end - 1),
        (BEFORE, SOUNDING, first - EDGE_FRAMES, first),
        (EARLY, SOUNDING, first, min(middle, first + EDGE_FRAMES)),
        (LATE, SOUNDING, min(middle, end - 1), end),
        (AFTER, SOUNDING, end, end + EDGE_FRAMES),
    ):
        row, scale = patch[layer, MARGIN:-MARGIN], np.float32(1 / 255 / (1 if source == ONSET else stop - start))
        row[:] = 0
        for frame in range(max(start, 0), min(stop, len(maps))):
            levels = maps[frame, source]
            if source == ONSET:
                for pitch in range(PITCHES):
                    row[pitch] = max(row[pitch], scale * np.float32(levels[pitch]))
            else:
                for pitch in range(PITCHES):
                    row[pitch] += scale * np.float32(levels[pitch])


@compiled
def _along_line(patch: Floats, line: Ints, note: int, cues: Floats) -> None:
    at = _place(line[note])
    for layer in range(AFTER + 1):
        cues[layer] = patch[layer, at]
    for layer in range(LEADING + 1):
        row, own = patch[layer], cues[8 + 8 * layer :]
        own[0], own[1], own[2] = row[at - 1], row[at + 1], max(row[at - 2], row[at + 2])
        own[3] = max(row[at - 12], row[at + 12])
        for step in range(3, NEAR + 1):
            own[4] = max(own[4], row[at - step], row[at + step])
        for pitch in range(at + 1, MARGIN + PITCHES):
            own[5] = max(own[5], row[pitch] * ((pitch - at) % 12 != 0))
        for other in line:
            own[6] += row[_place(other)] * (other != line[note]) / len(line)
        before = line[max(note - 1, 0)]
        own[7] = row[_place(before)] * (before != line[note])
    for step in range(1, NEAR + 1):
        cues[32] = max(cues[32], patch[WITHIN, at - step], patch[WITHIN, at + step])
    for pitch in range(MARGIN, at):
        cues[33] = max(cues[33], patch[SOUNDING, pitch] * ((at - pitch) % 12 != 0))
    following = line[min(note + 1, len(line) - 1)]
    cues[34], cues[35] = patch[SOUNDING, _place(following)] * (following != line[note]), (at - MARGIN) / PITCHES
    for step in (-2, -1, 1, 2):  # a scale that runs on beyond the theme shows here
        cues[36] = max(cues[36], patch[BEFORE, at + step] - patch[LATE, at + step])
        cues[37] = max(cues[37], patch[AFTER, at + step] - patch[EARLY, at + step])


@compiled
def _fold(patch: Floats, expected: Floats, key: int, classes: Floats, levels: Floats) -> None:
    """For each layer: its pitch classes in the query's key; its level, its peak, and how like the query it is."""
    key = (key + 5) % 12 - 5
    for layer in range(LAYERS):
        row, moved, wanted = patch[layer, MARGIN:-MARGIN], patch[layer, MARGIN + key :], expected[layer]
        shared = due = loudest = np.float32(0)
        for pitch in range(PITCHES):
            shared, due, loudest = (
                shared + moved[pitch] * wanted[pitch],
                due + wanted[pitch] ** 2,
                max(loudest, row[pitch]),
            )
        for place in range(12):
            classes[layer, (place + LOWEST - key) % 12] = np.sqrt(_power(row[place::12]))
        power = _power(row)
        levels[layer, 0], levels[layer, 1], levels[layer, 2] = (
            np.sqrt(power) / 2,
            loudest,
            shared / np.sqrt(power * due + 1e-4),
        )


@compiled
def _power(levels: Floats) -> np.float32:
    total = np.float32(0)
    for level in levels:
        total += level * level
    return total
