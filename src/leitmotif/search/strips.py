"""A strip is what the judge reads of a proposal: the note maps along its path, a row for each step of the query.

Each row is centred on the pitch of its note, so a statement looks alike in any key and at any tempo.
"""

from typing import NamedTuple

import numpy as np

from leitmotif.core.arrays import Bools, Floats, Ints
from leitmotif.core.kernels import compiled
from leitmotif.core.note_maps import LAYERS, LEADING, LOWEST, ONSET, PITCHES, SOUNDING
from leitmotif.search.encoders import CHANNELS, SCALE, STRIDE, EncodedMaps, EncodedQuery
from leitmotif.search.local_alignment import BIAS
from leitmotif.search.pattern import in_range
from leitmotif.search.proposals import Proposals

LEAD_IN = 2
"""Rows before the first step, and as many after the last. They show whether the line stands by itself."""
LEVELS, CUES = 256, 44
HELD = 0
"""The cue that says whether the path holds a row."""
# A row has six views of each pitch: the maps' three layers, later onsets, the time before it, and its second half.
WITHIN, BEFORE, LATE, VIEWS = range(LAYERS, LAYERS + 4)
REACH, NEAR, MARGIN = 12, 2, 60
"""Semitones that are shown around the line, and around its other octaves; and silent ones beyond the maps."""
TIMING_CUES, OCTAVES = 16, PITCHES // 12


class Strips(NamedTuple):
    levels: Ints
    """uint8 (proposals, rows, LEVELS)"""
    cues: Floats
    """(proposals, rows, CUES)"""
    transpositions: Floats
    """Semitones from the pattern, to the octave in which the line is strongest."""


def query_rows(query: EncodedQuery) -> Floats:
    return _with_lead_in(query.steps.cues)


