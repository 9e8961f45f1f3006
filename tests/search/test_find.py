import csv
import shutil
from dataclasses import replace

import librosa
import numpy as np
import pytest

import leitmotif
from leitmotif.core.notes import Notes
from leitmotif.corpus.generated.improvise import improvise
from leitmotif.corpus.generated.synth import INSTRUMENTS, synthesise
from leitmotif.evaluation.retrieval import mean_rank, rank_of, top_n
from leitmotif.features import cens
from leitmotif.io.audio.decoding import read_audio
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.scores.typed import typed_notes
from leitmotif.search import dtw
from leitmotif.search.chroma import THESIS, WEIGHTS
from support import AWKWARD, RATE, midi_file, tone, write_wav

TUNE = [(67, 1.5), (72, 0.5), (71, 1), (74, 0.5), (65, 0.5), (69, 1), (62, 1), (68, 2)]
TYPED = " ".join(f"{pitch}:{beats}" for pitch, beats in TUNE)


def unit_rows(rng, count):
    rows = rng.random((count, 12)) ** 3
    return (rows / np.linalg.norm(rows, axis=1, keepdims=True)).astype(np.float32)


def naive_matching(query, recording, steps, weights):
    """Equations 2.7, 2.11, 2.12 and 2.13 of the thesis."""
    cost = 1 - query @ recording.T
    moves = [(1, 1), (0, 1), (1, 0)] if steps == 1 else [(1, 1), (1, 2), (2, 1)]
    total = {(0, m): (cost[0, m], m) for m in range(len(recording))}
    for n in range(1, len(query)):
        for m in range(len(recording)):
            options = [(total.get((n - i, m - j), (np.inf, 0)), w) for (i, j), w in zip(moves, weights, strict=True)]
            total[n, m] = min((before + weight * cost[n, m], start) for (before, start), weight in options)
    costs, starts = np.array([total[len(query) - 1, m] for m in range(len(recording))]).T
    return costs / len(query), starts


@pytest.mark.parametrize("weights", WEIGHTS.values())
@pytest.mark.parametrize("steps", [1, 2])
@pytest.mark.parametrize("length", [1, 2, 9])
def test_dtw_equals_the_naive_one(steps, weights, length, monkeypatch):
    monkeypatch.setattr(dtw, "BLOCK_FRAMES", 7)
    rng = np.random.default_rng(length)
    query, recording = unit_rows(rng, length), unit_rows(rng, 40)
    (costs, starts), (naive, naive_starts) = (
        f(query, recording, steps, weights) for f in (dtw.matching_function, naive_matching)
    )
    np.testing.assert_allclose(costs, naive, atol=1e-5)
    np.testing.assert_array_equal(starts[np.isfinite(naive)], naive_starts[np.isfinite(naive)])


def test_dtw_equals_librosa():
    rng = np.random.default_rng(0)
    query, recording = unit_rows(rng, 20), unit_rows(rng, 300)
    options = {"step_sizes_sigma": np.array([[1, 1], [1, 2], [2, 1]]), "weights_mul": np.array(WEIGHTS[2])}
    total = librosa.sequence.dtw(C=1 - query @ recording.T, subseq=True, backtrack=False, **options)
    np.testing.assert_allclose(dtw.matching_function(query, recording, 2, WEIGHTS[2])[0], total[-1] / 20, atol=1e-5)


def test_cens_quantises_smooths_and_makes_silence_uniform():
    frames = np.zeros((4, 12))
    frames[0, :5] = 50, 25, 15, 6, 4
    np.testing.assert_allclose(cens.cens(frames, 1, 1)[0, :5], np.array([4, 3, 2, 1, 0]) / 30**0.5, rtol=1e-6)
    np.testing.assert_allclose(cens.cens(frames, 1, 2)[1], 12**-0.5, rtol=1e-6)
    assert np.ptp(cens.cens(frames, 3, 1)[1]) > 0.1


