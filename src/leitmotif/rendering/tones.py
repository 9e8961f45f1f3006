"""The instruments, and single notes of those that need no SoundFont: plain waveforms and sung vowels."""

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.detector import frequency

SAMPLE_RATE, LEVEL = 22050, 2000
"""The second is the RMS of every tone's loudest stretch."""
PROGRAMS = {
    **{"piano": 0, "bright piano": 1, "harpsichord": 6, "celesta": 8, "organ": 19, "harp": 46, "timpani": 47},
    **{"violin": 40, "viola": 41, "cello": 42, "bass": 43, "tremolo": 44, "pizzicato": 45, "strings": 48},
    **{"slow strings": 49, "choir": 52, "oohs": 53, "trumpet": 56, "trombone": 57, "tuba": 58, "horn": 60},
    **{"brass": 61, "saxophone": 65, "oboe": 68, "english horn": 69, "bassoon": 70, "clarinet": 71, "flute": 73},
    "applause": 126,
    **{"electric piano": 4, "glockenspiel": 9, "music box": 10, "vibraphone": 11, "marimba": 12, "drawbar organ": 16},
    **{"accordion": 21, "harmonica": 22, "nylon guitar": 24, "steel guitar": 25, "clean guitar": 27, "ocarina": 79},
    **{"overdriven guitar": 29, "distorted guitar": 30, "upright bass": 32, "fingered bass": 33, "picked bass": 34},
    **{"synth bass": 38, "synth strings": 50, "synth brass": 62, "square lead": 80, "saw lead": 81, "warm pad": 89},
}
SYNTHESISERS = ("synth brass", "square lead", "saw lead", "supersaw", "fm", "fm pluck", "filtered saw")
CHIPS = ("square", "pulse", "thin pulse", "triangle", "saw")
WAVEFORMS = (*SYNTHESISERS[3:], *CHIPS)
VOWELS = {"a": (750, 1150), "e": (450, 1900), "i": (300, 2200), "o": (450, 800), "u": (330, 750)}
"""The first two formants, in Hz."""
INSTRUMENTS = (*PROGRAMS, "drums", *WAVEFORMS, *VOWELS)
PITCHES = np.arange(25, 104, 3)
DRUM_KEYS = (35, 36, 38, 38, 40, 42, 46, 49, 52, 54, 55, 57, 59, 81)
VELOCITIES = (60, 112)
HELD_SECONDS = 2


def synthesised(rng: np.random.Generator) -> Floats:
    """The two velocities have other settings of the knobs."""
    time = np.arange(HELD_SECONDS * SAMPLE_RATE) / SAMPLE_RATE
    tones = np.zeros((len(WAVEFORMS), len(VELOCITIES), len(PITCHES), len(time)), np.float32)
    for kind, loud in np.ndindex(tones.shape[:2]):
        knob, fading = rng.random(), np.exp(-time * rng.uniform(2, 9))
        for place, hertz in enumerate(map(frequency, PITCHES.tolist())):
            tones[kind, loud, place] = _waveform(WAVEFORMS[kind], hertz, hertz * time, knob, fading)
    return tones


def _waveform(name: str, hertz: float, cycles: Floats, knob: float, fading: Floats) -> Floats:
    partials = np.arange(1, min(9000 // hertz, 2000) + 1)

    def of_partials(amplitudes: Floats, detuning: float = 1.0) -> Floats:
        return np.asarray(
            np.fft.irfft(np.append(0, 1j * amplitudes), 4096)[(4096 * detuning * cycles).astype(int) % 4096]
        )

    if name.startswith("fm"):
        depth = (0.5 + 3 * knob) * min(1, 600 / hertz) * (0.3 + fading)
        tone = np.sin(2 * np.pi * cycles + depth * np.sin(2 * np.pi * cycles * (1 + int(30 * knob) % 3)))
        return np.asarray(tone * (np.sqrt(fading) if name == "fm pluck" else 1))
    if name == "supersaw":
        return np.asarray(sum(of_partials(1 / partials, 1 + step * (0.002 + 0.004 * knob)) for step in range(-2, 3)))
    if name == "filtered saw":
        return fading * of_partials(1 / partials) + (1 - fading) * knob * of_partials(partials**-2.5)
    duty = {"pulse": 0.25, "thin pulse": 0.125}.get(name, 0.5)
    amplitudes = (
        1 / partials if name == "saw" else np.sin(np.pi * duty * partials) / partials ** (1 + (name == "triangle"))
    )
    return of_partials(amplitudes) * (0.4 + 0.6 * fading if knob < 0.5 else 1)


def sung(rng: np.random.Generator) -> Floats:
    """Partials under a vowel's formants, with the ring near 2.8 kHz that carries a trained voice."""
    time = np.arange(HELD_SECONDS * SAMPLE_RATE) / SAMPLE_RATE
    tones = np.zeros((len(VOWELS), len(VELOCITIES), len(PITCHES), len(time)), np.float32)
    for vowel, loud, place in np.ndindex(tones.shape[:3]):
        hertz = frequency(int(PITCHES[place]))
        partials = hertz * np.arange(1, 5500 // hertz + 1)
        first, second = np.array(list(VOWELS.values())[vowel]) * rng.uniform(0.9, 1.15, 2)
        formants = [(max(first, hertz), 90, 1), (second, 120, 0.5), (rng.uniform(2500, 3200), 220, 0.15 + 0.5 * loud)]
        shape = sum(gain / (1 + ((partials - centre) / width) ** 2) for centre, width, gain in formants)
        spectrum = np.zeros(2049, complex)
        spectrum[1 : len(partials) + 1] = (shape + 0.15 * hertz / partials) * np.exp(7j * rng.random(len(partials)))
        tones[vowel, loud, place] = np.fft.irfft(spectrum)[(hertz * 4096 * time).astype(int) % 4096]
    return tones


def levelled(tones: Floats) -> Ints:
    """A key that an instrument lacks stays silent."""
    power = np.square(tones[..., : 10 * 4096]).reshape(*tones.shape[:-1], 10, -1).mean(axis=-1).max(axis=-1)
    gain = np.where(power > 1e-4 * np.median(power, axis=-1, keepdims=True), LEVEL / np.sqrt(power + 1e-20), 0)
    return (tones * gain[..., None].astype(np.float32)).clip(-32767, 32767).astype(np.int16)
