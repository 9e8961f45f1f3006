"""`discover album`, on generated music with two planted motifs."""

import shutil

import numpy as np
import pytest
import soundfile

import leitmotif
from leitmotif.discovery.album import neighbours
from leitmotif.discovery.album.results import _cut
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.scores.catalogues import read_catalogue, written_themes
from support import AWKWARD, OTHER, RATE, THEME, at, played, write_wav

PLANTED = {
    "1": [(2, THEME, 0, 1), (12, OTHER, 0, 1.3)],
    "2": [(8, THEME, 4, 1.25)],
    "motifs": [(1, OTHER, -3, 1.6), (11, THEME, -5, 0.85)],
}


@pytest.fixture(scope="module")
def album(tmp_path_factory):
    folder = tmp_path_factory.mktemp("album") / AWKWARD
    for seed, (name, statements) in enumerate(PLANTED.items()):
        played(folder / f"{name}.wav", [at(*own) for own in statements], seconds=20, others=0.3, seed=seed)
    return folder


def planted(typed, copies=()):
    return {(name, own[0]) for name, row in {**PLANTED, **dict(copies)}.items() for own in row if own[1] == typed}


def groups(events):
    """Each as the planted statements that its events lie in; None stands for any other place."""
    found = {}
    for name, event in events:
        middle, row = (event.start + event.end) / 2, PLANTED.get(name.removesuffix(" again"), ())
        starts = [own[0] for own in row if own[0] < middle < at(*own).duration]
        found.setdefault(event.label, set()).add((name, *starts) if starts else None)
    return [found[label] for label in sorted(found)]


def test_the_planted_motifs_come_first_and_their_catalogue_finds_them_again(album, cli, tmp_path):
    music = shutil.copytree(album, tmp_path / "music")
    (music / "broken.wav").write_bytes(b"RIFF")
    words = ["discover", "album", music, "--top", 2, "--out", out := music / "found"]
    (first := cli(*words)).refuses("broken.wav")
    assert "motif-01: 3 statements, in 1, 2, motifs" in first.out and (out / "index.html").exists()
    tables = {name: out / f"{name}{'.wav' * (name == 'motifs')}.csv" for name in PLANTED}
    events = [(name, event) for name, path in tables.items() for event in read_events(path)]
    assert groups(events) == [planted(THEME), planted(OTHER)]

    motifs = read_catalogue(out / "motifs.yaml")
    assert [len(motif.forms) > 1 for motif in motifs] == [True, True] and len(written_themes(out / "motifs.yaml")) == 2
    model = leitmotif.load(out / "motifs.yaml")
    again = [(name, event) for name in PLANTED for event in model.detect(music / f"{name}.wav")]
    assert [own - {None} for own in groups(again)] == groups(events)

    assert "3 already done, 1 failed" in cli(*words).err
    (out / "motifs.yaml").write_text(renamed := (out / "motifs.yaml").read_text().replace("motif-01:", "Call:"))
    cli(*words, "--overwrite").refuses("motifs.yaml", "edited")
    assert (out / "motifs.yaml").read_text() == renamed

    (out / "motifs.yaml").rename(out / "mine.yaml")
    clips = {path: path.read_bytes() for path in (out / "motifs.clips").iterdir()}
    assert "motif-01" in cli(*words, "--overwrite", "--top", 1).out and len(read_catalogue(out / "motifs.yaml")) == 1
    assert {path: path.read_bytes() for path in clips} == clips and len(read_catalogue(out / "mine.yaml")) == 2


@pytest.mark.slow
def test_a_second_take_and_a_loop_do_not_flood_the_list(album, tmp_path):
    music = shutil.copytree(album, tmp_path / "music")
    shutil.copy(music / "1.wav", music / "1 again.wav")
    loop = soundfile.read(played(music / "loop.wav", [], seconds=12, others=1, seed=7))[0]
    write_wav(music / "loop.wav", np.tile(loop, 4))
    shutil.copy(played(music / "long.wav", [], seconds=40, others=1, seed=8), music / "long again.wav")
    events = leitmotif.discover(music, "album")
    found = groups((event.recording.stem, event) for event in events)
    copies = [("1 again", PLANTED["1"])]
    assert planted(THEME, copies) in found[:2] and planted(OTHER, copies) in found[:2]
    tracks = [{own.recording.stem for own in events if own.label == label} for label in {own.label for own in events}]
    assert 1 <= tracks.count({"long", "long again"}) <= 2 and {"loop"} not in tracks


def test_one_recording_is_an_album_of_its_parts(album):
    samples = np.concatenate([soundfile.read(album / f"{name}.wav")[0] for name in PLANTED])
    events = leitmotif.discover(samples, "album", sample_rate=RATE, top=1)
    np.testing.assert_allclose([(event.start + event.end) / 2 for event in events], [4, 30.5, 52.7], atol=1.5)


@pytest.mark.parametrize("seconds", [0.1, 30])
def test_silence_has_no_motifs(cli, tmp_path, seconds):
    write_wav(tmp_path / "a/x.wav", np.zeros(round(seconds * RATE)))
    done = cli("discover", "album", tmp_path / "a", "--out", tmp_path / "out")
    assert not done.code and "Nothing was found" in done.out and read_events(tmp_path / "out/x.csv") == []


@pytest.mark.parametrize(("cell_size", "least_share"), [(1000, 1), (20, 0.9)])
def test_the_neighbours_are_those_of_an_exhaustive_search(monkeypatch, cell_size, least_share):
    rng, count = np.random.default_rng(0), 600
    vectors = rng.standard_normal((count, 4)).astype(np.float32)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    owners, spans = rng.integers(3, size=count), np.arange(count)[:, None] + [0, 1]
    monkeypatch.setattr(neighbours, "CELL_SIZE", cell_size)
    found = neighbours.nearest(vectors, owners, spans, 3, threads=2)
    for side, allowed in enumerate(
        (owners != owners[:, None], (owners == owners[:, None]) & ~np.eye(count, dtype=bool))
    ):
        expected = np.argsort(-np.where(allowed, vectors @ vectors.T, -2), axis=1)[:, :3]
        assert np.mean(found.indices[:, side] == expected) >= least_share


def test_overlapping_neighbours_count_once():
    angles, spans = np.array([0, 0.1, 0.3, 0.2, 0.5]), np.array([[0, 4], [2, 6], [10, 14], [12, 16], [20, 24]])
    vectors = np.column_stack([np.cos(angles), np.sin(angles)])
    assert neighbours.nearest(vectors, np.arange(5), spans, 3).indices[0, 0].tolist() == [3, 4, -1]


def test_clips_are_cut_across_blocks():
    spans, samples = [(0, 3), (5, 27), (20, 30), (45, 60)], np.arange(50, dtype=np.float32)
    for own, (first, end) in zip(_cut(iter(np.split(samples, 5)), spans), spans, strict=True):
        np.testing.assert_array_equal(own, samples[first:end])
