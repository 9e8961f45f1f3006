"""A motif in MEI notation, which the engraver draws."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby, pairwise
from statistics import mean, median

from leitmotif.core.motifs import LETTERS, MotifForm, Pitch, Step, spelled
from leitmotif.core.notes import Notes

MIDDLE_C, MOST_NOTES = 60, 40
FIFTHS = "FCGDAEB"
ACCIDENTALS = {-2: "ff", -1: "f", 0: "n", 1: "s", 2: "x"}
CLEFS = {"treble": 'clef.shape="G" clef.line="2"', "bass": 'clef.shape="F" clef.line="4"'}
PLAIN_LENGTHS = sorted((Fraction(2) ** n * Fraction(dots, 4) for n in range(-4, 3) for dots in (4, 6, 7)), reverse=True)


@dataclass(frozen=True)
class Head:
    """A step, or one of the tied parts that it is written in."""

    step: int
    start: Fraction
    """In quarters from the start of the first bar, whole or not."""
    length: Fraction
    tied: bool


def mei(form: MotifForm, semitones: int = 0) -> str | None:
    """A score's rhythm is known only in seconds, so it gets note heads alone. A clip gets nothing."""
    steps: Sequence[Step] = form.steps
    if not steps and isinstance(form.source, Notes):
        line = form.source.top_line().pitches[:MOST_NOTES]
        steps = tuple(Step(Fraction(0), pitch) for pitch in spelled(line))
    if not steps:
        return None
    steps, sharps = _transposed(steps, form.key, semitones)
    high = median(step.pitch.number for step in steps if step.pitch) >= MIDDLE_C - 1
    near = [[pitch for pitch in step.chord if high and pitch.number >= MIDDLE_C] for step in steps]
    upper = [[*own, step.pitch] if step.pitch else [] for step, own in zip(steps, near, strict=True)]
    staves = [("treble" if high else "bass", upper)]
    if any(below := [[p for p in step.chord if p not in own] for step, own in zip(steps, near, strict=True)]):
        staves.append(("bass", below))
    metre = 'meter.count="{}" meter.unit="{}"'.format(*form.metre) if form.metre and form.steps else ""
    key = f"{abs(sharps)}{'s' if sharps > 0 else 'f'}" if sharps else "0"
    clefs = "".join(f'<staffDef n="{n}" lines="5" {CLEFS[clef]}/>' for n, (clef, _) in enumerate(staves, start=1))
    bars = list(zip(*(_bars(form, steps, chords, sharps) for _, chords in staves), strict=True))
    measures = "".join(
        f'<measure metcon="false" right="{"invis" if number == len(bars) else "single"}">'
        + "".join(f'<staff n="{n}"><layer n="1">{layer}</layer></staff>' for n, layer in enumerate(layers, start=1))
        + "</measure>"
        for number, layers in enumerate(bars, start=1)
    )
    return (
        '<mei xmlns="http://www.music-encoding.org/ns/mei" meiversion="5.0"><meiHead/><music><body><mdiv><score>'
        f'<scoreDef keysig="{key}" {metre}><staffGrp bar.thru="true">{clefs}</staffGrp></scoreDef>'
        f"<section>{measures}</section></score></mdiv></body></music></mei>"
    )