def test_top_n_and_mean_rank():
    assert [rank_of({"a": 0.2, "b": 0.1, "c": 0.2}, names) for names in ("b", "a", "ab")] == [1, 3, 1]
    assert (top_n([1, 3, 8, 1], 1), top_n([1, 3, 8, 1], 5), mean_rank([1, 3, 8, 1])) == (0.5, 0.75, 3.25)


def recording(seed, statements, accompaniment=0.5):
    """`statements` are (start, stretch, semitones)."""
    theme = typed_notes(TYPED)
    voices = [notes for voice, notes in improvise(np.random.default_rng(seed), 40).items() if voice != "melody"]
    voices = [replace(v, loudness=accompaniment * v.loudness).select(v.pitches < 60) for v in voices]
    for start, stretch, shift in statements:
        voices.append(
            Notes(start + stretch * theme.starts, start + stretch * theme.ends, theme.pitches + shift, theme.loudness)
        )
    return 0.2 * synthesise(Notes.joined(voices), INSTRUMENTS["piano"], 40 * RATE, RATE)


@pytest.fixture(scope="module")
def collection(tmp_path_factory):
    folder = tmp_path_factory.mktemp("collection") / AWKWARD
    write_wav(folder / "with.wav", recording(0, [(5, 1, 0), (20, 1.4, 5)]))
    write_wav(folder / "without.wav", recording(1, []))
    write_wav(folder / "silent.wav", np.zeros(20 * RATE))
    write_wav(folder / "held.wav", tone(67, 20))
    return folder


def ranking(folder):
    (path,) = folder.glob("*.ranking.csv")
    return list(csv.DictReader(path.read_text().splitlines(), delimiter=";"))


@pytest.mark.parametrize("method", ["notes", "chroma"])
def test_a_theme_is_found_with_time_transposition_and_tempo(cli, collection, tmp_path, method):
    query = midi_file(tmp_path / "tune.mid", TUNE)
    assert (
        cli("find", query, collection, "--out", tmp_path / "out", "--method", method, "--format", "csv,png").code == 0
    )
    best = sorted(ranking(tmp_path / "out")[:2], key=lambda row: float(row["StartSec"]))
    numbers = [[float(row[key]) for key in ("StartSec", "Transposition", "Tempo")] for row in best]
    np.testing.assert_allclose(numbers, [[5, 0, 1], [20, 5, 1 / 1.4]], atol=0.2, rtol=0.1 * (method == "chroma"))
    assert [event.label for event in read_events(tmp_path / "out/with.csv")] == ["tune", "tune"]
    assert not any(read_events(tmp_path / f"out/{name}.csv") for name in ("without", "silent", "held"))
    assert (tmp_path / "out/with.png").stat().st_size > 1000


def test_typed_notes_and_an_audio_clip_are_queries(cli, collection, tmp_path):
    clip = write_wav(tmp_path / "clip.wav", read_audio(collection / "with.wav", RATE)[5 * RATE : 9 * RATE])
    for name, query in (("typed", TYPED), ("clip", clip)):
        assert cli("find", query, collection, "--out", tmp_path / name, "--top", 1).code == 0
        first = ranking(tmp_path / name)[0]
        assert first["Recording"].endswith("with.wav") and round(float(first["StartSec"])) in (5, 20)


def test_the_thesis_preset_finds_a_detuned_theme_and_reports_ranks(cli, collection, tmp_path):
    assert (THESIS.bins, THESIS.smoothing, THESIS.downsampling, THESIS.duration, THESIS.weights) == (36, 9, 2, 10, 2)
    write_wav(tmp_path / "flat.wav", recording(0, [(12, 2.5, -1 / 3)], accompaniment=0.2))
    (tmp_path / "truth.csv").write_text("Query;Recording\ntheme;flat\n")
    words = ["--method", "thesis", "--expected", tmp_path / "truth.csv", "--out", tmp_path / "out"]
    assert (
        "Top-1 100%, mean rank 1.00"
        in cli("find", TYPED, tmp_path / "flat.wav", collection / "without.wav", *words).out
    )
    assert ranking(tmp_path / "out")[0]["Transposition"] == "-0.333"


