"""Finding SoundFonts, and taking single notes of every instrument from one. FluidSynth plays them."""

import io
import os
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.errors import LeitmotifError, file_error, require, require_extra
from leitmotif.features.cache import cache_folder, content_digest
from leitmotif.io.files import atomic_file
from leitmotif.rendering import tones
from leitmotif.rendering.tones import DRUM_KEYS, HELD_SECONDS, PITCHES, PROGRAMS, SAMPLE_RATE, VELOCITIES

BANK_VERSION = 1
FOLDERS = ("/usr/share/sounds/sf2", "/usr/share/sounds/sf3", "/usr/share/soundfonts", "~/Library/Audio/Sounds/Banks")
WHERE_FROM = (
    "get a General MIDI one, such as FluidR3_GM.sf2 (the package fluid-soundfont-gm of Debian and Ubuntu) or "
    "MuseScore_General.sf3 (https://musescore.org/en/handbook/3/soundfonts-and-sfz-files), and give it as --soundfont"
)
DRUM_BANK, FADING_SAMPLES = 128, 2048


def soundfonts(given: Sequence[Path] = ()) -> list[Path]:
    """Those that are given, or else all that the system has."""
    found = (path.resolve() for folder in FOLDERS for path in Path(folder).expanduser().glob("*.sf[23]"))
    fonts = list(given) or sorted({path for path in found if path.is_file()})
    require(bool(fonts), f"no SoundFont was found; {WHERE_FROM}")
    for font in fonts:
        with font.open("rb") as file:
            head = file.read(12)
        if (head[:4], head[8:]) != (b"RIFF", b"sfbk"):
            raise file_error(font, f"is not a SoundFont; {WHERE_FROM}")
    return fonts


def sample_bank(font: Path) -> Ints:
    """(instruments, velocities, pitches, samples), all equally loud. The cache keeps it, at 340 MB."""
    digest = content_digest(font)[:16]
    path = cache_folder() / "soundfonts" / f"{digest}-{BANK_VERSION}.npy"
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        if not path.exists():
            rng = np.random.default_rng(int(digest, 16))
            bank = np.concatenate([_sampled(font), *map(tones.levelled, (tones.synthesised(rng), tones.sung(rng)))])
            with atomic_file(path, locked=True) as file:
                np.save(file, bank)
    return np.asarray(np.load(path, mmap_mode="r"))


def _sampled(font: Path) -> Ints:
    """The font's first instrument stands in for any that it lacks, though not for the drums."""
    synth = _synthesiser()
    try:
        if (number := synth.sfload(os.fspath(font))) < 0:
            raise file_error(font, "FluidSynth cannot read this SoundFont; it may be damaged")
        known = [program for program in range(128) if synth.sfpreset_name(number, 0, program) is not None]
        if not known:
            raise file_error(font, f"holds no instrument in its first bank; {WHERE_FROM}")
        bank = []
        for program in PROGRAMS.values():
            synth.program_select(0, number, 0, program if program in known else known[0])
            bank.append(tones.levelled(_notes(synth, PITCHES)))
        if synth.sfpreset_name(number, DRUM_BANK, 0) is None:
            return np.stack([*bank, np.zeros_like(bank[0])])
        synth.program_select(0, number, DRUM_BANK, 0)
        return np.stack([*bank, tones.levelled(_notes(synth, np.resize(DRUM_KEYS, len(PITCHES))))])
    finally:
        synth.delete()


def _notes(synth: Any, keys: Ints) -> Floats:
    held = np.zeros((len(VELOCITIES), len(keys), HELD_SECONDS * SAMPLE_RATE), np.float32)
    for loud, place in np.ndindex(held.shape[:2]):
        synth.noteon(0, int(keys[place]), VELOCITIES[loud])
        held[loud, place] = synth.get_samples(held.shape[2]).reshape(-1, 2).mean(axis=1, dtype=np.float32)
        synth.all_sounds_off(0)
        synth.get_samples(FADING_SAMPLES)
    return np.asarray(held * (np.abs(held).max(axis=2, keepdims=True) > 2))  # less is only dither


def _synthesiser() -> Any:
    require_extra("render", "Playing a SoundFont", "fluidsynth")
    try:
        with redirect_stdout(io.StringIO()):  # it may print where its library is
            import fluidsynth
    except (ImportError, OSError) as error:
        how = "`apt install fluidsynth`, `brew install fluid-synth`, or https://www.fluidsynth.org"
        raise LeitmotifError(f"playing a SoundFont needs the program FluidSynth: {how}") from error
    return fluidsynth.Synth(1.0, SAMPLE_RATE, **{"synth.reverb.active": 0, "synth.chorus.active": 0})
