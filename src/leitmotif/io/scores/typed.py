"""Typed notes: words like `F#4`, `Bb3:1.5`, `60:1/3`, `D3+F3+A3:2` or `r:1` (a rest). A length is in quarters."""

import re
from fractions import Fraction

from leitmotif.core.errors import LeitmotifError, require
from leitmotif.core.motifs import Pitch, Step, played
from leitmotif.core.notes import Notes

PITCH = re.compile(r"(?P<midi>\d{2,3})|(?P<letter>[A-Ga-g])(?P<accidentals>[#♯b♭]{0,2})(?P<octave>\d)")
WORD = re.compile(r"(?P<pitches>[^:]+)(?::(?P<beats>\d{0,9}\.?\d{1,30})(?:/(?P<parts>[1-9]\d{0,9}))?)?")
RESTS = ("r", "R", "r:", "R:")
USUAL = "write notes like C4, F#4:0.5, Bb3:2, D3+F3+A3:2 or r:1"
SLIPS = {
    r"(?i:h|[a-h](is|es)|[ae]s)\d?(:.*)?": "notes have English names: B3 for H, Bb3 for B, Eb4 for Es, F#4 for Fis",
    r"[A-Ga-g][#♯b♭]?(:.*)?": "add its octave; C4 is middle C",
    r".*:0": "a length has a decimal point, as in G4:0.5",
    r".*:\d+\.": "write a dotted quarter as G4:1.5, and a dotted half as G4:3",
    r"\|+": "leave the bar lines out",
    r"[^\W\d_]{4,}": f"{USUAL}; or for a motif of the Ring, `ring --motifs NAME`",
}


def typed_notes(text: str) -> Notes:
    return played(typed_steps(text))


def typed_steps(text: str) -> tuple[Step, ...]:
    """The highest note of a chord is the line."""
    steps = []
    for word in text.replace(",", " ").split():
        typed = WORD.fullmatch(word)
        length = Fraction(typed["beats"] or 1) / int(typed["parts"] or 1) if typed else Fraction(0)
        pitches = typed_chord(typed["pitches"]) if typed and word[:2] not in RESTS else ()
        if not length or pitches is None:
            advice = next((advice for slip, advice in SLIPS.items() if re.fullmatch(slip, word)), USUAL)
            raise LeitmotifError(f"'{word}' is neither a file nor a note; {advice}")
        steps.append(Step(length, pitches[-1] if pitches else None, pitches[:-1]))
    require(any(step.pitch for step in steps), "the query holds no notes")
    return tuple(steps)


def is_typed_note(word: str) -> bool:
    typed = WORD.fullmatch(word)
    return bool(typed and (word[:2] in RESTS or (word[0].isalpha() and typed_chord(typed["pitches"]))))


def typed_chord(word: str) -> tuple[Pitch, ...] | None:
    """From low to high; None if it is not notes joined by `+`."""
    pitches = [_pitch(name) for name in word.split("+")]
    known = {pitch.number: pitch for pitch in pitches if pitch}
    return tuple(known[number] for number in sorted(known)) if all(pitches) else None


def _pitch(name: str) -> Pitch | None:
    if not (note := PITCH.fullmatch(name)):
        return None
    if note["midi"]:
        return Pitch.of_number(int(note["midi"])) if int(note["midi"]) < 128 else None
    sharps = sum(1 if sign in "#♯" else -1 for sign in note["accidentals"])
    return Pitch(note["letter"].upper(), sharps, int(note["octave"]))
