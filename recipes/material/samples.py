"""Single notes of orchestral instruments, played once by FluidSynth from each SoundFont; and sung vowels."""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import mido
import numpy as np
import soundfile

from leitmotif.core.arrays import Floats
from leitmotif.core.detector import frequency

SAMPLE_RATE = 22050
FONTS = ("sf2/FluidR3_GM.sf2", "sf3/MuseScore_General_Full.sf3", "sf2/TimGM6mb.sf2")
FONT_FOLDER = Path("/usr/share/sounds")
PROGRAMS = {
    **{"piano": 0, "bright piano": 1, "harpsichord": 6, "celesta": 8, "organ": 19, "harp": 46, "timpani": 47},
    **{"violin": 40, "viola": 41, "cello": 42, "bass": 43, "tremolo": 44, "pizzicato": 45, "strings": 48},
    **{"slow strings": 49, "choir": 52, "oohs": 53, "trumpet": 56, "trombone": 57, "tuba": 58, "horn": 60},
    **{"brass": 61, "saxophone": 65, "oboe": 68, "english horn": 69, "bassoon": 70, "clarinet": 71, "flute": 73},
    "applause": 126,
}
VOWELS = {"a": (750, 1150), "e": (450, 1900), "i": (300, 2200), "o": (450, 800), "u": (330, 750)}
"""The first two formants, in Hz."""
INSTRUMENTS = (*PROGRAMS, "drums", *VOWELS)
PITCHES = np.arange(25, 104, 3)
DRUM_KEYS = (35, 36, 38, 38, 40, 42, 46, 49, 52, 54, 55, 57, 59, 81)
VELOCITIES = (60, 112)
HELD_SECONDS, SLOT_SECONDS = 2, 3


def sample_bank(folder: Path) -> Floats:
    """Fonts by instruments by velocities by pitches by samples, all equally loud."""
    path = folder / "samples.npy"
    if not path.exists():
        rng = np.random.default_rng(0)
        bank = np.stack([_levelled(np.concatenate([_played(FONT_FOLDER / font), _sung(rng)])) for font in FONTS])
        np.save(folder / "samples.part.npy", bank)
        (folder / "samples.part.npy").rename(path)
    return np.load(path, mmap_mode="r")


def _played(font: Path) -> Floats:
    if not font.exists():
        raise SystemExit(f"{font} is missing; recipes/README.md lists what to install")
    track, second = mido.MidiTrack(), 960
    for program in (*PROGRAMS.values(), None):
        channel, keys = (9, np.resize(DRUM_KEYS, len(PITCHES))) if program is None else (0, PITCHES)
        track.append(mido.Message("program_change", program=program or 0, channel=channel))
        for velocity in VELOCITIES:
            for key in keys.tolist():
                track.append(mido.Message("note_on", note=key, velocity=velocity, channel=channel))
                track.append(mido.Message("note_off", note=key, channel=channel, time=HELD_SECONDS * second))
                silence = (SLOT_SECONDS - HELD_SECONDS) * second // 2
                track.extend(mido.Message("control_change", control=120, channel=channel, time=silence) for _ in "12")
    with TemporaryDirectory() as scratch:
        midi, sound = Path(scratch, "notes.mid"), Path(scratch, "notes.wav")
        mido.MidiFile(tracks=[track]).save(midi)
        options = ["-niq", "-R0", "-C0", "-O", "float", "-r", str(SAMPLE_RATE), "-F", sound]
        subprocess.run(["fluidsynth", *options, font, midi], check=True, capture_output=True)
        samples = soundfile.read(sound, dtype="float32")[0].mean(axis=1)
    shape = len(PROGRAMS) + 1, len(VELOCITIES), len(PITCHES), SLOT_SECONDS * SAMPLE_RATE
    return samples[: np.prod(shape)].reshape(shape)[..., : HELD_SECONDS * SAMPLE_RATE]


def _sung(rng: np.random.Generator) -> Floats:
    """Partials under a vowel's formants, with the ring near 2.8 kHz that carries a trained voice."""
    time = np.arange(HELD_SECONDS * SAMPLE_RATE) / SAMPLE_RATE
    tones = np.zeros((len(VOWELS), len(VELOCITIES), len(PITCHES), len(time)), np.float32)
    for vowel, loud, place in np.ndindex(tones.shape[:3]):
        hertz = frequency(PITCHES[place])
        partials = hertz * np.arange(1, 5500 // hertz + 1)
        first, second = np.array(list(VOWELS.values())[vowel]) * rng.uniform(0.9, 1.15, 2)
        formants = [(max(first, hertz), 90, 1), (second, 120, 0.5), (rng.uniform(2500, 3200), 220, 0.15 + 0.5 * loud)]
        shape = sum(gain / (1 + ((partials - centre) / width) ** 2) for centre, width, gain in formants)
        spectrum = np.zeros(2049, complex)
        spectrum[1 : len(partials) + 1] = (shape + 0.15 * hertz / partials) * np.exp(7j * rng.random(len(partials)))
        tones[vowel, loud, place] = np.fft.irfft(spectrum)[(hertz * 4096 * time).astype(int) % 4096]
    return tones


def _levelled(tones: Floats) -> Floats:
    """A key that an instrument lacks stays silent."""
    power = np.square(tones[..., : 10 * 4096]).reshape(*tones.shape[:-1], 10, -1).mean(axis=-1).max(axis=-1)
    gain = np.where(power > 1e-4 * np.median(power, axis=-1, keepdims=True), 2000 / np.sqrt(power + 1e-20), 0)
    return (tones * gain[..., None].astype(np.float32)).clip(-32767, 32767).astype(np.int16)
