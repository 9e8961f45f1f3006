"""Writing down what a pattern holds, as notes with plain lengths and names."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.motifs import Pitch, Step, spelled
from leitmotif.core.note_maps import LOWEST, RATE, SOUNDING
from leitmotif.search.pattern import Pattern

LENGTHS = {"1/4": 0.04, "1/2": 0, "3/4": 0.14, "1": 0.01, "3/2": 0.06, "2": 0.02, "3": 0.06, "4": 0.02}
"""In quarters, each with what it costs to write one: a plain length is taken unless another fits clearly better."""
TRIPLETS = {"1/3": 0.08, "2/3": 0.1}
"""For scores alone. In sound they would only follow the player's unevenness."""
TEMPOS = np.arange(50, 201)
REST_SECONDS, MOST_CHORD_NOTES = 0.35, 3


def dictated(pattern: Pattern, of_score: bool = False) -> tuple[Sequence[Step], float]:
    """At the tempo in which the lengths come out simplest."""
    parts: list[tuple[float, int | None]] = []
    for place, (seconds, held) in enumerate(zip(pattern.lengths / RATE, pattern.held, strict=True)):
        rest = seconds * (1 - held)
        parts += [(seconds - rest, place), (rest, None)] if rest > REST_SECONDS else [(seconds, place)]
    quarters, tempo = _rhythm(np.array([seconds for seconds, _ in parts]), LENGTHS | TRIPLETS if of_score else LENGTHS)
    pitches = _without_doublings(pattern.pitches) if pattern.recorded else pattern.pitches
    steps = [
        Step(length, None)
        if place is None
        else Step(length, Pitch.of_number(int(pitches[place])), _chord(pattern, place) if of_score else ())
        for length, (_, place) in zip(quarters, parts, strict=True)
    ]
    return respelled(steps), tempo


def _without_doublings(pitches: Ints) -> Ints:
    """In an orchestra the clearest octave of a line changes from note to note. No leap is left wider than a sixth."""
    line = pitches.tolist()
    middle = line.index(sorted(line)[len(line) // 2])
    for place in [*range(middle + 1, len(line)), *range(middle - 1, -1, -1)]:
        leap = line[place] - line[place - 1 if place > middle else place + 1]
        line[place] -= 12 * round(leap / 12) * (abs(leap) > 9)
    return np.array(line)


def _rhythm(seconds: Floats, allowed: Mapping[str, float]) -> tuple[list[Fraction], float]:
    lengths = list(map(Fraction, allowed))
    quarters = np.maximum(seconds, 1e-3) * TEMPOS[:, None] / 60
    costs = np.abs(np.log(quarters[..., None] / np.array(lengths, float))) + list(allowed.values())
    best = int(np.argmin(costs.min(axis=2).mean(axis=1) + 0.02 * np.abs(np.log(TEMPOS / 110))))
    chosen = zip(quarters[best].tolist(), costs[best].argmin(axis=1).tolist(), strict=True)
    return [Fraction(round(own)) if own > max(lengths) else lengths[n] for own, n in chosen], float(TEMPOS[best])


def _chord(pattern: Pattern, place: int) -> tuple[Pitch, ...]:
    top, sounding = int(pattern.pitches[place]), np.flatnonzero(pattern.expected[place, SOUNDING]) + LOWEST
    below = {pitch % 12: pitch for pitch in sounding.tolist() if pitch < top and (top - pitch) % 12}
    return tuple(map(Pitch.of_number, sorted(below.values())[:MOST_CHORD_NOTES]))


def respelled(steps: Sequence[Step]) -> list[Step]:
    numbers = [pitch.number for step in steps for pitch in (step.pitch, *step.chord) if pitch]
    names = dict(zip(numbers, spelled(numbers), strict=True))
    return [
        replace(step, pitch=step.pitch and names[step.pitch.number], chord=tuple(names[p.number] for p in step.chord))
        for step in steps
    ]


def _word(step: Step) -> str:
    pitches = [str(own) if 0 <= own.octave <= 9 else f"{own.number:02}" for own in (*step.chord, step.pitch) if own]
    length = f"{float(step.quarters):g}" if 100 % step.quarters.denominator == 0 else str(step.quarters)
    return ("+".join(pitches) or "r") + f":{length}" * (step.quarters != 1)


def typed_words(steps: Sequence[Step]) -> str:
    return " ".join(map(_word, steps))
