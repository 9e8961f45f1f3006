"""A score as one ensemble plays it in one room."""

from dataclasses import dataclass

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.measures import MeasureGrid
from leitmotif.core.notes import Notes
from leitmotif.corpus.generated.compose import BEATS, SECTION_MEASURES, Score
from leitmotif.corpus.generated.synth import INSTRUMENTS, SAMPLE_RATE, Instrument, synthesise
from leitmotif.transforms.acoustics import noisy, reverberant

TAIL_SECONDS = 2.0
SEATS = {
    "melody": (1.0, ("piano", "strings", "trumpet", "clarinet", "oboe", "flute")),
    "tenor": (0.85, ("piano", "strings", "horn", "clarinet")),
    "chords": (0.36, ("piano", "harp", "strings", "horn")),
    "bass": (0.55, ("piano", "harp", "strings")),
}


@dataclass(frozen=True)
class Ensemble:
    instruments: dict[str, Instrument]
    tempo: float
    rubato: float
    tuning: float
    reverb_seconds: float
    snr_db: float

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "Ensemble":
        return cls(
            instruments={
                voice: INSTRUMENTS[str(rng.choice(kinds))].altered(rng) for voice, (_, kinds) in SEATS.items()
            },
            tempo=2 ** rng.uniform(-0.3, 0.3),
            rubato=rng.uniform(0.03, 0.1),
            tuning=rng.uniform(-0.35, 0.35),
            reverb_seconds=rng.uniform(0.5, 2.0),
            snr_db=rng.uniform(25, 45),
        )


def perform(score: Score, ensemble: Ensemble, rng: np.random.Generator) -> tuple[Floats, MeasureGrid]:
    """Samples at `SAMPLE_RATE`, and the time of every beat."""
    grid = _timing(score, ensemble, rng)
    length = round((grid.seconds[-1] + TAIL_SECONDS) * SAMPLE_RATE)
    dry = np.zeros(length, np.float32)
    for voice, written in score.voices.items():
        starts = grid.to_seconds(written.starts) + rng.normal(0, 0.008, len(written))
        ends = starts + (grid.to_seconds(written.ends) - starts) * rng.uniform(0.85, 0.98)
        loudness = written.loudness * SEATS[voice][0] * rng.lognormal(0, 0.12, len(written))
        played = Notes(starts, ends, written.pitches + ensemble.tuning, loudness)
        dry += synthesise(played, ensemble.instruments[voice], length, SAMPLE_RATE)
    wet = np.concatenate(list(reverberant(dry, ensemble.reverb_seconds, SAMPLE_RATE, rng, wet=0.5)))
    samples = np.concatenate(list(noisy(wet, ensemble.snr_db, rng)))
    return samples * np.float32(0.9 / np.abs(samples).max()), grid


def _timing(score: Score, ensemble: Ensemble, rng: np.random.Generator) -> MeasureGrid:
    beats = np.arange(score.measures * BEATS)
    anchors = np.arange(0, len(beats) + 1, 2 * BEATS)
    sway = np.interp(beats, anchors, rng.normal(0, ensemble.rubato, len(anchors)))
    beats_to_cadence = -(beats + 1) % (SECTION_MEASURES * BEATS)
    ritardando = 3 * ensemble.rubato * np.exp(-beats_to_cadence / 2)
    lengths = 60 / (score.beats_per_minute * ensemble.tempo) * np.exp(sway + ritardando)
    seconds = rng.uniform(0.5, 1.5) + np.concatenate([[0], lengths.cumsum()])
    return MeasureGrid(seconds.round(3), 1 + np.arange(len(seconds)) / BEATS)