def _transposed(steps: Sequence[Step], key: str | None, semitones: int) -> tuple[list[Step], int]:
    """Along the line of fifths, to the spelling with fewest accidentals. Also gives the signature's sharps."""
    sharps = FIFTHS.index(key[0]) - 1 + 7 * (("#" in key) - ("b" in key)) - 3 * ("m" in key) if key else 0
    centre = sharps if key else round(mean(_fifths(step.pitch) for step in steps if step.pitch)) - 3
    move = (centre + 7 * semitones + 5) % 12 - 5 - centre if semitones else 0

    def moved(pitch: Pitch) -> Pitch:
        (own_sharps, place), number = divmod(_fifths(pitch) + move, 7), pitch.number + semitones
        if own_sharps not in ACCIDENTALS:
            return Pitch.of_number(number)
        return Pitch(FIFTHS[place], own_sharps, (number - own_sharps - LETTERS[FIFTHS[place]]) // 12 - 1)

    steps = [Step(step.quarters, step.pitch and moved(step.pitch), tuple(map(moved, step.chord))) for step in steps]
    return steps, sharps + move if key else 0


def _fifths(pitch: Pitch) -> int:
    """From F."""
    return FIFTHS.index(pitch.letter) + 7 * pitch.sharps


def _bars(form: MotifForm, steps: Sequence[Step], chords: Sequence[Sequence[Pitch]], sharps: int) -> Iterator[str]:
    signature = {letter: (sharps + 6 - place) // 7 for place, letter in enumerate(FIFTHS)}
    if not form.steps:
        signs: dict[tuple[str, int], int] = {}
        yield "".join(_chord(chord, 'dur="4" stem.visible="false"', signature, signs) for chord in chords)
        return
    bar = Fraction(4 * form.metre[0], form.metre[1]) if form.metre else None
    beat = Fraction(3, 2) if form.metre and form.metre[1] == 8 and form.metre[0] % 3 == 0 else Fraction(1)
    heads = list(_heads(steps, -form.upbeat % bar if bar else Fraction(0), bar))
    continued = {later for earlier, later in pairwise(heads) if earlier.tied}
    for _, groups in groupby(_tuplets(heads), lambda group: group[0].start // bar if bar else 0):
        signs, written = {}, list[tuple[str, int | None]]()
        for group in groups:
            parts = max(_odd_part(head.length.denominator) for head in group)
            scale, own = Fraction(parts, 2 ** (parts.bit_length() - 1)), []
            for head in group:
                chord, tie = chords[head.step], ("", "i", "t", "m")[head.tied + 2 * (head in continued)]
                notes = _chord(
                    chord, _duration(head.length * scale) + f' tie="{tie}"' * bool(tie and chord), signature, signs
                )
                own.append((notes, head.start // beat if chord and head.length * scale < 1 else None))
            tuplet = f'<tuplet num="{parts}" numbase="{scale.denominator}">{_beamed(own)}</tuplet>'
            written += [(tuplet, None)] if parts > 1 else own
        yield _beamed(written)


def _beamed(notes: Sequence[tuple[str, int | None]]) -> str:
    """Each comes with the number of its beat, if it has a flag."""
    runs = (([text for text, _ in run], beat) for beat, run in groupby(notes, lambda note: note[1]))
    return "".join(
        f"<beam>{''.join(run)}</beam>" if beat is not None and len(run) > 1 else "".join(run) for run, beat in runs
    )


def _duration(quarters: Fraction) -> str:
    plain = next((plain for plain in PLAIN_LENGTHS if plain <= quarters), PLAIN_LENGTHS[-1])
    dots = _odd_part(plain.numerator).bit_length() - 1
    return f'dur="{4 * (2 - Fraction(1, 2**dots)) / plain}" dots="{dots}"'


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


def _chord(
    pitches: Sequence[Pitch], attributes: str, signature: dict[str, int], signs: dict[tuple[str, int], int]
) -> str:
    """`signs` holds the accidentals that are in force in this bar."""
    notes = []
    for pitch in pitches:
        place, sign = (pitch.letter, pitch.octave), ACCIDENTALS[pitch.sharps]
        shown = signs.get(place, signature[pitch.letter]) != pitch.sharps
        accidental = f'accid="{sign}"' if shown else f'accid.ges="{sign.replace("x", "ss")}"'
        signs[place] = pitch.sharps
        notes.append(f'pname="{pitch.letter.lower()}" oct="{min(max(pitch.octave, 0), 9)}" {accidental}')
    if len(notes) > 1:
        return f"<chord {attributes}>{''.join(f'<note {note}/>' for note in notes)}</chord>"
    return f"<note {attributes} {notes[0]}/>" if notes else f"<rest {attributes}/>"
