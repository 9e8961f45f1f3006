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
from leitmotif.io.labels.annotations import read_events, read_measures, read_occurrences
from leitmotif.io.labels.writers import format_csv
from leitmotif.io.scores.reading import read_piece

sys.path.append(str(Path(__file__).parents[1] / "recipes"))
from material import opera, orchestra, pairs, rooms
from material.sampler import open_sampler
from material.samples import SAMPLE_RATE

PLAYERS = {
    **{"piano": "piano", "voices": "voice", "alberich": "voice", "hagen": "voice", "mime": "voice"},
    **{"flot": "flute", "hob": "oboe", "englis": "english horn", "engl.": "english horn", "larinet": "clarinet"},
    **{"cl in": "clarinet", "fagot": "bassoon", "tromp": "trumpet", "tr.": "trumpet", "trp": "trumpet"},
    **{"pos": "trombone", "trombone": "trombone", "tub": "tuba", "bratsch": "viola", "violonc": "cello"},
    **{"erste": "violin", "zweite": "violin", "harf": "harp", **orchestra.PLAYERS},
}
LONGEST_EXCERPT_SECONDS, TRACK_SECONDS, LEAD_SECONDS, CD_RATE = 300, (40, 480), 3, 44100


def staged_excerpts(data: Path, scratch: Path) -> Path:
    """A piano arrangement is played by an orchestra too. A part with no name of its own continues the one above."""
    folder = scratch / "excerpts"
    for seed, path in enumerate(sorted((data / "wagner/excerpts").glob("*.mxl"))):
        if (target := folder / f"{path.stem}.flac").exists():
            continue
        piece, rng, players, layers = read_piece(path), np.random.default_rng(seed), list(opera.PLAYERS), []
        for name, part in zip(piece.names, piece.parts, strict=True):
            player = next((who for word, who in PLAYERS.items() if word in name.lower()), players[-1])
            rows = opera.as_rows(part.select(part.starts < LONGEST_EXCERPT_SECONDS))
            if player == "piano":
                layers.append(opera.orchestrated(rows, rng, sung=0))
            else:
                layers.append(np.add(rows, [0, 0, 0, len(players), player == "voice"]))
                players.append(player)
        notes = np.concatenate(layers)
        notes = _with_rubato(notes[np.argsort(notes[:, 0], kind="stable")], rng)
        sound = orchestra.sounded(notes, players, "orchestra", open_sampler(scratch), rng, notes[:, 1].max() + 2)
        write_audio(target, 0.9 * sound / np.abs(sound).max(), SAMPLE_RATE)
    return folder


def _with_rubato(notes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    written = np.arange(0, notes[:, 1].max() + 1, 0.25)
    notes[:, :2] = np.interp(notes[:, :2], written, np.cumsum(0.25 * np.exp(0.12 * orchestra.wander(written, 2, rng))))
    return notes


def staged_cycle(data: Path, scratch: Path, performance: str, as_cds: bool) -> tuple[Path, Path]:
    """The folders of its tracks and of their labels. `as_cds` makes them stereo at 44.1 kHz."""
    folder = scratch / performance
    open_sampler(scratch)
    with ProcessPoolExecutor() as pool:
        for job in [pool.submit(_stage_act, data, folder, act, as_cds) for act in ACTS]:
            job.result()
    return folder / "tracks", folder / "labels"


def conducted(data: Path, performance: str, act: str, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Matching seconds of the notes and of the performance. They meet at each label's edges, and sway in between."""
    table = pairs.ring_tables(data)[act]
    grid = read_measures(table.parents[1] / "ann_audio_measure" / table.name)
    occurrences = read_occurrences(data / f"ring/Occurrences/{act}.csv")
    edges = [
        sorted((e.label, time) for e in events for time in (e.start, e.end))
        for events in (occurrences, read_events(data / f"ring/Instances/{performance}/{act}.csv"))
    ]
    ours, theirs = np.sort([[time for _, time in own] for own in edges])
    ours = grid.to_seconds(ours)
    kept = np.append(True, (np.diff(ours) > 0.02) & (np.diff(theirs) > 0.02))
    ours, theirs = np.append(0, ours[kept]), np.append(0, theirs[kept])
    ours, theirs = np.append(ours, ours[-1] + 3000), np.append(theirs, theirs[-1] + 3000 * theirs[-1] / ours[-1])
    written = np.union1d(ours, np.arange(0, ours[-1], 0.25))
    swayed = np.cumsum(np.diff(written, prepend=0) * np.exp(0.12 * orchestra.wander(written, 2, rng)))
    return written, np.interp(swayed, np.interp(ours, written, swayed), theirs)


def _stage_act(data: Path, folder: Path, act: str, as_cds: bool) -> None:
    if (done := folder / f"{act}.done").exists():
        return
    rng = np.random.default_rng([ACTS.index(act), *folder.name.encode()])
    notes = pairs.note_table(pairs.ring_tables(data)[act])
    notes[:, :2] = np.interp(notes[:, :2], *conducted(data, folder.name, act, rng))
    events = read_events(data / f"ring/Instances/{folder.name}/{act}.csv")
    for number, (start, end) in enumerate(_tracks(notes[:, 1].max() + 2, rng), start=1):
        own = notes[(notes[:, 1] > start - LEAD_SECONDS) & (notes[:, 0] < end)]
        own[:, :2] = (own[:, :2] - start + LEAD_SECONDS).clip(0)
        sound = pairs.staged(own, "orchestra", open_sampler(folder.parent), rng, end - start + LEAD_SECONDS)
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
    return rooms.recorded(rooms.applause(length, rng), rng)


def _tracks(seconds: float, rng: np.random.Generator) -> Iterator[tuple[float, float]]:
    cuts = rng.integers(*TRACK_SECONDS, int(seconds / TRACK_SECONDS[0])).cumsum()
    return pairwise([0, *cuts[cuts < seconds - TRACK_SECONDS[0]].tolist(), seconds])
