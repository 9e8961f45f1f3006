"""The SoundFonts that the bundled networks learned from."""

from functools import cache
from pathlib import Path

from leitmotif.rendering.sampler import Sampler

FONTS = [
    Path("/usr/share/sounds", name)
    for name in ("sf2/FluidR3_GM.sf2", "sf3/MuseScore_General_Full.sf3", "sf2/TimGM6mb.sf2")
]


def installed_fonts() -> list[Path]:
    if missing := [font for font in FONTS if not font.exists()]:
        raise SystemExit(f"{missing[0]} is missing; recipes/README.md lists what to install")
    return FONTS


@cache
def open_sampler() -> Sampler:
    return Sampler.of(installed_fonts())
