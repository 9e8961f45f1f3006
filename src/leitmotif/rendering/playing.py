"""An ensemble plays a passage: its balance, dynamics, articulation and looseness."""

from dataclasses import dataclass

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.rendering.orchestration import IN_A_BAND
from leitmotif.rendering.rows import END, LEADS, PART, PITCH, ROLE, STANDS_OUT, START, wander
from leitmotif.rendering.sampler import Sampler
from leitmotif.rendering.tones import SAMPLE_RATE

DRUMMED = {"band": 0.7, "orchestra": 0.25}
"""The share of passages that get percussion."""


@dataclass(frozen=True)
class Stage:
    """What stays the same from passage to passage."""

    ensemble: str
    sampler: Sampler
    font: int
    tuning: float
    """In semitones."""

    @classmethod
    def drawn(cls, ensemble: str, sampler: Sampler, rng: np.random.Generator) -> "Stage":
        return cls(ensemble, sampler, sampler.any_font(rng), rng.uniform(-0.3, 0.3))


def played(notes: Floats, players: list[str], stage: Stage, rng: np.random.Generator, seconds: float) -> Floats:
    """Samples with no room. The ends of the `notes` are changed to those that were played."""
    sound, piano = np.zeros(round(seconds * SAMPLE_RATE), np.float32), stage.ensemble == "piano"
    looseness, lead, spread = 0.006 if piano else rng.uniform(0.004, 0.022), rng.uniform(0, 8), rng.uniform(1, 4)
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
        pedalled = piano * (wander(part[:, START], 4, rng) > 0.3) * rng.uniform(0, 0.8)
        for instrument, gain in _section(player, stage.ensemble, rng):
            starts, pitches = part[:, START] + rng.normal(0, looseness, len(part)), part[:, PITCH] + stage.tuning
            rows = np.column_stack([starts, starts + lengths + pedalled, pitches, gain * 10 ** (decibels / 20)])
            font = stage.font if piano or rng.random() < 0.6 else stage.sampler.any_font(rng)
            stage.sampler.play(sound, rows, instrument, font, rng)
    if len(notes) and rng.random() < DRUMMED.get(stage.ensemble, 0):
        _drum(sound, notes, stage.sampler, rng)
    return sound


def _section(player: str, ensemble: str, rng: np.random.Generator) -> list[tuple[str, float]]:
    if player not in IN_A_BAND or (ensemble == "chamber" and rng.random() < 0.6):
        return [(player, 1.0)]
    section = str(rng.choice(["strings", "slow strings", "tremolo", "pizzicato"], p=(0.72, 0.12, 0.08, 0.08)))
    return [(section, 0.9)] + [(player, 0.5)] * int(rng.integers(3 if section == "strings" else 1))


def _drum(sound: Floats, notes: Floats, sampler: Sampler, rng: np.random.Generator) -> None:
    onsets = np.unique(notes[:, START])
    for key in 25 + 3 * rng.integers(14, size=3):
        starts = onsets[rng.random(len(onsets)) < rng.uniform(0.02, 0.5)]
        gains = rng.lognormal(rng.uniform(-1, 1), 0.5, len(starts))
        rows = np.column_stack([starts, starts + 1, np.full(len(starts), key + rng.random()), gains])
        sampler.play(sound, rows, "drums", sampler.any_font(rng), rng)
