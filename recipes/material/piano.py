"""The whole Ring on a clean piano: FluidR3's, at one velocity and with no room."""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import mido

from leitmotif.core.arrays import Floats
from leitmotif.rendering.tones import SAMPLE_RATE

from material.fonts import installed_fonts
from material.pairs import note_table, ring_tables

SHORTEST_SECONDS, VELOCITY, TICKS_A_SECOND = 0.09, 80, 960


def clean_piano(data: Path, folder: Path) -> dict[str, Path]:
    """The file of each act. What is there already is kept."""
    folder.mkdir(parents=True, exist_ok=True)
    for act, table in ring_tables(data).items():
        if not (target := folder / f"{act}.wav").exists():
            with TemporaryDirectory(dir=folder.parent) as scratch:
                midi, sound = Path(scratch, "act.mid"), Path(scratch, "act.wav")
                mido.MidiFile(tracks=[_track(note_table(table))]).save(midi)
                options = ["-niq", "-R0", "-C0", "-r", str(SAMPLE_RATE), "-F", sound]
                subprocess.run(["fluidsynth", *options, installed_fonts()[0], midi], check=True)
                sound.replace(target)
    return {act: folder / f"{act}.wav" for act in ring_tables(data)}


def _track(notes: Floats) -> mido.MidiTrack:
    events = sorted(
        (round(TICKS_A_SECOND * seconds), kind, int(pitch))
        for start, end, pitch in notes[:, :3].tolist()
        for seconds, kind in ((start, "note_on"), (max(end, start + SHORTEST_SECONDS), "note_off"))
    )
    return mido.MidiTrack(
        mido.Message(kind, note=pitch, velocity=VELOCITY, time=tick - before)
        for (tick, kind, pitch), before in zip(events, [0, *(event[0] for event in events)], strict=False)
    )
