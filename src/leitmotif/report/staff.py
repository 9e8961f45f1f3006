"""A motif in ABC notation, which the page's engraver draws."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from statistics import median

from leitmotif.core.motifs import MotifForm, Pitch, Step, spelled
from leitmotif.core.notes import Notes

MIDDLE_C, MOST_NOTES = 60, 40
FIFTHS = "FCGDAEB"
SIGNS = {-2: "__", -1: "_", 0: "=", 1: "^", 2: "^^"}
PLAIN_LENGTHS = sorted((Fraction(2) ** n * Fraction(dots, 4) for n in range(-4, 3) for dots in (4, 6, 7)), reverse=True)


@dataclass(frozen=True)
class Head:
    """A step, or one of the tied parts that it is written in."""

    step: int
    start: Fraction
    """In quarters from the start of the first bar, whole or not."""
    length: Fraction
    tied: bool


def abc(form: MotifForm) -> str | None:
    """A score's rhythm is known only in seconds, so it gets note heads alone. A clip gets nothing."""
    steps = form.steps
    if not steps and isinstance(form.source, Notes):
        line = form.source.top_line().pitches[:MOST_NOTES]
        steps = tuple(Step(Fraction(0), pitch) for pitch in spelled(line))
    if not steps:
        return None
    high = median(step.pitch.number for step in steps if step.pitch) >= MIDDLE_C - 1
    near = [[pitch for pitch in step.chord if high and pitch.number >= MIDDLE_C] for step in steps]
    upper = [[*own, step.pitch] if step.pitch else [] for step, own in zip(steps, near, strict=True)]
    staves = [("treble" if high else "bass", upper)]
    if any(below := [[p for p in step.chord if p not in own] for step, own in zip(steps, near, strict=True)]):
        staves.append(("bass", below))
    metre = "/".join(map(str, form.metre)) if form.metre and form.steps else "none"
    lines = ["X:1", f"M:{metre}", "L:1/4", *["%%score {1 2}"] * (len(staves) > 1), f"K:{form.key or 'none'}"]
    for number, (clef, chords) in enumerate(staves, start=1):
        lines += [f"V:{number} clef={clef}", "".join(_words(form, steps, chords))]
    return "\n".join(lines)


def _words(form: MotifForm, steps: Sequence[Step], chords: Sequence[Sequence[Pitch]]) -> Iterator[str]:
    signature, signs = _signature(form.key), dict[tuple[str, int], int]()
    if not form.steps:
        yield from (f"{_chord(chord, signature, signs)}0 " for chord in chords)
        return
    bar = Fraction(4 * form.metre[0], form.metre[1]) if form.metre else None
    beat = Fraction(3, 2) if form.metre and form.metre[1] == 8 and form.metre[0] % 3 == 0 else Fraction(1)
    for group in _tuplets(list(_heads(steps, -form.upbeat % bar if bar else Fraction(0), bar))):
        parts = max(_odd_part(head.length.denominator) for head in group)
        scale = Fraction(parts, 2 ** (parts.bit_length() - 1))
        if parts > 1:
            yield f" ({parts}:{scale.denominator}:{len(group)}"
        for head in group:
            chord, written = chords[head.step], head.length * scale
            tie = "-" * (head.tied and bool(chord))
            yield f"{_chord(chord, signature, signs)}{written.numerator}/{written.denominator}{tie}"
        end = group[-1].start + group[-1].length
        if bar and not end % bar:
            signs.clear()
        yield "|" if bar and not end % bar else " " * (not end % beat or parts > 1)


def _heads(steps: Sequence[Step], time: Fraction, bar: Fraction | None) -> Iterator[Head]:
    for number, step in enumerate(steps):
        # Typed thirds like 0.333 become true ones.
        left = min(Fraction(32), step.quarters.limit_denominator(72)) or PLAIN_LENGTHS[-1]
        while left:
            room = min(left, bar - time % bar) if bar else left
            if _odd_part(time.denominator) > 1:
                length = min(room, 1 - time % 1)
            elif _odd_part(room.denominator) > 1:
                length = room if room < 1 else Fraction(1)
            else:
                length = next((plain for plain in PLAIN_LENGTHS if plain <= room and _leaves_plain(room, plain)), room)
            yield Head(number, time, length, length < left)
            time, left = time + length, left - length


def _leaves_plain(whole: Fraction, part: Fraction) -> bool:
    """Double dots are written only where they fit exactly."""
    return part == whole or part.numerator % 7 != 0


def _tuplets(heads: list[Head]) -> Iterator[list[Head]]:
    """A plain note alone, or the notes that together come back to a plain length."""
    group: list[Head] = []
    for head in heads:
        group.append(head)
        if _odd_part((head.start + head.length).denominator) == 1 or head is heads[-1]:
            yield group
            group = []


def _odd_part(number: int) -> int:
    return number // (number & -number)


def _signature(key: str | None) -> dict[str, int]:
    sharps = FIFTHS.index(key[0]) - 1 + 7 * (("#" in key) - ("b" in key)) - 3 * ("m" in key) if key else 0
    return {letter: (sharps + 6 - place) // 7 for place, letter in enumerate(FIFTHS)}


def _chord(pitches: Sequence[Pitch], signature: dict[str, int], signs: dict[tuple[str, int], int]) -> str:
    """`signs` holds the accidentals that are in force in this bar."""
    names = []
    for pitch in pitches:
        place, octaves = (pitch.letter, pitch.octave), pitch.octave - 4
        sign = SIGNS[pitch.sharps] * (signs.get(place, signature[pitch.letter]) != pitch.sharps)
        signs[place] = pitch.sharps
        names.append(sign + pitch.letter + "'" * octaves + "," * -octaves)
    return f"[{''.join(names)}]" if len(names) > 1 else "".join(names) or "z"
