"""Singing with words: syllables that real people spoke, given a new pitch and length by the WORLD vocoder."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

from leitmotif.core.arrays import Floats, Ints, runs
from leitmotif.core.detector import frequency
from leitmotif.io.audio.decoding import read_audio
from leitmotif.io.files import atomic_file
from leitmotif.rendering.tones import LEVEL, SAMPLE_RATE

SYLLABLE_FOLDER = Path("/usr/share/klettres")
SYLLABLES_A_SPEAKER, FRAME_SECONDS, FFT_SIZE = 40, 0.01, 1024
LONGEST_CONSONANT_FRAMES, PHRASE_GAP_SECONDS = 12, 0.25


@dataclass(frozen=True, eq=False)
class Singers:
    envelopes: Floats
    aperiodicity: Floats
    """Both (frames, bins), of all syllables in a row. Envelopes are log powers."""
    voiced: Floats
    syllables: Ints
    """Rows of (speaker, first frame, the vowel's first frame, its end, the syllable's end)."""

    def sing(self, out: Floats, notes: Floats, rng: np.random.Generator, operatic: bool) -> None:
        """Adds rows of (start, end, pitch, gain) to `out`, all in one voice and style."""
        import pyworld  # noqa: PLC0415 (only rendering needs it)

        own = self.syllables[self.syllables[:, 0] == rng.choice(np.unique(self.syllables[:, 0])), 1:]
        style = Style.drawn(rng, operatic, float(np.median(notes[:, 2])))
        gaps = np.flatnonzero(notes[1:, 0] - notes[:-1, 1] > PHRASE_GAP_SECONDS) + 1
        for phrase in np.split(notes, gaps):
            first = max(0, int(phrase[0, 0] / FRAME_SECONDS) - LONGEST_CONSONANT_FRAMES)
            edges = np.rint(phrase[:, :2] / FRAME_SECONDS).astype(int).clip(first) - first
            source, gains = _spoken(edges, own, style.melisma, rng)
            pitches = _contour(edges, phrase[:, 2], len(source), style, rng)
            gains *= np.interp(np.arange(len(source)), edges.mean(axis=1), phrase[:, 3])
            envelopes = self.envelopes[source][:, style.bins] + style.colour
            envelopes = np.exp(gaussian_filter1d(envelopes.astype(float), 1, axis=0)) * (gains[:, None] ** 2 + 1e-12)
            noise = self.aperiodicity[source].astype(float) ** style.purity
            hertz = (frequency(0) * 2 ** (pitches / 12)).clip(60, 1400) * self.voiced[source]
            sound = pyworld.synthesize(hertz, np.ascontiguousarray(envelopes), noise, SAMPLE_RATE, 1000 * FRAME_SECONDS)
            target = out[round(first * FRAME_SECONDS * SAMPLE_RATE) :][: len(sound)]
            target += LEVEL * np.sqrt(np.mean(gains**2)) / (sound.std() + 1e-12) * sound[: len(target)]


@dataclass(frozen=True, eq=False)
class Style:
    vibrato: float
    scoop: float
    unsteadiness: float
    """In semitones."""
    glide_frames: float
    melisma: float
    """The share of notes that keep the syllable before."""
    purity: float
    bins: Ints
    colour: Floats
    """Where each bin reads the speaker's envelope, which moves the formants; and the log power added to it."""

    @classmethod
    def drawn(cls, rng: np.random.Generator, operatic: bool, pitch: float) -> "Style":
        hertz = np.linspace(0, SAMPLE_RATE / 2, FFT_SIZE // 2 + 1)
        size = np.exp(rng.normal(0.008 * (pitch - 60), 0.07))
        ring = rng.uniform(0, 4 if operatic else 1.5) * np.exp(-(((hertz - rng.uniform(2400, 3300)) / 450) ** 2))
        effort = rng.uniform(0, 1.3) * np.log1p(hertz / 400)
        return cls(
            rng.uniform(0.4, 1.4) if operatic else max(0, rng.uniform(-0.2, 0.6)),
            rng.uniform(0.2, 1.6),
            rng.uniform(0.08, 0.35),
            rng.uniform(1.2, 4),
            rng.uniform(0.05, 0.4),
            rng.uniform(1, 2.5),
            np.rint(np.arange(len(hertz)) / size).astype(int).clip(0, len(hertz) - 1),
            (ring + effort).astype(np.float32),
        )


def _spoken(edges: Ints, syllables: Ints, melisma: float, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """For each frame of a phrase, the spoken frame that it sounds like, and its gain. Vowels start on the beat."""
    edges = edges[np.append(True, rng.random(len(edges) - 1) > melisma)], edges
    starts = edges[0][:, 0]
    ends = edges[1][np.searchsorted(edges[1][:, 0], np.append(starts[1:], np.inf)) - 1, 1].clip(starts + 4)
    frames = int(ends.max()) + LONGEST_CONSONANT_FRAMES
    source, gains, before = np.full(frames, syllables[0, 1]), np.zeros(frames), -2 * LONGEST_CONSONANT_FRAMES
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        first, vowel, fading, last = syllables[rng.integers(len(syllables))].tolist()
        lead, tail = min(vowel - first, start, (start - before) // 3), min(last - fading, 8)
        turn = min(5, (end - start) // 3, (fading - vowel) // 3)
        knots = [start - lead, start, start + turn, end - turn, end, end + tail]
        places = np.interp(
            np.arange(knots[0], knots[-1]), knots, [first, vowel, vowel + turn, fading - turn, fading, last]
        )
        source[knots[0] : knots[-1]], gains[knots[0] : knots[-1]], before = np.rint(places), 1, start
    return source, gaussian_filter1d(gains, 1)


def _contour(edges: Ints, pitches: Floats, frames: int, style: Style, rng: np.random.Generator) -> Floats:
    """MIDI pitches (frames,): glides with an overshoot, scoops, falls, drift and a vibrato that sets in late."""
    time = np.arange(frames)
    note = (np.searchsorted(edges[:, 0], time + rng.integers(-2, 3), "right") - 1).clip(0)
    since, left = (time - edges[note, 0]).clip(0), (edges[note, 1] - time).clip(0)
    count, lengths = len(pitches), np.ptp(edges, axis=1)
    scoops = rng.exponential(style.scoop, count).clip(0, 4) * (rng.random(count) < 0.5)
    falls = rng.exponential(style.scoop, count).clip(0, 5) * (rng.random(count) < 0.25)
    steps = (pitches + rng.normal(0, style.unsteadiness, count))[note]
    steps -= scoops[note] * np.exp(-since / np.minimum(rng.uniform(3, 12, count), 1 + lengths / 3)[note])
    steps -= falls[note] * np.exp(-left / np.minimum(6, 1 + lengths / 5)[note])
    glided = 1.3 * gaussian_filter1d(steps, style.glide_frames) - 0.3 * gaussian_filter1d(steps, 2 * style.glide_frames)
    rate = rng.uniform(4.6, 6.8) + 2 * gaussian_filter1d(rng.standard_normal(frames), 25)
    vibrato = np.sin(2 * np.pi * FRAME_SECONDS * rate.cumsum()) * (0.3 + since / rng.uniform(10, 50)).clip(0, 1)
    drift = 3 * style.unsteadiness * gaussian_filter1d(rng.standard_normal(frames), 5)
    return glided + style.vibrato * vibrato + drift


@cache
def open_singers(folder: Path) -> Singers:
    if not (path := folder / "syllables.npz").exists():
        with atomic_file(path) as file:
            np.savez(file, **vars(_analysed()))
    with np.load(path) as stored:
        return Singers(**stored)


def _analysed() -> Singers:
    import pyworld  # noqa: PLC0415

    if not SYLLABLE_FOLDER.exists():
        raise SystemExit(f"{SYLLABLE_FOLDER} is missing; recipes/README.md lists what to install")
    rng, columns, syllables, frames = np.random.default_rng(0), [], [], 0
    for speaker, folder in enumerate(sorted(SYLLABLE_FOLDER.iterdir())):
        for path in rng.permutation(sorted(folder.glob("*/*.ogg")))[:SYLLABLES_A_SPEAKER]:
            sound = read_audio(path, SAMPLE_RATE, 3).astype(float)
            hertz, times = pyworld.dio(sound, SAMPLE_RATE, frame_period=1000 * FRAME_SECONDS)
            hertz = pyworld.stonemask(sound, hertz, times, SAMPLE_RATE)
            envelopes = pyworld.cheaptrick(sound, hertz, times, SAMPLE_RATE, fft_size=FFT_SIZE)
            power = envelopes.sum(axis=1)
            vowels = runs((hertz > 0) & (power > 0.12 * power.max()))
            if not len(vowels) or np.ptp(vowels, axis=1).max() < 9:
                continue
            vowel, fading = vowels[np.ptp(vowels, axis=1).argmax()]
            audible = np.flatnonzero(power > 1e-3 * power.max())
            own = slice(max(audible[0], vowel - LONGEST_CONSONANT_FRAMES), min(audible[-1] + 1, fading + 10))
            noise = pyworld.d4c(sound, hertz[own], times[own], SAMPLE_RATE, fft_size=FFT_SIZE, threshold=0)
            # A singer holds a vowel's loudness, where a speaker lets it fall.
            envelopes /= np.maximum(power, 0.25 * power.max())[:, None]
            columns.append((np.log(envelopes[own] + 1e-12), noise, hertz[own] > 0))
            syllables.append([speaker, *(frames - own.start + np.array([own.start, vowel, fading, own.stop - 1]))])
            frames += len(noise)
    return Singers(*(np.concatenate(own).astype(np.float32) for own in zip(*columns, strict=True)), np.array(syllables))
