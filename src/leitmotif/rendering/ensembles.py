"""A whole work, played by one ensemble in one room, in blocks of sound."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.notes import Notes
from leitmotif.rendering import orchestration
from leitmotif.rendering.orchestration import IN_A_BAND, SHORTEST_SECONDS, orchestrated, player_of
from leitmotif.rendering.playing import Stage, played
from leitmotif.rendering.rooms import Room
from leitmotif.rendering.rows import END, LEADS, PART, ROLE, START, as_rows, in_order
from leitmotif.rendering.sampler import Sampler
from leitmotif.rendering.timing import TimeMap
from leitmotif.rendering.tones import CHIPS, LEVEL, SAMPLE_RATE, SYNTHESISERS

PASSAGE_SECONDS, RINGING_SECONDS = 20, 2
"""Balance and articulation are drawn anew for each passage."""
USUAL_LEVEL, HEADROOM = 2.5 * LEVEL, 24


@dataclass(frozen=True)
class Lineup:
    kind: str
    sung: float = 0.0
    """The share of a reduction's phrases in which a singer takes one line."""
    old: bool = False


ENSEMBLES = {
    "opera": Lineup("orchestra", sung=0.7),
    "disc": Lineup("orchestra", sung=0.4, old=True),
    "piano": Lineup("piano"),
    "band": Lineup("band"),
    "orchestra": Lineup("orchestra"),
    "chamber": Lineup("chamber", sung=0.2),
    "synthesisers": Lineup("synthesisers"),
}


def performance(
    parts: Sequence[tuple[str, Notes]], timing: TimeMap, ensemble: Lineup, sampler: Sampler, rng: np.random.Generator
) -> Iterator[Floats]:
    """Samples from -1 to 1. Parts that name an instrument keep it, where the ensemble has one."""
    notes, players = _scored(parts, timing, ensemble, rng)
    room = Room.drawn(rng, 0.5 if ensemble.kind == "piano" else 1, ensemble.old)
    for block in room.reverberated(_passages(notes, players, Stage.drawn(ensemble.kind, sampler, rng), rng)):
        yield np.tanh(room.on_record(block / np.float32(USUAL_LEVEL), rng) / np.float32(HEADROOM))


def _scored(
    parts: Sequence[tuple[str, Notes]], timing: TimeMap, ensemble: Lineup, rng: np.random.Generator
) -> tuple[Floats, list[str]]:
    players, named = list(orchestration.PLAYERS), []
    unnamed: list[Floats] = [np.zeros((0, 5))]
    for name, part in parts:
        rows = as_rows(part)
        rows[:, :2] = timing(rows[:, :2])
        rows[:, END] = np.maximum(rows[:, END], rows[:, START] + SHORTEST_SECONDS)
        if (player := player_of(name)) and ensemble.kind != "piano":
            rows[:, PART], rows[:, ROLE] = len(players), LEADS * (player == "voice")
            named.append(rows)
            players.append(player)
        else:
            unnamed.append(rows)
    reduction = in_order(np.concatenate(unnamed))
    if ensemble.kind == "piano":
        return reduction, [str(rng.choice(["piano", "bright piano"]))]
    sung = 0 if "voice" in players[len(orchestration.PLAYERS) :] else ensemble.sung
    return in_order(np.concatenate([orchestrated(reduction, rng, sung), *named])), players


def _passages(notes: Floats, players: list[str], stage: Stage, rng: np.random.Generator) -> Iterator[Floats]:
    size, ringing = PASSAGE_SECONDS * SAMPLE_RATE, np.zeros(0, np.float32)
    length = round((notes[:, END].max(initial=0) + RINGING_SECONDS) * SAMPLE_RATE)
    for first in range(0, length, size):
        start = first / SAMPLE_RATE
        own = notes[slice(*np.searchsorted(notes[:, START], [start, start + PASSAGE_SECONDS]))].copy()
        own[:, :2] -= start
        seconds = max(PASSAGE_SECONDS, 1.03 * own[:, END].max(initial=0) + RINGING_SECONDS, len(ringing) / SAMPLE_RATE)
        sound = played(own, [_in_place_of(player, stage.ensemble, rng) for player in players], stage, rng, seconds)
        sound[: len(ringing)] += ringing
        yield sound[: min(size, length - first)]
        ringing = sound[size:]


def _in_place_of(player: str, kind: str, rng: np.random.Generator) -> str:
    if kind == "synthesisers":
        return str(rng.choice([*SYNTHESISERS, *CHIPS, "electric piano", "clean guitar", "overdriven guitar"]))
    return str(rng.choice(IN_A_BAND[player])) if kind == "band" and player in IN_A_BAND else player
