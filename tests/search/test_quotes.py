"""Themes that are quoted in part, and what a listener's review changes, on generated audio."""

import csv

import numpy as np
import pytest

import leitmotif
from leitmotif.core.note_maps import LAYERS, LEADING, LOWEST, PITCHES, SOUNDING
from leitmotif.io.audio.decoding import read_audio
from leitmotif.io.labels.annotations import read_events
from leitmotif.search import claims, encoders, judging, kin, proposals
from leitmotif.search.clip import clip_pattern, other_readings
from support import OTHER, RATE, THEME, at, played, write_wav


def test_embeddings_do_not_depend_on_where_the_maps_are_cut(monkeypatch):
    maps = (255 * np.random.default_rng(0).random((301, LAYERS, PITCHES)) ** 9).astype(np.uint8)
    whole = encoders.bundled_encoders().heard(maps)
    monkeypatch.setattr(encoders, "CHUNK_FRAMES", 64)
    assert whole.embeddings.shape == (151, encoders.WIDTH) and (whole.maps == maps).all()
    np.testing.assert_allclose(encoders.bundled_encoders().heard(maps).embeddings, whole.embeddings, atol=1)


def ranking(folder):
    with next(folder.glob("*.ranking.csv")).open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter=";"))


RUNS_ON = pytest.mark.xfail(reason="the match runs on for a second, into notes that fit by chance", strict=True)


@pytest.mark.parametrize(
    ("query", "notes"), [pytest.param(f"{THEME} {OTHER}", (1, 10), marks=RUNS_ON), (f"{OTHER} {THEME}", (9, 18))]
)
def test_half_of_a_theme_is_found_and_says_which_notes_it_holds(query, notes, cli, tmp_path):
    audio = played(tmp_path / "a.wav", [at(12, THEME, 3)])
    assert cli("find", query, audio, "--out", tmp_path / "out", "--report").code == 0
    best = ranking(tmp_path / "out")[0]
    np.testing.assert_allclose([float(best["StartSec"]), float(best["EndSec"])], [12, 16], atol=0.7)
    np.testing.assert_allclose(held := [int(best["FirstNote"]), int(best["LastNote"])], notes, atol=1)
    assert str(held).replace(" ", "") in (tmp_path / "out/a.html").read_text().replace(" ", "")


@pytest.mark.xfail(
    reason="with both as examples, other music of just that length between them scores 0.56", strict=True
)
def test_the_gap_between_two_examples_is_not_listed(cli, tmp_path):
    audio = played(tmp_path / "a.wav", [at(2, THEME), at(10, THEME, -2, 1.1)], seconds=16, others=0.3)
    said = review(tmp_path / "review.csv", ("theme", audio, 1.95, 5.991, "yes"), ("theme", audio, 9.985, 14.536, "yes"))
    assert cli("find", THEME, audio, "--review", said, "--out", tmp_path / "out").code == 0
    assert [round(event.start) for event in read_events(tmp_path / "out/a.csv")] == [2, 10]


def test_a_long_clip_finds_its_head(tmp_path):
    source = played(tmp_path / "source.wav", [at(3, f"{THEME} {OTHER}")], "trumpet", others=0.3, seed=1)
    clip = write_wav(tmp_path / "clip.wav", read_audio(source, RATE)[3 * RATE : 11 * RATE])
    found = leitmotif.find(clip, played(tmp_path / "a.wav", [at(12, THEME, 4, 1.2)], "oboe"), threshold=0.01)
    assert max(found, key=lambda event: event.score).start == pytest.approx(12, abs=0.7)


def test_a_clip_is_also_read_by_its_softer_line():
    maps, loud, soft = np.zeros((60, LAYERS, PITCHES), np.uint8), [72, 74, 76, 77, 79], [48, 55, 53, 50, 52]
    for level, line in ((250, loud), (150, soft)):
        for place, pitch in enumerate(line):
            maps[12 * place : 12 * place + 12, [SOUNDING, LEADING], pitch + (level < 200) - LOWEST] = level
    pattern = clip_pattern(maps)
    bare, second = other_readings(pattern)
    assert pattern.pitches.tolist() == bare.pitches.tolist() == loud and (second.pitches - 1).tolist() == soft
    assert pattern.recorded and not bare.recorded


