"""Motifs as a catalogue writes them: names, notes with their spelling, and kin."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

from leitmotif.core.errors import require, unknown
from leitmotif.core.notes import LOUDNESS, Notes

LETTERS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
PLAIN_SPELLINGS = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
TYPED_TEMPO = 120.0


@dataclass(frozen=True, slots=True)
class Pitch:
    letter: str
    sharps: int
    octave: int

    @classmethod
    def of_number(cls, midi: int) -> "Pitch":
        name = PLAIN_SPELLINGS[midi % 12]
        return cls(name[0], name.count("#") - name.count("b"), midi // 12 - 1)

    def __str__(self) -> str:
        return f"{self.letter}{'#' * self.sharps}{'b' * -self.sharps}{self.octave}"

    @property
    def number(self) -> int:
        return 12 * (self.octave + 1) + LETTERS[self.letter] + self.sharps


@dataclass(frozen=True, slots=True)
class Step:
    """A note over its chord, or a rest."""

    quarters: Fraction
    pitch: Pitch | None
    chord: tuple[Pitch, ...] = ()


@dataclass(frozen=True, eq=False)
class MotifForm:
    """One shape that a motif takes: typed steps, or else the notes of a score, or a clip."""

    source: Notes | Path
    steps: tuple[Step, ...] = ()
    tempo: float | None = None
    """Quarters a minute."""
    metre: tuple[int, int] | None = None
    upbeat: Fraction = Fraction(0)
    key: str | None = None
    """Like `Db` or `F#m`."""
    trust: float = 0.0
    """Added to the logits of its matches."""
    trust_share: float = 1.0
    """How much of that counts in a search of sound."""


@dataclass(frozen=True, eq=False)
class Motif:
    label: str
    forms: tuple[MotifForm, ...]
    names: tuple[str, ...] = ()
    holds: tuple[str, ...] = ()
    """Shorter motifs that are part of it."""
    relatives: tuple[str, ...] = ()
    """Motifs so like it that one statement would match both."""
    reported: bool = True
    """Else it is sought only so that it is not taken for its kin."""
    meaning: str = ""


def spelled(numbers: Iterable[float]) -> list[Pitch]:
    """A line's notes with the names that lie closest on the line of fifths: E F# G# A, and F G Ab Bb."""
    midis = [round(number) for number in numbers]

    def spread(places: list[int]) -> float:
        # Of equal spellings, the one nearest to the white keys.
        return sum((one - other) ** 2 for one in places for other in places) + abs(sum(places) - 2 * len(places)) / 99

    windows = ([(7 * midi - lowest) % 12 + lowest for midi in midis] for lowest in range(-8, 2))
    names = [divmod(place + 1, 7) for place in min(windows, key=spread)]
    return [
        Pitch("FCGDAEB"[at], sharps, (midi - sharps) // 12 - 1) for midi, (sharps, at) in zip(midis, names, strict=True)
    ]


def chosen_motifs(motifs: Sequence[Motif], wanted: Iterable[str]) -> list[Motif]:
    """By label or by any name, in any letter case. Their relatives and parts stay, unreported."""
    known = {name.casefold(): motif for motif in motifs for name in motif.names}
    known.update({motif.label.casefold(): motif for motif in motifs})
    chosen = set()
    for name in wanted:
        require(bool(name), "a motif's name is empty; join the names with commas and no spaces, as in Schwert,Fluch")
        if name.casefold() not in known:
            raise unknown("motif", name, (motif.label for motif in motifs), limit=60)
        chosen.add(known[name.casefold()])
    kin = {relative for motif in chosen for relative in (*motif.relatives, *motif.holds)}
    return [replace(motif, reported=motif in chosen) for motif in motifs if motif in chosen or motif.label in kin]


def played(steps: Iterable[Step], tempo: float = TYPED_TEMPO) -> Notes:
    """From the first note on. A chord's notes move down by octaves until the line is on top, where it is sought."""
    rows: list[tuple[float, float, float, float]] = []
    time = 0.0
    for step in steps:
        length = float(step.quarters) * 60 / tempo
        if step.pitch:
            top = step.pitch.number
            pitches = {top, *(min(low.number, top - (top - low.number) % 12) for low in step.chord)}
            rows += [(time, time + length, pitch, LOUDNESS) for pitch in pitches]
        time += length * bool(rows)
    return Notes.from_rows(rows)
