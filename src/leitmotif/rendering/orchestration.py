"""Who plays what: a part by its name; and a piano reduction, which has no parts, by a made-up orchestra."""

from itertools import pairwise

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.rendering.rows import END, LEADS, PART, PITCH, ROLE, START, top_line, wander

NAMES = {
    **dict.fromkeys(("violoncell", "cello"), "cello"),
    **dict.fromkeys(("viola", "bratsch"), "viola"),
    **dict.fromkeys(("violin", "violon", "geige"), "violin"),
    **dict.fromkeys(("bassoon", "fagot", "basson"), "bassoon"),
    **dict.fromkeys(("contrabass", "kontrab", "double bass"), "bass"),
    **dict.fromkeys(("engl", "anglais"), "english horn"),
    **dict.fromkeys(("horn", "hörner", "corn"), "horn"),
    **dict.fromkeys(("trombon", "posaun"), "trombone"),
    **dict.fromkeys(("trumpet", "tromp", "tromb"), "trumpet"),
    **dict.fromkeys(("flute", "flöte", "flaut", "piccolo"), "flute"),
    **dict.fromkeys(("obo", "hautbois"), "oboe"),
    **dict.fromkeys(("clarinet", "klarinet"), "clarinet"),
    **dict.fromkeys(("timpan", "pauken"), "timpani"),
    **{"tub": "tuba", "sax": "saxophone", "harpsichord": "harpsichord", "harp": "harp", "harf": "harp"},
    **{"celesta": "celesta", "organ": "organ", "guitar": "nylon guitar"},
    **dict.fromkeys(("solo", "voice", "vocal", "gesang"), "voice"),
    **dict.fromkeys(("soprano", "alto", "tenor", "bass", "choir", "chor"), "choir"),
}
"""The first word here that a part's name holds says who plays it."""
IN_A_BAND = {
    "violin": ("clarinet", "trumpet", "flute"),
    "viola": ("clarinet", "saxophone", "horn"),
    "cello": ("trombone", "bassoon", "saxophone", "brass"),
    "bass": ("tuba",),
}
CHOIRS = (
    ("bass", "cello", "viola", "violin"),
    ("bassoon", "clarinet", "oboe", "flute"),
    ("tuba", "trombone", "horn", "trumpet"),
    ("bassoon", "horn", "horn", "clarinet"),
)
"""Each from the lowest register to the highest."""
PLAYERS = [*(player for choir in CHOIRS for player in choir), "timpani", "harp", "voice"]
TIMPANI, HARP, VOICE = range(len(PLAYERS) - 3, len(PLAYERS))
REGISTER_EDGES = (42, 55, 67)
SHORTEST_SECONDS, PHRASE_SECONDS = 0.08, 7


def player_of(name: str) -> str | None:
    """None for a piano, and for a part whose name says nothing."""
    return next((player for word, player in NAMES.items() if word in name.lower()), None)


def orchestrated(notes: Floats, rng: np.random.Generator, sung: float = 0.7) -> Floats:
    """Rows for `PLAYERS`. The scoring changes every few seconds, and a share `sung` of those phrases has a singer."""
    notes = notes.copy()
    notes[:, END] = np.maximum(notes[:, END], notes[:, START] + SHORTEST_SECONDS)
    end = notes[:, START].max(initial=0) + 1
    edges = np.append(0, rng.uniform(0.4, 1.6, int(3 * end / PHRASE_SECONDS) + 2).cumsum() * PHRASE_SECONDS)
    phrases = (notes[(notes[:, START] >= first) & (notes[:, START] < last)] for first, last in pairwise(edges))
    rows = np.concatenate([notes[:0], *(_phrase(own, rng, sung) for own in phrases if len(own))])
    return rows[np.argsort(rows[:, START], kind="stable")]


def _phrase(notes: Floats, rng: np.random.Generator, sung: float) -> Floats:
    layers = []
    if rng.random() < sung:
        chosen = _vocal_line(notes, rng)
        song, notes = notes[chosen], np.delete(notes, chosen[rng.random(len(chosen)) < 0.8], axis=0)
        layers.append(freely_sung(song, rng))
    registers = np.searchsorted(REGISTER_EDGES, notes[:, PITCH])
    for number, choir in enumerate(rng.choice(len(CHOIRS), rng.integers(1, 4), False, (0.55, 0.15, 0.15, 0.15))):
        own = notes.copy()
        own[:, PART] = 4 * choir + registers
        if number:  # a further choir doubles some registers, or holds what the reduction breaks up
            own = own[np.isin(registers, rng.choice(4, 2))]
            own = _held(own, rng) if rng.random() < 0.5 else np.add(own, [0, 0, rng.choice([0, 0, 12, -12]), 0, 0])
        layers.append(own[rng.random(len(own)) > rng.uniform(0, 0.15)])
    if len(notes) and rng.random() < 0.4:
        tune = top_line(notes[notes[:, PITCH] <= rng.choice([64, 72, 127])])
        tune[:, PART], tune[:, ROLE] = rng.choice([5, 6, 9, 10, 11]), LEADS
        layers.append(tune)
    for part, share, own in ((TIMPANI, 0.15, notes[registers == 0]), (HARP, 0.08, notes[registers > 0])):
        if rng.random() < share:
            layers.append(np.add(own, [0, 0, 0, part, 0]))
    rows = np.concatenate(layers)
    return rows[(rows[:, PITCH] > 20) & (rows[:, PITCH] < 108)]


def _vocal_line(notes: Floats, rng: np.random.Generator) -> Ints:
    """Indices of notes that one singer could take in a row."""
    middle = pitch = rng.uniform(51, 74)
    chosen, free = [], 0.0
    singable = np.flatnonzero((np.abs(notes[:, PITCH] - middle) < 10) & (notes[:, END] - notes[:, START] > 0.12))
    for start in np.unique(notes[singable, START]):
        if start >= free:
            options = singable[notes[singable, START] == start]
            chosen.append(options[(np.abs(notes[options, PITCH] - pitch) + rng.exponential(2, len(options))).argmin()])
            pitch, free = notes[chosen[-1], PITCH], notes[chosen[-1], END] - 0.06
    return np.array(chosen, int)


def freely_sung(song: Floats, rng: np.random.Generator) -> Floats:
    """A singer is early or late, off pitch, and now and then only speaks a note."""
    song = song.copy()
    song[:, [START, END]] += (rng.uniform(0, 0.1) * wander(song[:, START], 1, rng))[:, None]
    song[:, PITCH] += rng.normal(0, 0.12) + (rng.random(len(song)) < rng.uniform(0, 0.2)) * rng.normal(0, 1, len(song))
    song[:, PITCH] += 12 * rng.choice([0, -1, 1], p=(0.85, 0.12, 0.03))
    song[:, PART], song[:, ROLE] = VOICE, LEADS
    return song[song[:, START] >= 0]


def _held(notes: Floats, rng: np.random.Generator) -> Floats:
    """A pitch that comes again soon is held until then."""
    notes = notes[np.lexsort((notes[:, START], notes[:, PITCH]))]
    again = (np.diff(notes[:, PITCH]) == 0) & (notes[1:, START] - notes[:-1, END] < rng.uniform(0.1, 0.6))
    if not len(notes):
        return notes
    firsts, lasts = np.append(True, ~again), np.append(~again, True)
    held = notes[firsts]
    held[:, END] = np.maximum(held[:, END], notes[lasts, END])
    return np.asarray(held[held[:, END] - held[:, START] > 0.25])
