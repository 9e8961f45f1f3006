"""Notes for the page to show, play and mend: from a marked passage, a hum, a dropped file or typed words."""

import re
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from leitmotif.app.records import MOST_STEPS, steps_of, written_form
from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.errors import LeitmotifError, require
from leitmotif.core.motifs import Pitch, Step, spelled
from leitmotif.core.note_maps import LOWEST, RATE, SOUNDING
from leitmotif.io.endings import is_score
from leitmotif.io.files import file_digest, write_bytes
from leitmotif.io.notation import refuse_notation
from leitmotif.io.scores.reading import read_theme
from leitmotif.io.text import read_text
from leitmotif.report.engraving import engraved
from leitmotif.report.staff import mei
from leitmotif.search.clip import clip_pattern
from leitmotif.search.encoders import EncodedMaps
from leitmotif.search.pattern import MIN_NOTES, MOST_SECONDS, Pattern
from leitmotif.search.quotes import QuoteSearch

LENGTHS = {"1/4": 0.04, "1/2": 0, "3/4": 0.14, "1": 0.01, "3/2": 0.06, "2": 0.02, "3": 0.06, "4": 0.02}
"""In quarters, each with what it costs to write one: a plain length is taken unless another fits clearly better."""
TRIPLETS = {"1/3": 0.08, "2/3": 0.1}
"""For scores alone. In sound they would only follow the player's unevenness."""
TEMPOS = np.arange(50, 201)
REST_SECONDS, MOST_CHORD_NOTES = 0.35, 3


def typed(notes: str, tempo: float, respell: bool = False) -> dict[str, Any]:
    steps = steps_of(notes, tempo)
    return _shown(_respelled(steps) if respell else steps, tempo)


def marked(rows: Ints, start: float, end: float) -> dict[str, Any]:
    require(end - start <= MOST_SECONDS, f"A motif may last {MOST_SECONDS} s. Mark a shorter passage.")
    maps = EncodedMaps.of_rows(rows).maps[round(start * RATE) : round(end * RATE) + 1]
    if not (len(maps) > MIN_NOTES and (pattern := clip_pattern(maps))):
        raise LeitmotifError(f"Fewer than {MIN_NOTES} notes are heard there. Mark a longer or a clearer passage.")
    return _shown(*_written(pattern))


def dropped(name: str, content: bytes, method: QuoteSearch, clips: Path) -> dict[str, Any]:
    """A clip in which more sounds than its tune is kept, since the search uses the rest too."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "upload" + "".join(re.findall(r"\.[A-Za-z0-9]{1,9}$", name)))
        path.write_bytes(content)
        try:
            if path.suffix.lower() == ".txt":
                lines = [line for line in read_text(path).splitlines() if line.strip() and not line.startswith("#")]
                return typed("".join(lines[:1]), 120)
            if not is_score(path):
                refuse_notation(path, content)
            pattern = method.prepare(read_theme(path) if is_score(path) else path, name)
        except LeitmotifError as error:
            cause = str(error).replace(str(path), name).replace(" (--method chroma needs none)", "")
            raise LeitmotifError(cause if name in cause else f"{name}: {cause}") from error
        clip = file_digest(path)[:16] if pattern.recorded else ""
    if clip:
        write_bytes(clips / clip, content)
    return {**_shown(*_written(pattern, of_score=is_score(path))), "clip": clip}


def _written(pattern: Pattern, of_score: bool = False) -> tuple[Sequence[Step], float]:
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
    return _respelled(steps[:MOST_STEPS]), tempo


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


def _respelled(steps: Sequence[Step]) -> list[Step]:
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


def _shown(steps: Sequence[Step], tempo: float) -> dict[str, Any]:
    staff, glyphs = engraved(mei(written_form(tuple(steps), tempo)) or "")
    rows = [
        {
            "quarters": str(step.quarters),
            "pitch": step.pitch and step.pitch.number,
            "name": str(step.pitch or ""),
            "chord": [pitch.number for pitch in step.chord],
        }
        for step in steps
    ]
    return {"notes": " ".join(map(_word, steps)), "tempo": tempo, "steps": rows, "staff": staff, "glyphs": glyphs}
