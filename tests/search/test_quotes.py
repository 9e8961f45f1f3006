"""The quote search: its alignment against a naive one, and what a musician may ask of it, on generated audio."""

from itertools import product

import numpy as np
import pytest

import leitmotif
from leitmotif.core.note_maps import LAYERS, PITCHES
from leitmotif.io.audio.decoding import read_audio
from leitmotif.search import encoders, judging, proposals
from leitmotif.search.local_alignment import BEGIN, BIAS, END, KEYS, SLIPS, TIMING, Lattice, evidence_of
from support import OTHER, RATE, THEME, at, played, write_wav

from material import rooms

MOVES = {-2: 0, -1: 1, 1: 2, 2: 3}


def random_problem(seed, steps=4, frames=14):
    rng = np.random.default_rng(seed)
    costs = np.column_stack([rng.normal(0, 0.5, (steps, 3)), rng.uniform(0.2, 3, (steps, 6))]).astype(np.float32)
    lattice = Lattice.of(rng.uniform(0.7, 4, steps), costs, np.array([0.6, 1.3]))
    return lattice, rng.normal(0, 1, (steps, KEYS, frames)).astype(np.float32)


def naive_totals(lattice, evidence, tempo):
    totals, costs = np.zeros(evidence.shape), lattice.costs
    for step, key, frame in np.ndindex(evidence.shape):
        options = [costs[step, BEGIN]]
        for (choice, delay), move in product(enumerate(lattice.delays[tempo, step]), range(-2, 3)):
            if step and delay <= frame:
                cost = costs[step, TIMING] * lattice.lateness[tempo, step, choice]
                cost += costs[step, SLIPS + MOVES[move]] if move else 0
                options.append(totals[step - 1, (key - move) % KEYS, frame - delay] - cost)
        totals[step, key, frame] = max(options) + costs[step, BIAS] + evidence[step, key, frame]
    return (totals + costs[:, END, None, None]).max(axis=(0, 1)) - lattice.tempo_costs[tempo]