def test_no_match_runs_from_one_recording_into_the_next(cli, tmp_path):
    halves = np.split(recording(0, [(18, 1, 0)], accompaniment=0), 2)
    for name, samples in zip("ab", halves, strict=True):
        write_wav(tmp_path / f"in/{name}.wav", samples)
    cli("find", TYPED, tmp_path / "in", "--out", tmp_path, "--method", "chroma")
    assert max(float(row["Score"]) for row in ranking(tmp_path)) < 0.8


def test_an_index_is_made_once_and_knows_its_settings(cli, collection, tmp_path, monkeypatch):
    words = ["find", TYPED, collection, "--index", tmp_path / "index", "--out"]
    assert cli(*words, tmp_path / "a").code == 0
    monkeypatch.setattr("leitmotif.search.index.stream_audio", None)
    assert cli(*words, tmp_path / "b").code == 0
    assert ranking(tmp_path / "a") == ranking(tmp_path / "b")
    cli(*words, tmp_path / "c", "--method", "thesis").refuses("the index was made with method=notes", "bins=36")


def test_bad_queries_get_a_clear_message(cli, collection, tmp_path):
    short = write_wav(tmp_path / "short.wav", tone(60, 0.5))
    cases = [
        ("", collection, "the query is empty"),
        (midi_file(tmp_path / "drums.mid", TUNE, channel=9), collection, "no pitched notes"),
        ("C4 D4", collection, "has 2 note(s)"),
        (tmp_path / "absent.mid", collection, "absent.mid: No such file"),
        (collection / "silent.wav", collection, "must hold 0.5"),
        (TYPED, short, "longer than this recording"),
        (collection / "with.wav", short, "longer than this recording"),
    ]
    for query, audio, message in cases:
        cli("find", query, audio, "--out", tmp_path / "out").refuses(message)


def test_find_is_a_detector(corpus, tmp_path):
    data = shutil.copytree(corpus, tmp_path / "data")
    for mode, third, sixth in (("major", 64, 69), ("minor", 63, 68)):
        midi_file(
            data / f"themes/Stream/{mode}.mid", [(pitch, 0.5) for pitch in (60, 62, third, 67, 65, third, 65, sixth)]
        )
    assert leitmotif.evaluate("find", data, ["part=all"])["motifs"]["Stream"]["f"] > 0.4
    rows = leitmotif.sweep(["find-chroma", "find-thesis", "melody-search"], data, tmp_path / "sweep", ["probes=none"])
    assert [row["detector"] for row in rows] == ["find-chroma", "find-thesis", "melody-search"]


def test_the_ride_tune_is_among_the_top_three_at_measure_13(cli, real_data, tmp_path):
    cli("find", real_data / "ride/themes/Walkueren-tune.mid", real_data / "ride/audio", "--out", tmp_path)
    best = sorted(read_events(tmp_path / "edison1921/B-3.csv"), key=lambda event: -event.score)[:3]
    assert any(abs(event.start - 23.2) < 1 for event in best)


def test_another_query_keeps_the_earlier_ranking(cli, collection, tmp_path):
    assert cli("find", TYPED, collection, "--out", tmp_path).code == 0
    before = (tmp_path / "theme.ranking.csv").read_text()
    assert cli("find", "C4 D4 E4 F4", collection, "--out", tmp_path).code == 1
    assert (tmp_path / "theme.ranking.csv").read_text() == before


def test_top_reaches_past_the_weak_chroma_matches(cli, corpus, tmp_path):
    words = ["C4:0.5 D4:0.5 E4:0.5 Bb4:0.5", corpus / "audio/P1/work1.flac", "--method", "chroma", "--top", 14]
    assert "14 matches" in cli("find", *words, "--out", tmp_path).out
