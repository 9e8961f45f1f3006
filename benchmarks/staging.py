"""Rendered Wagner to measure on: the engraved excerpts, and the whole cycle with another conductor's timing."""

import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from pathlib import Path

import numpy as np
import soundfile
import soxr

from leitmotif.core.events import clipped
from leitmotif.corpus.ring import ACTS
from leitmotif.io.audio.decoding import write_audio
from leitmotif.io.files import write_text
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.labels.writers import format_csv
from leitmotif.io.scores.reading import read_piece
from leitmotif.rendering import orchestration, rooms
from leitmotif.rendering.rows import as_rows, wander
from leitmotif.rendering.timing import TimeMap
from leitmotif.rendering.tones import SAMPLE_RATE

sys.path.append(str(Path(__file__).parents[1] / "recipes"))
from material import noises, orchestra, pairs
from material.fonts import open_sampler

SINGERS = ("voices", "alberich", "hagen", "mime")
ABBREVIATED = {
    "flot": "flute",
    "hob": "oboe",
    "cl in": "clarinet",
    "tr.": "trumpet",
    "trp": "trumpet",
    "pos": "trombone",
}
PLAYERS = {"piano": "piano", **dict.fromkeys(SINGERS, "voice"), **ABBREVIATED, "erste": "violin", "zweite": "violin"}
LONGEST_EXCERPT_SECONDS, TRACK_SECONDS, LEAD_SECONDS, CD_RATE = 300, (40, 480), 3, 44100


def staged_excerpts(data: Path, scratch: Path) -> Path:
    """A piano arrangement is played by an orchestra too. A part with no name of its own continues the one above."""
    folder = scratch / "excerpts"
    for seed, path in enumerate(sorted((data / "wagner/excerpts").glob("*.mxl"))):
        if (target := folder / f"{path.stem}.flac").exists():
            continue
        piece, rng, players, layers = read_piece(path), np.random.default_rng(seed), list(orchestration.PLAYERS), []
        for name, part in zip(piece.names, piece.parts, strict=True):
            player = next((who for word, who in PLAYERS.items() if word in name.lower()), None)
            player = player or orchestration.player_of(name) or players[-1]
            rows = as_rows(part.select(part.starts < LONGEST_EXCERPT_SECONDS))
            if player == "piano":
                layers.append(orchestration.orchestrated(rows, rng, sung=0))
            else:
                layers.append(np.add(rows, [0, 0, 0, len(players), player == "voice"]))
                players.append(player)
        notes = np.concatenate(layers)
        notes = _with_rubato(notes[np.argsort(notes[:, 0], kind="stable")], rng)
        sound = orchestra.sounded(notes, players, "orchestra", open_sampler(), rng, notes[:, 1].max() + 2)
        write_audio(target, 0.9 * sound / np.abs(sound).max(), SAMPLE_RATE)
    return folder


def _with_rubato(notes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    written = np.arange(0, notes[:, 1].max() + 1, 0.25)
    notes[:, :2] = np.interp(notes[:, :2], written, np.cumsum(0.25 * np.exp(0.12 * wander(written, 2, rng))))
    return notes


def staged_cycle(data: Path, scratch: Path, performance: str, as_cds: bool) -> tuple[Path, Path]:
    """The folders of its tracks and of their labels. `as_cds` makes them stereo at 44.1 kHz."""
    folder = scratch / performance
    open_sampler()
    with ProcessPoolExecutor() as pool:
        for job in [pool.submit(_stage_act, data, folder, act, as_cds) for act in ACTS]:
            job.result()
    return folder / "tracks", folder / "labels"


def conducted(data: Path, performance: str, act: str, rng: np.random.Generator) -> TimeMap:
    ours, theirs = (read_events(data / f"ring/{folder}/{act}.csv") for folder in ("labels", f"Instances/{performance}"))
    return TimeMap.following(ours, theirs, pairs.note_table(pairs.ring_tables(data)[act])[:, 1].max(), rng)


def _stage_act(data: Path, folder: Path, act: str, as_cds: bool) -> None:
    if (done := folder / f"{act}.done").exists():
        return
    rng = np.random.default_rng([ACTS.index(act), *folder.name.encode()])
    notes = pairs.note_table(pairs.ring_tables(data)[act])
    notes[:, :2] = conducted(data, folder.name, act, rng)(notes[:, :2])
    events = read_events(data / f"ring/Instances/{folder.name}/{act}.csv")
    for number, (start, end) in enumerate(_tracks(notes[:, 1].max() + 2, rng), start=1):
        own = notes[(notes[:, 1] > start - LEAD_SECONDS) & (notes[:, 0] < end)]
        own[:, :2] = (own[:, :2] - start + LEAD_SECONDS).clip(0)
        sound = pairs.staged(own, "orchestra", open_sampler(), rng, end - start + LEAD_SECONDS)
        sound = 0.8 * sound[LEAD_SECONDS * SAMPLE_RATE :] / np.abs(sound).max()
        name = f"{act} {number:02d}"
        inside = [type(e)(e.label, e.start - start, e.end - start) for e in clipped(events, start, end)]
        write_text(folder / f"labels/{name}.csv", format_csv([event for event in inside if event.duration > 0.01]))
        (folder / "tracks").mkdir(exist_ok=True)
        if as_cds:
            sound = soxr.resample(sound, SAMPLE_RATE, CD_RATE)
            sound = np.column_stack([sound, np.roll(sound, 3)])
        soundfile.write(folder / f"tracks/{name}.flac", sound, CD_RATE if as_cds else SAMPLE_RATE)
    done.touch()


def applause(length: int, rng: np.random.Generator) -> np.ndarray:
    return rooms.recorded(noises.applause(length, rng), rng)


def _tracks(seconds: float, rng: np.random.Generator) -> Iterator[tuple[float, float]]:
    cuts = rng.integers(*TRACK_SECONDS, int(seconds / TRACK_SECONDS[0])).cumsum()
    return pairwise([0, *cuts[cuts < seconds - TRACK_SECONDS[0]].tolist(), seconds])
