"""Pairs of note maps and the notes of a reference on the same time axis, for the likeness network."""

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.frontend.maps import MAPS_FILE, QUICK_MAPS_FILE, FrontEnd, front_end
from leitmotif.io.audio.decoding import read_audio, resample
from leitmotif.io.files import atomic_file
from leitmotif.io.scores.reading import read_piece
from leitmotif.rendering import orchestration, rooms
from leitmotif.rendering.rows import END, PITCH, START, as_rows, top_line, wander
from leitmotif.rendering.sampler import Sampler
from leitmotif.rendering.tones import SAMPLE_RATE
from leitmotif.runtime.networks import OnnxNetwork

from material import noises, orchestra
from material.fonts import open_sampler
from material.real import concert_pieces, free_recordings

FOLDS = Path(__file__).parents[2] / "benchmarks/folds"
SECONDS = orchestra.TAKE_SECONDS
PASSAGES_A_SCORE, PASSAGES_AN_ACT, SONGS, OTHER_SOUNDS = 8, 70, 80, 24
CONCERT_SPEEDS = (0, -3, -1, 2)
"""In semitones. All but the first are also heard in another room, with a made-up singer."""
HELD_OUT = (
    "B-3",
    "C-2",
    "D-3",
    "beethoven-sym6",
    "grieg-morning",
    "mozart-k550",
    "ponchielli",
    "vivaldi-winter",
    "brahms-op9",
)
STAGED = {"orchestra": 0.85, "piano": 0.12, "alone": 0.03}


@dataclass(frozen=True, eq=False)
class Pair:
    maps: Ints
    notes: Floats
    """Rows of (start, end, pitch), in the seconds of the maps."""
    written: Floats
    """Rows of (seconds in the maps, seconds in the piece)."""

    def save(self, path: Path) -> None:
        with atomic_file(path) as file:
            np.savez(file, **vars(self))

    @classmethod
    def load(cls, path: Path) -> "Pair":
        with np.load(path) as stored:
            return cls(**stored)


def note_table(path: Path) -> Floats:
    rows = np.loadtxt(path, delimiter=";", skiprows=1, usecols=(0, 1, 2))
    return np.pad(rows[np.argsort(rows[:, START], kind="stable")], ((0, 0), (0, 2)))


def ring_tables(data: Path) -> dict[str, Path]:
    return {p.stem.split("_")[1][len("WWV086") :]: p for p in sorted(data.glob("ring/*/ann_audio_note/*.csv"))}


def held_out(pair: Path) -> bool:
    """From the network, so that the decision is fitted on music that is new to it."""
    return pair.stem.rpartition("_")[0].startswith(HELD_OUT)


def prepare_pairs(data: Path, work: Path) -> None:
    """Into `work/pairs/<kind>/<piece>_<number>.npz`, at both frame rates. What is there already is kept."""
    work.mkdir(parents=True, exist_ok=True)
    open_sampler()
    scores = [path for path in sorted((data / "orchestra").glob("*.mxl")) if ".melody" not in path.name]
    real = [path for path in free_recordings(data) if path.stem in concert_pieces(data, "all")]
    jobs = [
        *(("ring", act, _staged, path, PASSAGES_AN_ACT) for act, path in ring_tables(data).items()),
        *(("concert", path.stem, _real, path, len(CONCERT_SPEEDS)) for path in real),
        *(("orchestra", path.stem, _symphonic, path, PASSAGES_A_SCORE) for path in scores),
        *(("pop", path.stem, _staged, path, 1) for path in sorted((data / "pop").glob("*.mid"))[:SONGS]),
        ("other", "other", _no_music, data, OTHER_SOUNDS),
    ]
    with ProcessPoolExecutor() as pool:
        twice = enumerate(product((False, True), jobs))
        for job in [pool.submit(_make, work, seed, half_rate, *job) for seed, (half_rate, job) in twice]:
            job.result()


Maker = Callable[[Path, Sampler, np.random.Generator, bool], Iterator[Pair]]


def _make(work: Path, seed: int, half_rate: bool, kind: str, name: str, maker: Maker, source: Path, count: int) -> None:
    paths = [work / "pairs" / kind / f"{name}_{number}.npz" for number in half_rate * count + np.arange(count)]
    if not paths[-1].exists():
        pairs = maker(source, open_sampler(), np.random.default_rng(seed), half_rate)
        for path, pair in zip(paths, pairs, strict=False):
            pair.save(path)


def _staged(path: Path, sampler: Sampler, rng: np.random.Generator, half_rate: bool) -> Iterator[Pair]:
    """A reduction is the reference, and an orchestra with singers plays it."""
    table = note_table(path) if path.suffix == ".csv" else as_rows(read_piece(path).notes)
    while True:
        start = rng.uniform(0, table[-1, START] - SECONDS)
        written = start + np.arange(0, 3 * SECONDS, 0.25)
        sway = rng.uniform(0.05, 0.25) * wander(written - start, rng.uniform(0.7, 3), rng)
        played = np.cumsum(0.25 * np.exp(rng.normal(0, 0.15) + sway))
        notes = table[(table[:, END] > start) & (table[:, START] < written[-1])].copy()
        notes[:, :2] = np.interp(notes[:, :2], written, played)
        if len(notes := notes[notes[:, START] < SECONDS - 0.3]) > 3:
            sound = staged(notes, str(rng.choice(list(STAGED), p=list(STAGED.values()))), sampler, rng)
            yield Pair(heard(sound, _any_front_end(rng), half_rate), notes[:, :3], np.column_stack([played, written]))


