"""Makes all takes in a working folder. What is there already is kept."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.processes import workers
from leitmotif.core.threads import usable_cpus
from leitmotif.features.extract import compute_features, stream_features
from leitmotif.io.audio.decoding import stream_audio
from leitmotif.rendering import orchestration, rooms
from leitmotif.rendering.rows import START
from leitmotif.rendering.sampler import Sampler
from leitmotif.rendering.tones import SAMPLE_RATE

from material import bands, noises, orchestra
from material.fonts import open_sampler
from material.orchestra import TAKE_SECONDS
from material.pairs import note_table, ring_tables
from material.piano import clean_piano
from material.real import free_recordings, prepare_recording
from material.singers import open_singers
from material.takes import FEATURES, Take

TAKES_A_SCORE, TAKES_A_SONG, TAKES_AN_ACT, OTHER_SOUNDS = 14, 3, 36, 32
MOVEMENT_SECONDS = 540
SYNTHESISED_SHARE = 0.12
"""Of the symphonies' takes."""

Maker = Callable[[Path, Sampler, np.random.Generator], Iterator[Take]]


def prepare_takes(data: Path, teacher: Path, work: Path) -> None:
    """Into `work/takes/<kind>/<piece>_<number>.npz`."""
    (work / "takes/real").mkdir(parents=True, exist_ok=True)
    open_sampler()
    open_singers(work)
    scores = [path for path in sorted((data / "orchestra").glob("*.mxl")) if ".melody" not in path.name]
    jobs = [
        *(("pop", path.stem, _songs, path, TAKES_A_SONG) for path in sorted((data / "pop").glob("*.mid"))),
        *(("orchestra", path.stem, _symphonies, path, TAKES_A_SCORE) for path in scores),
        *(("ring", act, _operas, path, TAKES_AN_ACT) for act, path in ring_tables(data).items()),
        ("other", "other", _no_music, data, OTHER_SOUNDS),
        *(("movement", path.stem, _movements, path, 1) for path in scores),
    ]
    real = enumerate(free_recordings(data))
    with workers(usable_cpus(), "run it again, and it carries on") as pool:
        for job in [
            *(pool.submit(_make, work, seed, *job) for seed, job in enumerate(jobs)),
            *(pool.submit(prepare_recording, path, data, teacher, work / "takes/real", seed) for seed, path in real),
            pool.submit(_make_piano, data, work),
        ]:
            job.result()


def _make_piano(data: Path, work: Path) -> None:
    for act, audio in clean_piano(data, work / "piano/tracks").items():
        if not (path := work / f"takes/piano/{act}_0.npz").exists():
            blocks = stream_features(stream_audio(audio, SAMPLE_RATE), FEATURES)
            Take(np.concatenate([own.astype(np.float16) for own in blocks]), note_table(ring_tables(data)[act])).save(
                path
            )


def _make(work: Path, seed: int, kind: str, name: str, maker: Maker, source: Path, count: int) -> None:
    paths = [work / "takes" / kind / f"{name}_{number}.npz" for number in range(count)]
    if not paths[-1].exists():
        sampler = replace(open_sampler(), sing=partial(open_singers(work).sing, operatic=kind != "pop"))
        for path, take in zip(paths, maker(source, sampler, np.random.default_rng(seed)), strict=False):
            take.save(path)


def _passages(notes: Floats, rng: np.random.Generator, twins: float) -> Iterator[tuple[Floats, Floats, int]]:
    """Notes, timing and key. A share `twins` goes over most of the passage before, to be played by others."""
    start, last = 0.0, max(1, notes[-1, START] - TAKE_SECONDS)
    while True:
        start = max(0, start + rng.uniform(-3, 3)) if start and rng.random() < twins else rng.uniform(0, last)
        timing, key = orchestra.rubato(start, rng), int(rng.integers(-5, 5))
        if len(passage := orchestra.performed(notes, timing, key)) > 3:
            yield passage, timing, key


def _symphonies(path: Path, sampler: Sampler, rng: np.random.Generator) -> Iterator[Take]:
    score, players = orchestra.read_score(path)
    for notes, timing, key in _passages(score, rng, twins=0.3):
        ensemble = str(rng.choice(list(orchestra.ENSEMBLES), p=list(orchestra.ENSEMBLES.values())))
        if synthesised := rng.random() < SYNTHESISED_SHARE:
            ensemble = "chamber"
        notes, own = orchestra.arranged(notes, players, ensemble, rng)
        if synthesised:
            own = [str(name) for name in rng.choice(rng.choice([*bands.ELECTRIC * 2, *bands.TUNEFUL], 4), len(own))]
        yield Take(_features(orchestra.sounded(notes, own, ensemble, sampler, rng)), notes, timing=timing, key=key)


def _movements(path: Path, sampler: Sampler, rng: np.random.Generator) -> Iterator[Take]:
    """From the start, for long enough that themes are developed and come back."""
    (score, players), ensemble = orchestra.read_score(path), str(rng.choice(["piano", "orchestra"], p=(0.6, 0.4)))
    notes, own = orchestra.arranged(score[score[:, START] < MOVEMENT_SECONDS], players, ensemble, rng)
    yield Take(_features(orchestra.sounded(notes, own, ensemble, sampler, rng, notes[:, START].max() + 2)), notes)


def _songs(path: Path, sampler: Sampler, rng: np.random.Generator) -> Iterator[Take]:
    song, pulse = bands.read_song(path)
    for _, timing, key in _passages(song, rng, twins=0.6):
        # A band keeps time, and the files are mostly slow ballads.
        timing[:, 0] = (timing[:, 1] - timing[0, 1]) * np.exp(rng.normal(-0.12, 0.17))
        own = pulse[np.searchsorted(pulse, timing[0, 1]) // 16 * 16 + 16 :]
        own = np.interp(own[own < timing[-1, 1]], timing[:, 1], timing[:, 0])
        sound, notes = bands.played_by_a_band(
            orchestra.performed(song, timing, key), own[own < TAKE_SECONDS], sampler, rng
        )
        yield Take(_features(sound), notes, timing=timing, key=key)


def _operas(path: Path, sampler: Sampler, rng: np.random.Generator) -> Iterator[Take]:
    for notes, timing, key in _passages(note_table(path), rng, twins=0.1):
        rows = orchestration.orchestrated(notes, rng)
        sound = orchestra.sounded(rows, orchestration.PLAYERS, "orchestra", sampler, rng)
        yield Take(_features(sound), rows, timing=timing, key=key)


def _no_music(data: Path, sampler: Sampler, rng: np.random.Generator) -> Iterator[Take]:
    while True:
        for kind in (noises.speech, noises.applause, noises.speech, rooms.noise):
            sound = rooms.recorded(kind(TAKE_SECONDS * SAMPLE_RATE, rng), rng, rng.random())
            yield Take(_features(sound), np.zeros((0, 5)))


def _features(sound: Floats) -> Floats:
    return compute_features(sound, FEATURES).astype(np.float16)
