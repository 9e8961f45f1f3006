"""What the judge is shown of a candidate: the maps along the pattern's notes, and a few cues of the whole.

Stored models hold judges that were trained on exactly these cues. Other cues need a module of their own.
"""

from dataclasses import astuple, dataclass

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.errors import require
from leitmotif.core.kernels import compiled
from leitmotif.core.note_maps import LAYERS, LEADING, LOWEST, ONSET, PITCHES, SOUNDING
from leitmotif.search.candidates import Candidates, chance
from leitmotif.search.evidence import FirstPass, Salience
from leitmotif.search.pattern import Pattern, in_range

LINE_CUES, NOTE_CUES, WHOLE_CUES = 40, 34, 15
# After the maps' own three layers: onsets within a note, and what sounds before it, early in it, late, and after.
WITHIN, BEFORE, EARLY, LATE, AFTER = range(3, 8)
MARGIN = 36
"""Silent semitones below and above the maps, so that neighbours can be read without a check."""
# A line's cues: a level for each of those eight layers, then `AROUND_CUES` for each of the maps' own, then these.
AROUND, AROUND_CUES = AFTER + 1, 8
NEAR_ONSET, LOUDEST_BELOW, NEXT_NOTE, HEIGHT, RUNS_IN, RUNS_ON, SHIFT_SIZE, SHIFT = range(32, LINE_CUES)
BELOW, ABOVE, TONE_OFF, OCTAVE_OFF, NEAR, LOUDEST_ABOVE, OTHER_NOTES, NOTE_BEFORE = range(AROUND_CUES)


@dataclass(frozen=True)
class PatchSettings:
    edge_frames: int
    """Before and after a note, and at its start."""
    near_semitones: int
    octaves: int
    """The line is read in so many octaves: those in which it is strongest."""

    def __post_init__(self) -> None:
        """Compiled loops trust these."""
        fits = 0 < self.edge_frames < 100 and 0 < self.near_semitones <= 12 and 0 < self.octaves <= PITCHES // 12
        require(fits, "its patches are out of range")