def staged(
    notes: Floats, ensemble: str, sampler: Sampler, rng: np.random.Generator, seconds: float = SECONDS
) -> Floats:
    if ensemble == "piano":
        rows = notes.copy()
        rows[:, END] = np.maximum(rows[:, END], rows[:, START] + orchestration.SHORTEST_SECONDS)
        return orchestra.sounded(rows, ["piano"], ensemble, sampler, rng, seconds)
    if ensemble == "alone":
        rows = orchestration.freely_sung(orchestra.in_a_voice(top_line(notes), rng), rng)
    else:
        rows = orchestration.orchestrated(notes, rng)
    return orchestra.sounded(rows, orchestration.PLAYERS, ensemble, sampler, rng, seconds)


def _symphonic(path: Path, sampler: Sampler, rng: np.random.Generator, half_rate: bool) -> Iterator[Pair]:
    """A full score is played, and the reference is mostly a reduction of it."""
    score, players = orchestra.read_score(path)
    while True:
        ensemble = str(rng.choice(list(orchestra.ENSEMBLES), p=(0.66, 0.1, 0.08, 0.08, 0.08)))
        timing = orchestra.rubato(rng.uniform(0, max(1, score[-1, START] - SECONDS)), rng)
        notes = orchestra.performed(score, timing, rng.integers(-5, 5))
        notes, own = orchestra.arranged(notes, players, ensemble, rng)
        if len(notes) > 3:
            reference = orchestra.reduced(notes, rng) if ensemble != "alone" and rng.random() < 0.8 else notes.copy()
            sound = orchestra.sounded(notes, own, ensemble, sampler, rng)
            yield Pair(heard(sound, _any_front_end(rng), half_rate), reference[:, :3], np.zeros((0, 2)))


def _real(audio: Path, sampler: Sampler, rng: np.random.Generator, half_rate: bool) -> Iterator[Pair]:
    """Heard by a front end that has not learned this piece."""
    data, samples = audio.parents[3], read_audio(audio, SAMPLE_RATE)
    front = _of_fold(int(audio.stem in concert_pieces(data, "0")))
    table = note_table(data / "concert/notes" / f"{audio.stem}.csv")
    for semitones in CONCERT_SPEEDS:
        speed = 2 ** (semitones / 12)
        notes = table / [speed, speed, 1, 1, 1] + [0, 0, semitones, 0, 0]
        sound = np.concatenate(list(resample([samples], SAMPLE_RATE * speed, SAMPLE_RATE)))
        if semitones:
            song = orchestra.in_a_voice(orchestra.free_song(notes, rng), rng)
            song = song[wander(song[:, START], 8, rng) > -0.5]
            sound = rooms.recorded(sound + _sung_over(sound, song, sampler, rng), rng, 0.7 * rng.random())
            notes = np.concatenate([orchestra.reduced(in_registers(notes), rng), song])
        yield Pair(heard(sound, front, half_rate), notes[:, :3], np.array([[0, 0], [1e4, 1e4 * speed]]))


def in_registers(notes: Floats) -> Floats:
    """Concert's tables have no parts, so every note counts as one that a reduction may keep."""
    return np.column_stack([notes[:, :3], np.arange(len(notes)), np.arange(len(notes)) % 2 * 2])


def _sung_over(sound: Floats, song: Floats, sampler: Sampler, rng: np.random.Generator) -> Floats:
    voice = np.zeros(len(sound), np.float32)
    for phrase in np.array_split(song, 1 + len(song) // 20):
        if len(phrase := orchestration.freely_sung(phrase, rng)):
            level = sound[int(phrase[0, START] * SAMPLE_RATE) :][: 8 * SAMPLE_RATE].std() / 2000
            gains = np.nan_to_num(level) * rng.lognormal(0.5, 0.5) * rng.lognormal(0, 0.3, len(phrase))
            sampler.play(voice, np.column_stack([phrase[:, : PITCH + 1], gains]), "voice", 0, rng)
    return voice


def _no_music(data: Path, sampler: Sampler, rng: np.random.Generator, half_rate: bool) -> Iterator[Pair]:
    while True:
        for kind in (noises.speech, noises.applause, rooms.noise):
            sound = rooms.recorded(kind(SECONDS * SAMPLE_RATE, rng), rng, rng.random())
            yield Pair(heard(sound, _any_front_end(rng), half_rate), np.zeros((0, 3)), np.zeros((0, 2)))


def _any_front_end(rng: np.random.Generator) -> FrontEnd:
    """Mostly the quick one, for the time that it saves; the network is to suit them all."""
    choice = rng.choice(4, p=(0.55, 0.15, 0.15, 0.15))
    return front_end((QUICK_MAPS_FILE, MAPS_FILE)[choice]) if choice < 2 else _of_fold(choice - 2)


def _of_fold(fold: int) -> FrontEnd:
    return FrontEnd.of(OnnxNetwork(FOLDS / str(fold) / QUICK_MAPS_FILE))


def heard(sound: Floats, front: FrontEnd, half_rate: bool = False) -> Ints:
    return np.concatenate(list(front.hear([sound.astype(np.float32)], half_rate=half_rate)))
