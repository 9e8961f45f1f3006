"""Passages of full scores, each played by another made-up ensemble in another room."""

from pathlib import Path

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.io.scores.reading import read_piece

from material import rooms
from material.sampler import Sampler
from material.samples import FONTS, SAMPLE_RATE
from material.takes import END, LEADS, PART, PITCH, ROLE, STANDS_OUT, START

TAKE_SECONDS = 30
PLAYERS = {
    **{"violin": "violin", "viola": "viola", "cello": "cello", "contrabassoon": "bassoon", "contrabass": "bass"},
    **{"english": "english horn", "horn": "horn", "trumpet": "trumpet", "trombone": "trombone", "tuba": "tuba"},
    **{"flute": "flute", "piccolo": "flute", "oboe": "oboe", "clarinet": "clarinet", "bassoon": "bassoon"},
    **{"timpani": "timpani", "pauken": "timpani", "harp": "harp", "celesta": "celesta", "solo": "voice"},
    **dict.fromkeys(("soprano", "alto", "tenor", "bass"), "choir"),
}
"""The first word here that a part's name holds says who plays it."""
IN_A_BAND = {
    "violin": ("clarinet", "trumpet", "flute"),
    "viola": ("clarinet", "saxophone", "horn"),
    "cello": ("trombone", "bassoon", "saxophone", "brass"),
    "bass": ("tuba",),
}
SOLOISTS = ("horn", "trumpet", "trombone", "brass", "oboe", "clarinet", "cello", "violin", "organ", "choir", "oohs")
ENSEMBLES = {"orchestra": 0.55, "band": 0.13, "piano": 0.17, "chamber": 0.12, "alone": 0.03}


def read_score(path: Path) -> tuple[Floats, list[str]]:
    """A note leads if it is one of the marked melody, in any octave."""
    piece, melody = read_piece(path), read_piece(path.with_suffix(".melody.mxl"))
    line = melody.notes.top_line()
    times = piece.grid.to_seconds(melody.grid.to_measures(np.stack([line.starts, line.ends])))
    marked = set(zip(*np.rint(100 * times).tolist(), (line.pitches % 12).tolist(), strict=True))
    rows = []
    for number, part in enumerate(piece.parts):
        keys = zip(np.rint(100 * part.starts), np.rint(100 * part.ends), part.pitches % 12, strict=True)
        hits = np.array([key in marked for key in keys])
        # One shared note is chance; a part that doubles the melody shares its neighbours too.
        leads = hits & (np.convolve(hits, np.ones(5))[2:-2] >= 3)
        rows.append(np.column_stack([part.starts, part.ends, part.pitches.round(), np.full(len(part), number), leads]))
    notes = np.concatenate(rows)
    players = [next((who for word, who in PLAYERS.items() if word in name.lower()), "oboe") for name in piece.names]
    return notes[np.argsort(notes[:, START], kind="stable")], players


def rubato(start: float, rng: np.random.Generator) -> Floats:
    """Rows of (seconds in a take, seconds in the piece), at another tempo."""
    written = start + np.arange(0, 3 * TAKE_SECONDS, 0.25)
    sway = rng.uniform(0.02, 0.16) * wander(written - start, rng.uniform(0.7, 3), rng)
    return np.column_stack([np.cumsum(0.25 * np.exp(rng.normal(0.03, 0.2) + sway)), written])


def performed(notes: Floats, timing: Floats, key: int) -> Floats:
    played, written = timing.T
    notes = notes[(notes[:, START] >= written[0]) & (notes[:, START] < written[-1])].copy()
    notes[:, :2] = np.interp(notes[:, :2], written, played)
    notes[:, PITCH] += key
    return notes[notes[:, START] < TAKE_SECONDS - 0.3]


def sounded(
    notes: Floats,
    players: list[str],
    ensemble: str,
    sampler: Sampler,
    rng: np.random.Generator,
    seconds: float = TAKE_SECONDS,
) -> Floats:
    """Samples, in a room. The ends of the `notes` are changed to those that were played."""
    sound, font = np.zeros(round(seconds * SAMPLE_RATE), np.float32), rng.choice(len(FONTS), p=(0.4, 0.45, 0.15))
    tuning, looseness = rng.uniform(-0.3, 0.3), 0.006 if ensemble == "piano" else rng.uniform(0.004, 0.022)
    lead, spread = rng.uniform(0, 8), rng.uniform(1, 4)
    dynamics = rng.uniform(1, 6) * wander(notes[:, START], 2.5, rng)
    for number, player in enumerate(players):
        chosen = notes[:, PART] == number
        if not len(part := notes[chosen]):
            continue
        decibels = dynamics[chosen] + spread * wander(part[:, START], 5, rng) + rng.normal(0, 1.8, len(part))
        decibels += lead * (part[:, ROLE] == LEADS) + rng.uniform(3, 10) * (part[:, ROLE] == STANDS_OUT)
        decibels += rng.uniform(6, 16) * (player == "voice") + rng.uniform(0, 4) * (player in IN_A_BAND)
        lengths = part[:, END] - part[:, START]
        detached = (wander(part[:, START], 3, rng) > 0.4) & (lengths < 0.5) & (player != "voice")
        lengths = np.maximum(0.04, lengths * np.where(detached, rng.uniform(0.35, 0.8), rng.uniform(0.92, 1.03)))
        notes[chosen, END] = part[:, START] + lengths
        lengths = lengths + (ensemble == "piano") * (wander(part[:, START], 4, rng) > 0.3) * rng.uniform(0, 0.8)
        for instrument, gain in _section(player, ensemble, rng):
            starts = part[:, START] + rng.normal(0, looseness, len(part))
            rows = np.column_stack([starts, starts + lengths, part[:, PITCH] + tuning, gain * 10 ** (decibels / 20)])
            own_font = font if ensemble == "piano" or rng.random() < 0.6 else rng.integers(len(FONTS))
            sampler.play(sound, rows, instrument, own_font, rng)
    if len(notes) and rng.random() < {"band": 0.7, "orchestra": 0.25}.get(ensemble, 0):
        _drum(sound, notes, sampler, rng)
    return rooms.recorded(sound, rng, 0.5 if ensemble in ("piano", "alone") else 1)