def patches(
    pattern: Pattern, salience: Salience, found: Candidates, first_pass: FirstPass, settings: PatchSettings
) -> dict[str, Floats]:
    """`lines` is candidates by notes by octaves by cues, `notes` candidates by notes by cues, and `whole` the rest."""
    lines, chroma, levels = _read(
        salience.maps, found.edges, found.keys, pattern.pitches - LOWEST, pattern.expected, *astuple(settings)
    )
    lengths, steps, count = np.diff(found.edges), np.diff(pattern.pitches), len(pattern)
    stretch = lengths.sum(axis=1) / pattern.lengths.sum()
    lateness = np.log(
        (lengths + first_pass.slack_frames) / (stretch[:, None] * pattern.lengths + first_pass.slack_frames)
    )
    altered = np.abs(np.diff(found.keys, prepend=found.keys[:, :1]))
    into, classes = np.append(0, steps), pattern.pitches % 12
    sums = np.pad(salience.chroma, ((0, 0), (1, 0))).cumsum(axis=1)
    sounding, starts = (classes + found.keys) % 12, found.edges[:, :-1]
    notes = [
        *levels.reshape(len(found), count, 3 * LAYERS).transpose(2, 0, 1),
        *_correlations(pattern, chroma),
        (sums[sounding, found.edges[:, 1:]] - sums[sounding, starts]) / lengths / 2,
        salience.onset_chroma[sounding, starts] / 2,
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
        4 * (found.evidence / chance(count, first_pass) - 1),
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
    return np.asarray(np.sort(np.rint(24 * lines[:, :, 0, SHIFT]), axis=1)[:, lines.shape[1] // 2])


def _correlations(pattern: Pattern, chroma: Floats) -> list[Floats]:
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
def _read(
    maps: Ints, edges: Ints, keys: Ints, pitches: Ints, expected: Floats, edge_frames: int, near: int, octaves: int
) -> tuple[Floats, Floats, Floats]:
    count, notes = keys.shape
    lines = np.zeros((count, notes, octaves, LINE_CUES), np.float32)
    chroma, levels = np.empty((count, notes, LAYERS, 12), np.float32), np.empty((count, notes, LAYERS, 3), np.float32)
    patch = np.zeros((notes, AFTER + 1, PITCHES + 2 * MARGIN), np.float32)
    for match in range(count):
        for note in range(notes):
            _summarise(maps, edges[match, note], edges[match, note + 1], edge_frames, patch[note])
        line = pitches + keys[match]
        moves = 12 * (np.arange(PITCHES // 12) - int(line.mean() // 12))
        strengths = np.zeros(len(moves))
        for octave, move in enumerate(moves):
            for note in range(notes):
                strengths[octave] += patch[note, : LEADING + 1, _place(line[note] + move)].sum()
        for rank, move in enumerate(moves[np.argsort(-strengths)[:octaves]]):
            for note in range(notes):
                _along_line(patch[note], line + move, note, near, lines[match, note, rank])
                shift = keys[match, note] + move
                lines[match, note, rank, SHIFT_SIZE], lines[match, note, rank, SHIFT] = (
                    min(abs(shift), 30) / 12,
                    shift / 24,
                )
        for note in range(notes):
            _fold(patch[note], expected[note], keys[match, note], chroma[match, note], levels[match, note])
    return lines, chroma, levels


@compiled
def _place(pitch: int) -> int:
    return MARGIN + min(max(pitch, -20), PITCHES + 20)


@compiled
def _summarise(maps: Ints, first: int, end: int, edge_frames: int, patch: Floats) -> None:
    middle = (first + end + 1) // 2
    for layer, source, start, stop in (
        (SOUNDING, SOUNDING, first, end),
        (LEADING, LEADING, first, end),
        (ONSET, ONSET, first - 1, first + 2),
        (WITHIN, ONSET, first + 2, end - 1),
        (BEFORE, SOUNDING, first - edge_frames, first),
        (EARLY, SOUNDING, first, min(middle, first + edge_frames)),
        (LATE, SOUNDING, min(middle, end - 1), end),
        (AFTER, SOUNDING, end, end + edge_frames),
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
def _along_line(patch: Floats, line: Ints, note: int, near: int, cues: Floats) -> None:
    at = _place(line[note])
    for layer in range(AFTER + 1):
        cues[layer] = patch[layer, at]
    for layer in range(LEADING + 1):
        row, own = patch[layer], cues[AROUND + AROUND_CUES * layer :]
        own[BELOW], own[ABOVE], own[TONE_OFF] = row[at - 1], row[at + 1], max(row[at - 2], row[at + 2])
        own[OCTAVE_OFF] = max(row[at - 12], row[at + 12])
        for step in range(3, near + 1):
            own[NEAR] = max(own[NEAR], row[at - step], row[at + step])
        for pitch in range(at + 1, MARGIN + PITCHES):
            own[LOUDEST_ABOVE] = max(own[LOUDEST_ABOVE], row[pitch] * ((pitch - at) % 12 != 0))
        for other in line:
            own[OTHER_NOTES] += row[_place(other)] * (other != line[note]) / len(line)
        before = line[max(note - 1, 0)]
        own[NOTE_BEFORE] = row[_place(before)] * (before != line[note])
    for step in range(1, near + 1):
        cues[NEAR_ONSET] = max(cues[NEAR_ONSET], patch[WITHIN, at - step], patch[WITHIN, at + step])
    for pitch in range(MARGIN, at):
        cues[LOUDEST_BELOW] = max(cues[LOUDEST_BELOW], patch[SOUNDING, pitch] * ((at - pitch) % 12 != 0))
    following = line[min(note + 1, len(line) - 1)]
    cues[NEXT_NOTE], cues[HEIGHT] = (
        patch[SOUNDING, _place(following)] * (following != line[note]),
        (at - MARGIN) / PITCHES,
    )
    for step in (-2, -1, 1, 2):  # a scale that runs on beyond the theme shows here
        cues[RUNS_IN] = max(cues[RUNS_IN], patch[BEFORE, at + step] - patch[LATE, at + step])
        cues[RUNS_ON] = max(cues[RUNS_ON], patch[AFTER, at + step] - patch[EARLY, at + step])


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