@pytest.mark.parametrize("seed", range(2))
def test_the_scan_agrees_with_a_naive_one(seed):
    lattice, evidence = random_problem(seed)
    expected = [naive_totals(lattice, evidence, tempo) for tempo in range(len(lattice.delays))]
    np.testing.assert_allclose(lattice.scan(evidence), expected, atol=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_a_traced_path_has_the_total_that_the_scan_gave(seed):
    lattice, evidence = random_problem(seed, steps=7, frames=60)
    totals, costs = lattice.scan(evidence), lattice.costs
    paths = lattice.trace(evidence, totals.argmax(axis=0), np.arange(60))
    for end, (frames, keys, lateness, tempo) in enumerate(zip(*vars(paths).values(), strict=True)):
        held = np.flatnonzero(frames >= 0)
        total = (evidence[held, keys[held] % KEYS, frames[held]] + costs[held, BIAS]).sum() - lateness @ costs[
            :, TIMING
        ]
        total -= sum(costs[s, SLIPS + MOVES[m]] for s, m in zip(held[1:], np.diff(keys[held]), strict=True) if m)
        total += costs[held[0], BEGIN] + costs[held[-1], END] - lattice.tempo_costs[tempo]
        assert frames[held[-1]] == end and total == pytest.approx(totals[tempo, end], abs=1e-3)


def test_evidence_is_the_product_in_each_key():
    rng, rows = np.random.default_rng(0), np.array([-3, 6, 20])
    shapes = (3, 12, 2), (3, 4), (5, 12, 2), (PITCHES, 4, 5)
    harmony, line, classes, voices = (rng.normal(size=shape).astype(np.float32) for shape in shapes)
    evidence = evidence_of(harmony, line, rows, classes, voices)
    for step, key in np.ndindex(3, KEYS):
        row = rows[step] + key
        expected = (np.roll(harmony[step], row, axis=0) * classes).sum(axis=(1, 2))
        expected += line[step] @ voices[row] if 0 <= row < PITCHES else 0
        np.testing.assert_allclose(evidence[step, key], expected, atol=1e-4)


def test_embeddings_do_not_depend_on_where_the_maps_are_cut(monkeypatch):
    maps = (255 * np.random.default_rng(0).random((301, LAYERS, PITCHES)) ** 9).astype(np.uint8)
    whole = encoders.bundled_encoders().embeddings(maps)
    monkeypatch.setattr(encoders, "CHUNK_FRAMES", 64)
    assert whole.shape == (151, encoders.WIDTH)
    np.testing.assert_allclose(encoders.bundled_encoders().embeddings(maps), whole, atol=1)


def quoted(query, audio, **options):
    return leitmotif.find(query, audio, method="quotes", **options)


@pytest.mark.parametrize(
    "statement",
    [
        pytest.param(at(12, THEME, -27), id="in the bass"),
        pytest.param(at(12, THEME.replace("D5", "C#5"), -4), id="with a note changed"),
        pytest.param(at(12, THEME, 1, 2), id="at half the tempo"),
    ],
)
def test_a_theme_is_heard(statement, tmp_path):
    assert [round(event.start) for event in quoted(THEME, played(tmp_path / "a.wav", [statement]))] == [12]


RUNS_ON = pytest.mark.xfail(reason="the match runs on for a second, into notes that fit by chance", strict=True)


@pytest.mark.parametrize("query", [pytest.param(f"{THEME} {OTHER}", marks=RUNS_ON), f"{OTHER} {THEME}"])
def test_half_of_a_theme_is_found_and_ends_where_it_does(query, tmp_path):
    best = max(quoted(query, played(tmp_path / "a.wav", [at(12, THEME, 3)]), threshold=0.01), key=lambda e: e.score)
    np.testing.assert_allclose([best.start, best.end], [12, 16], atol=0.7)


def test_a_long_clip_finds_its_head(tmp_path):
    source = read_audio(
        played(tmp_path / "source.wav", [at(3, f"{THEME} {OTHER}")], "trumpet", others=0.3, seed=1), RATE
    )
    clip = write_wav(tmp_path / "clip.wav", source[3 * RATE : 11 * RATE])
    found = quoted(clip, played(tmp_path / "a.wav", [at(12, THEME, 4, 1.2)], "oboe"), threshold=0.01)
    assert max(found, key=lambda event: event.score).start == pytest.approx(12, abs=0.7)


def test_sections_and_blocks_change_nothing(tmp_path, monkeypatch):
    audio = played(tmp_path / "a.wav", [at(start, THEME, -13) for start in (5, 22, 48)], seconds=60)
    whole = [(event.start, event.end, event.score) for event in quoted(THEME, audio, threshold=0.05)]
    monkeypatch.setattr(judging, "SECTION_FRAMES", 501)
    monkeypatch.setattr(proposals, "BLOCK_FRAMES", 130)
    assert len(whole) >= 3
    np.testing.assert_allclose(
        [(e.start, e.end, e.score) for e in quoted(THEME, audio, threshold=0.05)], whole, atol=0.01
    )


@pytest.mark.parametrize("sound", [rooms.noise, rooms.applause, lambda length, _: np.zeros(length)])
def test_nothing_is_listed_in_sound_that_is_not_music(sound, tmp_path):
    samples = sound(40 * RATE, np.random.default_rng(99))
    assert not quoted(THEME, write_wav(tmp_path / "a.wav", 0.5 * samples / max(np.abs(samples).max(), 1)))


def test_the_command_searches_a_recording_that_is_barely_long_enough(cli, tmp_path):
    audio = played(tmp_path / "a.wav", [at(0, THEME)], seconds=2)
    assert cli("find", THEME, audio, "--method", "quotes", "--out", tmp_path / "out").code == 0
    cli("find", THEME, audio, "--method", "quotes", "--bins", 12, "--out", tmp_path / "out").refuses("--method quotes")