def arranged(notes: Floats, players: list[str], ensemble: str, rng: np.random.Generator) -> tuple[Floats, list[str]]:
    players, melody = list(players), top_line(notes[notes[:, ROLE] == LEADS])
    if ensemble == "alone":
        melody[:, PART] = 0
        player = str(rng.choice(["voice", "voice", "piano", *SOLOISTS[:8]]))
        return in_a_voice(melody, rng) if player == "voice" else melody, [player]
    if ensemble in ("piano", "chamber"):
        kept = [n for n, player in enumerate(players) if rng.random() < (0.9 if player in IN_A_BAND else 0.15)]
        notes = notes[np.isin(notes[:, PART], kept) | (notes[:, ROLE] == LEADS)]
        notes = notes[np.argsort(-notes[:, ROLE], kind="stable")]
        notes = notes[np.unique(np.rint(notes[:, [START, PITCH]] * 100), axis=0, return_index=True)[1]]
    if ensemble == "piano":
        players = [str(rng.choice(["piano", "bright piano", "harpsichord", "harp"], p=(0.65, 0.25, 0.05, 0.05)))] * 99
    if ensemble == "band":
        players = [str(rng.choice(IN_A_BAND.get(player, [player]))) for player in players]
    others = notes[(notes[:, ROLE] != LEADS) & (np.diff(notes[:, PITCH], prepend=0) != 0)]
    if len(others) and rng.random() < 0.4:
        part = int(rng.choice(others[:, PART]))
        notes[(notes[:, PART] == part) & (notes[:, ROLE] != LEADS), ROLE] = STANDS_OUT
        if ensemble != "piano" and rng.random() < 0.5:
            players[part] = str(rng.choice(SOLOISTS))
    if len(others) and rng.random() < (0.3 if ensemble == "orchestra" else 0.1):
        song = melody if rng.random() < 0.4 else free_song(notes, rng)
        song[:, PART], song[:, ROLE] = len(players), LEADS
        notes, players = np.concatenate([notes, in_a_voice(song, rng)]), [*players, "voice"]
    return notes[np.argsort(notes[:, START], kind="stable")], players


def top_line(notes: Floats) -> Floats:
    """The highest note of each onset, ending where the next begins."""
    notes = notes[np.lexsort((-notes[:, PITCH], notes[:, START]))]
    line = notes[np.diff(notes[:, START], prepend=-1) > 0.03]
    line[:-1, END] = np.minimum(line[:-1, END], line[1:, START])
    return line


def free_song(notes: Floats, rng: np.random.Generator) -> Floats:
    """Declamation over the orchestra: phrases on notes of the harmony, in a rhythm of their own."""
    rows, pitch, free = [], 60.0, 0.0
    for start in np.unique(notes[:, START]):
        if start >= free:
            classes = notes[(notes[:, START] <= start) & (notes[:, END] > start), PITCH] % 12
            near = [p for p in range(53, 69) if p % 12 in classes] or [pitch]
            pitch, length = min(near, key=lambda p: abs(p - pitch) + rng.exponential(4)), rng.lognormal(-0.8, 0.7)
            rows.append([start, start + length, pitch, 0, 0])
            free = start + 0.9 * length + (rng.random() < 0.12) * rng.uniform(0.5, 4)
    return top_line(np.array(rows))


def in_a_voice(song: Floats, rng: np.random.Generator, middles: tuple[int, int] = (52, 75)) -> Floats:
    if len(song):
        middle = rng.uniform(*middles)
        song[:, PITCH] += 12 * np.rint((middle - np.median(song[:, PITCH])) / 12)
        song[:, PITCH] -= 12 * np.trunc((song[:, PITCH] - middle) / 13)
    return song


def _section(player: str, ensemble: str, rng: np.random.Generator) -> list[tuple[str, float]]:
    if player not in IN_A_BAND or (ensemble == "chamber" and rng.random() < 0.6):
        return [(player, 1.0)]
    section = str(rng.choice(["strings", "slow strings", "tremolo", "pizzicato"], p=(0.72, 0.12, 0.08, 0.08)))
    return [(section, 0.9)] + [(player, 0.5)] * rng.integers(3 if section == "strings" else 1)


def _drum(sound: Floats, notes: Floats, sampler: Sampler, rng: np.random.Generator) -> None:
    onsets = np.unique(notes[:, START])
    for key in 25 + 3 * rng.integers(14, size=3):
        starts = onsets[rng.random(len(onsets)) < rng.uniform(0.02, 0.5)]
        gains = rng.lognormal(rng.uniform(-1, 1), 0.5, len(starts))
        rows = np.column_stack([starts, starts + 1, np.full(len(starts), key + rng.random()), gains])
        sampler.play(sound, rows, "drums", rng.integers(len(FONTS)), rng)


def wander(times: Floats, seconds: float, rng: np.random.Generator) -> Floats:
    knots = np.arange(0, max(3 * TAKE_SECONDS, times.max(initial=0)) + seconds, seconds)
    return np.interp(times, knots, rng.standard_normal(len(knots)))