def strips_of(query: EncodedQuery, found: Proposals, heard: EncodedMaps) -> Strips:
    pattern, steps = query.pattern, query.steps
    notes, inner = np.pad(steps.notes, LEAD_IN, "edge"), slice(LEAD_IN, -LEAD_IN)
    edges, keys, held = _row_edges(query, found), found.keys[:, notes], found.held[:, notes]
    held[:, :LEAD_IN] = held[:, -LEAD_IN:] = False
    levels, cues = np.empty((*keys.shape, LEVELS), np.uint8), np.zeros((*keys.shape, CUES), np.float32)
    expected = _with_lead_in(pattern.expected[steps.notes])
    line = pattern.pitches[notes] - LOWEST + keys
    octaves = _read(heard.rows, edges, line, held, in_range(pattern.pitches[notes]), expected, levels, cues)
    _meet(heard.rows, edges, line, _with_lead_in(query.embeddings), cues)
    transpositions = np.sort(found.keys, axis=1)[:, len(pattern) // 2] + octaves
    lengths, stretches = np.diff(edges), found.stretches[:, None]
    lateness = np.log((lengths[:, inner] + 1.5) / (stretches * steps.lengths + 1.5))
    slips, moves = np.diff(keys, prepend=keys[:, :1]), np.diff(line, prepend=line[:, :1])
    timing = [
        held,
        np.log(lengths + 1) - 1.7,
        slips / 2,
        slips != 0,
        np.tanh(moves / 4),
        np.sign(moves) != np.sign(moves - slips),
        (line + octaves[:, None]) / 24 - 1.5,
        np.minimum(abs(transpositions[:, None]), 36) / 18,
        np.log2(stretches),
        np.abs(np.log2(stretches)),
        np.arcsinh(found.logits[:, None] / 2) + 1,
        found.held.mean(axis=1, keepdims=True),
        np.repeat([-1, 0, 1], [LEAD_IN, len(steps), LEAD_IN]),
    ]
    for place, cue in enumerate(timing):
        cues[..., place] = cue
    cues[:, inner, len(timing)], cues[:, inner, len(timing) + 1] = 3 * lateness, 3 * np.abs(lateness)
    cues[:, inner, len(timing) + 2] = query.lattice.costs[:, BIAS]
    return Strips(levels, cues, transpositions.astype(float))


def _with_lead_in(rows: Floats) -> Floats:
    padded = np.zeros((len(rows) + 2 * LEAD_IN, *rows.shape[1:]), np.float32)
    padded[LEAD_IN:-LEAD_IN] = rows
    return padded


def _row_edges(query: EncodedQuery, found: Proposals) -> Ints:
    """(proposals, rows + 1), in frames of the maps. The outermost may lie beyond them."""
    steps, first, end = query.steps, found.edges[:, :1], found.edges[:, -1:]
    starts = found.edges[:, steps.notes] + steps.cues[:, 1] * np.diff(found.edges)[:, steps.notes]
    beat = (found.stretches[:, None] * np.median(steps.lengths)).clip(3, 10)
    return np.rint(np.hstack([first - beat * [3, 1], starts, end + beat * [0, 1, 3]])).astype(np.int64)


@compiled
def _read(
    rows: Ints, edges: Ints, lines: Ints, held: Bools, written: Ints, expected: Floats, levels: Ints, cues: Floats
) -> Ints:
    """Fills in the levels, and how like the query they are. Returns the semitones to each line's strongest octave."""
    count, length = lines.shape
    views = np.zeros((length, VIEWS, PITCHES + 2 * MARGIN), np.uint8)
    usual, sums = np.zeros((2, PITCHES + 2 * MARGIN), np.float32), np.empty(PITCHES, np.float32)
    due = np.zeros((length, LAYERS + 1, PITCHES), np.float32)
    due[:, :LAYERS], due[:, LAYERS] = expected, expected[:, SOUNDING] - expected[:, SOUNDING].sum(axis=0) / length
    due_classes, classes = np.zeros((length, LAYERS, 12), np.float32), np.empty((WITHIN + 1, 12), np.uint8)
    for row in range(length):
        for layer in range(LAYERS):
            for pitch in range(PITCHES):
                own = (pitch - written[row]) % 12
                due_classes[row, layer, own] = max(due_classes[row, layer, own], expected[row, layer, pitch])
    strengths, moves = np.empty(OCTAVES), np.empty(count, np.int64)
    for path in range(count):
        line, usual[:], strengths[:] = lines[path], 0, 0
        lowest = -12 * int(line.mean() // 12)
        for row in range(length):
            _summarise(rows, edges[path, row], max(edges[path, row + 1], edges[path, row] + 1), sums, views[row])
            for layer in (SOUNDING, ONSET):
                for pitch in range(MARGIN, MARGIN + PITCHES):
                    usual[layer, pitch] += np.float32(views[row, layer, pitch]) * np.float32(1 / length)
            for octave in range(OCTAVES if held[path, row] else 0):
                for layer in range(LAYERS):
                    strengths[octave] += views[row, layer, _place(line[row] + lowest + 12 * octave)]
        for rank in range(3):
            strongest = strengths.argmax()
            sums[rank], strengths[strongest] = lowest + 12 * strongest, -1
        moves[path], second, third = int(sums[0]), int(sums[1]), int(sums[2])
        for row in range(length):
            at = _place(line[row] + moves[path])
            others = _place(line[row] + second), _place(line[row] + third)
            _cut(views[row], usual, at, others, classes, levels[path, row])
            shift = at - written[row]
            _compare(views[row], usual[SOUNDING], classes, shift, due[row], due_classes[row], cues[path, row])
    return moves


@compiled
def _place(pitch: int) -> int:
    """In the padded views. A line that runs far out of the maps is held there, in its own pitch class."""
    if pitch < 0:
        return MARGIN + max(pitch, pitch % 12 - 24)
    return MARGIN + min(pitch, PITCHES + pitch % 12)


@compiled
def _summarise(rows: Ints, first: int, end: int, sums: Floats, views: Ints) -> None:
    for view, start, stop in ((ONSET, first - 1, first + 2), (WITHIN, first + 2, end - 1)):
        highest = views[view, MARGIN:]
        highest[:PITCHES] = 0
        for frame in range(max(start, 0), min(stop, len(rows))):
            onsets = rows[frame, ONSET * PITCHES :]
            for pitch in range(PITCHES):
                highest[pitch] = max(highest[pitch], onsets[pitch])
    for view, layer, start, stop in (
        (SOUNDING, SOUNDING, first, end),
        (LEADING, LEADING, first, end),
        (BEFORE, SOUNDING, first - 3, first - 1),
        (LATE, SOUNDING, (first + end) // 2, end),
    ):
        sums[:], mean, scale = 0, views[view, MARGIN:], np.float32(1 / (stop - start))
        for frame in range(max(start, 0), min(stop, len(rows))):
            sounding = rows[frame, layer * PITCHES :]
            for pitch in range(PITCHES):
                sums[pitch] += np.float32(sounding[pitch])
        for pitch in range(PITCHES):
            mean[pitch] = np.uint8(np.int32(sums[pitch] * scale))


@compiled
def _cut(views: Ints, usual: Floats, at: int, others: tuple[int, int], classes: Ints, levels: Ints) -> None:
    """Each view around the line, beyond that, and in two more octaves; then pitch classes; then the strip's mean."""
    filled = 0
    for view in range(VIEWS):
        own, out = views[view], levels[filled:]
        around, second, higher, lower = own[at - REACH :], own[others[0] - NEAR :], own[at + REACH + 1 :], own[MARGIN:]
        for step in range(2 * REACH + 1):
            out[step] = around[step]
        for step in range(2 * NEAR + 1):
            out[2 * REACH + 1 + step] = second[step]
        above = below = np.uint8(0)
        for step in range(MARGIN + PITCHES - at - REACH - 1):
            above = max(above, higher[step])
        for step in range(at - REACH - MARGIN):
            below = max(below, lower[step])
        filled += 2 * (REACH + NEAR) + 5
        levels[filled - 3], levels[filled - 2], levels[filled - 1] = own[others[1]], above, below
    for view in range(WITHIN + 1):
        own = views[view, MARGIN - 12 + (at - MARGIN) % 12 :]
        for step in range(12):
            highest = own[step]
            for octave in range(1, OCTAVES + 1):
                highest = max(highest, own[12 * octave + step])
            classes[view, step] = levels[filled + 12 * view + step] = highest
    filled += 12 * (WITHIN + 1)
    for layer in range(2):
        for step in range(2 * NEAR + 1):
            levels[filled + (2 * NEAR + 1) * layer + step] = np.uint8(usual[layer, at - NEAR + step])


@compiled
def _compare(
    views: Ints, usual: Floats, classes: Ints, shift: int, due: Floats, due_classes: Floats, cues: Floats
) -> None:
    """Cosines with what the query has there: by pitch, and of the other classes. Then what lacks or is foreign."""
    out, shift = cues[TIMING_CUES:], min(max(shift, 0), 2 * MARGIN)
    for layer in range(LAYERS + 1):
        ours, mean, theirs = views[layer % LAYERS, shift:], usual[shift:], due[layer]
        less, shared, power, wanted = np.float32(layer == LAYERS), np.float32(0), np.float32(2000), np.float32(0.03)
        for pitch in range(PITCHES):
            level = np.float32(ours[pitch]) - less * mean[pitch]
            shared, power, wanted = shared + level * theirs[pitch], power + level * level, wanted + theirs[pitch] ** 2
        out[layer] = 2 * shared / np.sqrt(power * wanted)
    lacking = foreign = np.float32(0)
    for layer in range(LAYERS):
        shared = power = wanted = heard = written = np.float32(0)
        for step in range(1, 12):
            level, own = np.float32(classes[layer, step]) * np.float32(1 / 255), due_classes[layer, step]
            shared, power, wanted = shared + level * own, power + level * level, wanted + own * own
            heard, written = heard + level, written + own
            if layer == SOUNDING:
                lacking, foreign = max(lacking, own - level), max(foreign, level - own)
        spread = (power - heard * heard / 11) * (wanted - written * written / 11)
        out[LAYERS + 1 + layer] = (shared - heard * written / 11) / np.sqrt(spread + 0.01)
    out[2 * LAYERS + 1], out[2 * LAYERS + 2] = lacking, foreign


@compiled
def _meet(rows: Ints, edges: Ints, lines: Ints, embeddings: Floats, cues: Floats) -> None:
    """The last cues: the encoders' evidence from three semitones down to three up, and the note's embedding."""
    width = 12 * CHANNELS
    twice, sought = np.empty(2 * width, np.float32), embeddings.reshape(len(embeddings), width)
    for path in range(len(lines)):
        for row in range(lines.shape[1]):
            frame = min(max(edges[path, row], 0), len(rows) - 1) // STRIDE * STRIDE
            stored, out = rows[frame, LAYERS * PITCHES :], cues[path, row, CUES - CHANNELS - 7 :]
            for place in range(width):
                level = np.float32(np.int8(stored[place])) * np.float32(1 / SCALE)
                twice[place] = twice[width + place] = level
            own = lines[path, row] % 12 * CHANNELS
            for turn in range(7):
                heard, total = twice[(own + (turn - 3) * CHANNELS) % width :], np.float32(0)
                for place in range(width):
                    total += heard[place] * sought[row, place]
                out[turn] = total
            out[7:] = twice[own : own + CHANNELS]
