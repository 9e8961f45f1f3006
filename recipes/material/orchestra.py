"""Passages of full scores, each played by another made-up ensemble in another room."""

from pathlib import Path

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.io.scores.reading import read_piece
from leitmotif.rendering import rooms
from leitmotif.rendering.orchestration import IN_A_BAND, player_of
from leitmotif.rendering.playing import Stage, played
from leitmotif.rendering.rows import ACCOMPANIES, END, LEADS, PART, PITCH, ROLE, STANDS_OUT, START, top_line, wander
from leitmotif.rendering.sampler import Sampler

TAKE_SECONDS = 30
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
    players = [player_of(name) or "oboe" for name in piece.names]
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
    sound = played(notes, players, Stage.drawn(ensemble, sampler, rng), rng, seconds)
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


def reduced(notes: Floats, rng: np.random.Generator) -> Floats:
    """As an arranger would for two hands: few doublings, some parts left out, and held chords as tremolos."""
    parts = np.unique(notes[:, PART])
    notes = notes[np.isin(notes[:, PART], parts[rng.random(len(parts)) < 0.7]) | (notes[:, ROLE] != ACCOMPANIES)]
    notes = notes[np.argsort(-notes[:, ROLE], kind="stable")]
    classes = notes[:, PITCH] % 12 + 12 * (notes[:, PITCH] // rng.choice([12, 24, 36]))
    notes = notes[np.unique(np.column_stack([np.rint(50 * notes[:, START]), classes]), axis=0, return_index=True)[1]]
    long = (notes[:, END] - notes[:, START] > 0.7) & (notes[:, ROLE] != LEADS)
    long &= wander(notes[:, START], 5, rng) > rng.uniform(0, 3)
    step, shaken = rng.uniform(0.07, 0.2), []
    for start, end, pitch, *rest in notes[long].tolist():
        shaken += [[at, at + step, pitch, *rest] for at in np.arange(start + step * rng.integers(2), end, 2 * step)]
    return np.concatenate([notes[~long], np.reshape(shaken, (-1, 5))])
