"""Plays notes from the sample bank, each with its own attack, swell, tuning, slide and vibrato."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.kernels import compiled
from leitmotif.rendering.soundfonts import sample_bank
from leitmotif.rendering.tones import CHIPS, INSTRUMENTS, PITCHES, SAMPLE_RATE, SYNTHESISERS, VOWELS

STRUCK: tuple[str, ...] = ("piano", "bright piano", "harpsichord", "celesta", "harp", "timpani", "pizzicato", "drums")
STRUCK += ("electric piano", "glockenspiel", "music box", "vibraphone", "marimba", "fm pluck", "upright bass")
STRUCK += ("nylon guitar", "steel guitar", "clean guitar", "fingered bass", "picked bass")
BENT = (*SYNTHESISERS, *CHIPS, "overdriven guitar", "distorted guitar", "harmonica", "ocarina")
BOWED = ("violin", "viola", "cello", "bass", "strings", "slow strings", "tremolo")
BLOCK = 32


@dataclass(frozen=True, eq=False)
class Sampler:
    banks: Sequence[Ints]
    nearest: Ints
    """For each font, instrument and MIDI pitch, the place of the nearest sample that sounds."""
    sing: Callable[[Floats, Floats, np.random.Generator], None] | None = None

    @classmethod
    def of(cls, fonts: Sequence[Path]) -> "Sampler":
        banks = [sample_bank(font) for font in fonts]
        silent = np.stack([~np.all(bank[..., 1000:3000].any(axis=-1), axis=1) for bank in banks])
        return cls(banks, (np.abs(np.arange(128)[:, None] - PITCHES) + 1000 * silent[:, :, None]).argmin(axis=-1))

    def any_font(self, rng: np.random.Generator) -> int:
        return int(rng.integers(len(self.banks)))

    def play(self, out: Floats, notes: Floats, instrument: str, font: int, rng: np.random.Generator) -> None:
        """Adds rows of (start, end, pitch, gain) to `out`. The instrument `voice` sings a new vowel on most notes,
        or words if `sing` is given."""
        if instrument == "voice" and self.sing:
            return self.sing(out, notes[np.argsort(notes[:, 0], kind="stable")], rng)
        starts, ends, pitches, gains = notes.T
        count, sung, struck = len(notes), instrument == "voice", instrument in STRUCK
        vowels = len(INSTRUMENTS) - 1 - rng.integers(len(VOWELS), size=count)
        kinds = vowels if sung else np.full(count, INSTRUMENTS.index(instrument))
        places = self.nearest[font, kinds, pitches.astype(int).clip(0, 127)]
        loud = (rng.random(count) < rng.beta(0.5, 0.5)).astype(int)
        bank = self.banks[font]
        tones = np.ravel_multi_index((kinds, loud, places), bank.shape[:-1])
        steps = np.diff(pitches, prepend=pitches[:1])
        joined = (starts - np.roll(ends, 1) < 0.04) & (np.diff(starts, prepend=0) > 0.04) & (steps != 0)
        slurred = joined & (rng.random(count) < rng.random()) & (not struck)
        singing = sung or instrument in (*BOWED, *BENT, "flute", "oboe", "saxophone", "choir", "oohs")
        depth = rng.uniform(0.25, 1.1) if sung else rng.uniform(-0.1, 0.35) * singing
        slides = slurred * -steps.clip(-7, 7) * (sung or (instrument in (*BOWED, *BENT) and rng.random() < 0.15))
        detuning = rng.normal(0, 0.015 if struck else 0.18 if sung else 0.06, count) + rng.normal(0, 0.03)
        columns = [
            starts,
            ends - starts,
            pitches - PITCHES[places] + detuning,
            gains,
            # Slow samples are entered late, as are slurred notes, which have no attack of their own.
            np.where(slurred, 0.25, 0 if struck else rng.uniform(0, 0.12) * (instrument in BOWED)),
            np.where(slurred | sung, rng.uniform(0.015, 0.06), 0.001 if struck else rng.uniform(0.004, 0.05)),
            np.full(count, rng.uniform(0.04, 0.25) if struck else rng.uniform(0.02, 0.09)),
            rng.normal(-0.25, 0.45, count) * (not struck),
            max(depth, 0) * rng.uniform(0.6, 1.2, count),
            rng.uniform(4.8, 6.8) + rng.normal(0, 0.2, count),
            slides + sung * ~slurred * -rng.exponential(0.7, count),
        ]
        return _mix(out, bank.reshape(-1, bank.shape[-1]), tones, np.column_stack(columns), not struck)


@compiled
def _mix(out: Floats, bank: Ints, tones: Ints, notes: Floats, looped: bool) -> None:
    last = bank.shape[1] - 16 * BLOCK
    for note in range(len(notes)):
        start, held, semitones, gain, skip, attack, release, swell, depth, rate, slide = notes[note]
        tone, position, direction = bank[tones[note]], skip * SAMPLE_RATE, 1.0
        first, before = max(0, int(start * SAMPLE_RATE)), 0.0
        for at in range(first, min(first + int((held + 3 * release) * SAMPLE_RATE), len(out) - BLOCK), BLOCK):
            time = (at - first + BLOCK) / SAMPLE_RATE
            bend = depth * min(1.0, time / 0.2) * np.sin(2 * np.pi * rate * time) + slide * np.exp(-time / 0.04)
            if position > last or (direction < 0 and position < last / 3):
                if not looped:
                    break
                direction = -1.0 if position > last else 1.0
            step = direction * min(2 ** ((semitones + bend) / 12), 6.0)
            level = gain * min(1.0, time / attack) * np.exp(swell * min(time, 2.0) - max(0.0, time - held) / release)
            level *= 1.0 if looped else min(1.0, (last - position) / 8000)
            for sample in range(BLOCK):
                index = int(position)
                value = tone[index] + (position - index) * (np.float32(tone[index + 1]) - tone[index])
                out[at + sample] += (before + (level - before) * sample / BLOCK) * value
                position += step
            before = level