def test_sections_and_blocks_change_nothing(tmp_path, monkeypatch):
    audio = played(tmp_path / "a.wav", [at(start, THEME, -13) for start in (5, 22, 48)], seconds=60)
    whole = [(event.start, event.end, event.score) for event in leitmotif.find(THEME, audio, threshold=0.05)]
    monkeypatch.setattr(judging, "SECTION_FRAMES", 501)
    monkeypatch.setattr(proposals, "BLOCK_FRAMES", 130)
    monkeypatch.setattr(claims, "ROWS_AT_ONCE", 40)
    monkeypatch.setattr(kin, "AT_ONCE", 3)
    cut = [(event.start, event.end, event.score) for event in leitmotif.find(THEME, audio, threshold=0.05)]
    assert len(whole) >= 3
    np.testing.assert_allclose(cut, whole, atol=0.01)


def test_a_recording_that_is_barely_long_enough_is_searched(cli, tmp_path):
    assert cli("find", THEME, played(tmp_path / "a.wav", [at(0, THEME)], seconds=2), "--out", tmp_path).code == 0


def review(path, *rows):
    path.write_text("\n".join(["Query;Recording;StartSec;EndSec;Right", *(";".join(map(str, row)) for row in rows)]))
    return path


def score_at(folder, name, start):
    return max((e.score for e in read_events(folder / f"{name}.csv") if abs(e.start - start) < 1), default=0)


def test_a_wrong_match_counts_against_its_like_and_spares_the_theme(cli, tmp_path):
    near = THEME.replace("D5", "C#5").replace("B4", "Bb4").replace("F5", "F#5")
    first = played(tmp_path / "first.wav", [at(5, near)], others=0)
    second = played(tmp_path / "second.wav", [at(3, near, 2), at(24, THEME, -3)], others=0)
    words = ["find", THEME, second, "--top", 9, "--out"]
    said = review(tmp_path / "review.csv", ("theme", first, 5, 9, "No"), ("theme", first, 20, 24, ""))
    assert cli(*words, tmp_path / "before").code == cli(*words, tmp_path / "after", "--review", said).code == 0
    assert score_at(tmp_path / "after", "second", 3) < 0.5 <= score_at(tmp_path / "before", "second", 3)
    assert score_at(tmp_path / "after", "second", 24) >= 0.5


def test_a_right_match_becomes_an_example(cli, tmp_path):
    first, second = (played(tmp_path / f"{n}.wav", [at(5, OTHER, n)], "trumpet", others=0) for n in (1, 2))
    words, said = (
        ["find", THEME, second, "--out"],
        review(tmp_path / "review.csv", ("theme", first.name, 5, 8.5, "yes")),
    )
    assert cli(*words, tmp_path / "before").code == cli(*words, tmp_path / "after", "--review", said).code == 0
    assert score_at(tmp_path / "before", "2", 5) < 0.5 <= score_at(tmp_path / "after", "2", 5)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (("theme", "a.wav", 1, 3, "perhaps"), "write yes or no"),
        (("theme", "a.wav", 3, 1, "no"), "cannot run from 3 to 1"),
        (("theme", "gone.wav", 1, 3, "no"), "'gone.wav' is not there"),
        (("theme", "a.wav", 50, 53, "no"), "ends before the reviewed match"),
        (("Sword", "a.wav", 1, 3, "no"), "no row has yes or no"),
    ],
)
def test_a_faulty_review_is_refused(row, cause, cli, tmp_path):
    audio, said = played(tmp_path / "a.wav", [], seconds=5), review(tmp_path / "review.csv", row)
    cli("find", THEME, audio, "--review", said, "--out", tmp_path / "out").refuses(cause)
    assert not (tmp_path / "out/a.csv").exists()
