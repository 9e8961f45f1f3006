"""Telling a score's melody from its accompaniment."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leitmotif.core.arrays import Bools
from leitmotif.core.notes import Notes

TOGETHER_SECONDS, FEWEST_NOTES = 0.03, 3
MELODY_NAME = re.compile(r"\b(melod|vocal|voice|voix|voce|gesang|singst|canto|chant|lead|solo|sopran|tune|them)", re.I)
BACKING_NAME = re.compile(r"\b(accomp|begleit|backing|chords?\b|pads?\b|continuo|left|counter|gegen)", re.I)
NEARBY_SEMITONES, HANDED_OVER_SECONDS, SHARED_TIME = 14, 1.5, 0.15
REGISTER_GAP = 5
"""Semitones that part two hands in one track."""


@dataclass(frozen=True, eq=False)
class AccompaniedNotes(Notes):
    """Notes whose melody is not simply the highest at each moment."""

    leads: Bools

    def top_line(self, together: float = TOGETHER_SECONDS) -> Notes:
        return self.select(self.leads).top_line(together)


def melody_parts(parts: Sequence[Notes], names: Sequence[str]) -> list[int]:
    """The most tuneful part, and any other that carries its line on while it rests."""
    seconds = Notes.joined(parts).duration - min(float(part.starts.min()) for part in parts)
    scores = [_tunefulness(part, name, seconds) for part, name in zip(parts, names, strict=True)]
    first, *others = sorted(range(len(parts)), key=lambda place: -scores[place])
    chosen = [first]
    for place in others if not MELODY_NAME.search(names[first]) else ():
        line = Notes.joined(parts[own] for own in chosen).top_line()
        if not BACKING_NAME.search(names[place]) and _carries_on(parts[place], line, seconds):
            chosen.append(place)
    return sorted(chosen)


def _tunefulness(part: Notes, name: str, seconds: float) -> float:
    """A melody lies high, has single notes and several pitches, moves by step, and fills much of the time."""
    line = part.top_line()
    pitches, leaps = np.rint(line.pitches), np.abs(np.diff(line.pitches))
    if len(line) < FEWEST_NOTES:
        return len(line) - 100.0
    height = float(np.median(pitches)) / 12
    single, varied = len(line) / len(part), min(len(set(pitches.tolist())), 5) / 5
    steps, wide = float(np.mean((leaps > 0) & (leaps < 3))), float(np.mean(leaps > 6))
    # A trill, a tremolo and an Alberti bass keep coming back to the note before the last.
    circling = float(np.mean(pitches[2:] == pitches[:-2]))
    present = min(1.0, float(np.diff(line.starts).clip(0, 2).sum() + 0.5) / seconds / 0.6)
    named = bool(MELODY_NAME.search(name)) - bool(BACKING_NAME.search(name))
    return height + 1.5 * single + 2 * varied + steps * (1 - circling) - 1.5 * wide - circling + 2 * present + 4 * named


def _carries_on(part: Notes, line: Notes, seconds: float) -> bool:
    """It is one voice near the line, and sounds mostly in the line's long rests."""
    own = part.top_line()
    near = abs(np.median(own.pitches) - np.median(line.pitches)) <= NEARBY_SEMITONES
    if len(own) < len(part) or not near or len(set(own.pitches.tolist())) < 2:
        return False
    rests = np.append(line.starts, np.inf) - np.append(-np.inf, line.ends)
    rest = np.searchsorted(line.starts, own.starts + TOGETHER_SECONDS)
    free = own.starts >= np.append(-np.inf, line.ends)[rest] - TOGETHER_SECONDS
    return bool(np.mean(free & (rests[rest] >= min(HANDED_OVER_SECONDS, seconds / 4))) >= 1 - SHARED_TIME)


def upper_hand(part: Notes) -> Bools:
    """All of a part, but for a register far below the rest that accompanies it: in chords, or under its notes."""
    everything, pitches = np.ones(len(part), bool), np.unique(part.top_line().pitches)
    for low in pitches[:-1][np.diff(pitches) >= REGISTER_GAP][::-1]:
        upper, lower = part.select(part.pitches > low), part.select(part.pitches <= low)
        line, figure = upper.top_line(), lower.top_line()
        if len(set(line.pitches.tolist())) < FEWEST_NOTES or np.median(line.pitches) - np.median(figure.pitches) < 10:
            continue
        last = np.searchsorted(line.starts, figure.starts + TOGETHER_SECONDS) - 1
        under = (last >= 0) & (figure.starts < line.ends[last] - TOGETHER_SECONDS)
        chordal = len(lower) >= 1.5 * len(figure) and len(upper) < 1.5 * len(line)
        if under.mean() >= 1 / 3 or chordal:
            return np.asarray(part.pitches > low)
    return everything


def with_melody(melody: Notes, rest: Notes) -> Notes:
    """Both, without what lies before and after the melody. Plain notes if their top line is the melody anyway."""
    first, last = melody.starts.min(), melody.duration
    rest = rest.select((rest.ends > first + TOGETHER_SECONDS) & (rest.starts < last - TOGETHER_SECONDS))
    plain, line = Notes.joined([melody, rest]), melody.top_line()
    top = plain.top_line()
    if len(top) == len(line) and (top.pitches == line.pitches).all() and (top.starts == line.starts).all():
        return plain
    rest = Notes(rest.starts.clip(first), rest.ends.clip(None, last), rest.pitches, rest.loudness)
    columns = [np.append(*pair) for pair in zip(vars(melody).values(), vars(rest).values(), strict=True)]
    leads, order = np.arange(len(melody) + len(rest)) < len(melody), np.lexsort((columns[2], columns[0]))
    starts, ends, pitches, loudness = (column[order] for column in columns)
    return AccompaniedNotes(starts, ends, pitches, loudness, leads[order])
